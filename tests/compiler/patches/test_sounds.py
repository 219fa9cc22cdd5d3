"""Every built-in patch is in tune, is clean, and dies away and brightens as its instrument does."""

from functools import cache

import numpy as np
import pytest
from attrs import evolve
from helpers import CHIP, RATE, cents, decibels, heard, rms, spectrum
from scipy.fft import next_fast_len, rfft
from scipy.signal import butter, sosfilt

import itmoc
from itmoc.ir.nodes import Voices

PROGRAMS, PITCHED, KEYS = range(1, 129), range(1, 116), (*range(35, 83), 100)
STRUCK = (
    *range(1, 17),
    *range(25, 30),
    *range(32, 39),
    46,
    47,
    48,
    *range(105, 110),
    *range(113, 120),
)
HELD = (*range(17, 25), *range(41, 46), *range(49, 56), *range(57, 84), 110, 111, 112)
UNDAMPED = (9, 10, 11, 15, 16, 47, 48, 99, 113)
LOW, HIGH = (*range(33, 41), 44, 48, 59), (9, 10, 11, 14, *range(73, 81), 113)
SLOW = (50, 52, *range(89, 97), 98, 102, 120, 123, 126, 127)
BIRD = 124
C3, C4, C6, C7 = 48, 60, 84, 96


def in_turn(notes, velocity=60, slot=3):
    """Writes a score that gives each program, key and length its own slot of some seconds."""
    names = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"]
    instruments = [f"instrument i{i} gm program={note[0]} end" for i, note in enumerate(notes)]
    lines = [
        f"{i * slot * 10} i{i} {names[key % 12]}{key // 12 - 1} {round(seconds * 10)} {velocity}"
        for i, (_, key, seconds) in enumerate(notes)
    ]
    return "\n".join(["bpm 60", *instruments, "pattern main 10", *lines, "end"])


def played(notes, velocity=60, **options):
    """Gives the sound of each note, without the silence after it."""
    slot = 2 + int(
        max(1.5 if program == "drums" else seconds for program, _, seconds in notes) + 0.5
    )
    samples = itmoc.render(text=in_turn(notes, velocity, slot), **options).samples
    slots = np.split(samples, np.arange(1, len(notes)) * slot * RATE)
    return [each[: len(each) - (each[::-1] != 0).argmax()].copy() for each in slots]


@cache
def programs(key, seconds, velocity=60):
    return dict(zip(PROGRAMS, played([(p, key, seconds) for p in PROGRAMS], velocity), strict=True))


@cache
def drums(velocity=60, **options):
    return dict(
        zip(KEYS, played([("drums", key, 0.1) for key in KEYS], velocity, **options), strict=True)
    )


@pytest.fixture(scope="module", autouse=True)
def _free_the_sounds():
    yield
    programs.cache_clear()
    drums.cache_clear()


def between(samples, start, end):
    part = samples[round(start * RATE) : round(end * RATE)]
    return np.pad(part, (0, round(end * RATE) - round(start * RATE) - len(part)))


def level(samples, start, end):
    return decibels(rms(between(samples, start, end)) + 1e-12)


def magnitudes(samples):
    size = next_fast_len(len(samples), real=True)
    return np.fft.rfftfreq(size, 1 / RATE), np.abs(rfft(samples, size))


def brightness(samples):
    """Gives the centroid of the spectrum, in hertz."""
    frequencies, weights = magnitudes(samples)
    return np.average(frequencies, weights=weights)


def outside(low, high, measure, numbers):
    """Lists the programs or keys whose measure is out of range, so that a failure names them all."""
    values = {each: measure(each) for each in numbers}
    return ", ".join(
        f"{each}: {value:.4g}" for each, value in values.items() if not low < value < high
    )


def test_each_program_and_drum_has_its_own_sound():
    starts = [between(each, 0, 0.5) for each in (*programs(C3, 1).values(), *drums().values())]
    assert np.abs(np.corrcoef(starts) - np.eye(len(starts))).max() < 0.9999


@pytest.mark.parametrize(("key", "seconds"), [(C4, 3), (C6, 1)])
def test_pitched_programs_are_within_five_cents(key, seconds):
    """The pitch is a mean over the note, since vibrato and unison copies swing about it."""
    hertz = 440 * 2 ** ((key - 69) / 12)

    def error(program):
        frequencies, weights = magnitudes(programs(key, seconds)[program])
        near = np.abs(frequencies / hertz - 1) < 0.05
        return cents(np.average(frequencies[near], weights=weights[near] ** 2), hertz)

    assert not outside(-1, 5, error, PITCHED)


def test_dc_is_under_one_percent():
    for sounds in (programs(C3, 1), programs(C6, 1), drums()):
        assert not outside(-0.01, 0.01, lambda n, s=sounds: s[n].mean() / rms(s[n]), sounds)


def test_every_sound_starts_and_ends_at_silence():
    def edges(samples):
        return np.abs([*samples[:2], *samples[-8:]]).max() / np.abs(samples).max()

    for sounds in (programs(C3, 1), programs(C4, 0.1), drums()):
        assert not outside(-1, 0.03, lambda n, s=sounds: edges(s[n]), sounds)


def test_no_note_clicks_as_its_key_goes_up_or_as_a_layer_ends():
    """A click is broad, so it shows as a sudden rise in what lies above 16 kHz."""
    treble = butter(8, 16_000, "highpass", fs=RATE, output="sos")

    def rise(program):
        samples = programs(C3, 1)[program]
        high, floor = np.abs(sosfilt(treble, samples)), np.abs(samples).max() / 1000
        peaks = high[: len(high) // 2205 * 2205].reshape(-1, 2205).max(axis=1)
        return max(peaks[i] / max(*peaks[max(i - 6, 0) : i], floor) for i in range(2, len(peaks)))

    assert not outside(-1, 3, rise, PITCHED)


def test_no_alias_is_within_50_db_at_c7():
    """An alias moves with the rate, so it is a peak that a higher rate lacks. Noise is left out."""
    tonal = [*range(1, 120), 124, 125]

    def spectra(rate):
        graph = itmoc.compile(text=in_turn([(p, C7, 0.3) for p in tonal], 100, 2), rate=rate)
        nodes = [
            node.with_notes(node.notes[:0])
            if isinstance(node, Voices) and not graph.nodes[node.inputs[0]].wave.pitched
            else node
            for node in graph.nodes
        ]
        samples = itmoc.render(evolve(graph, nodes=tuple(nodes))).samples
        notes = (samples[2 * rate * i :][: rate * 3 // 10] for i in range(len(tonal)))
        return {p: spectrum(x, rate)[1][:6000] / rate for p, x in zip(tonal, notes, strict=True)}

    usual, fine = spectra(RATE), spectra(96_000)

    def alias(p):
        return decibels(np.where(usual[p] > 4 * fine[p], usual[p], 1e-20).max() / usual[p].max())

    assert not outside(-np.inf, -50, alias, tonal)


def test_struck_notes_die_away_and_blown_notes_hold():
    def fall(program):
        samples = programs(C4, 3)[program]
        return level(samples, 0, 0.4) - level(samples, 2, 3)

    assert not outside(10, np.inf, fall, STRUCK)
    assert not outside(-np.inf, 6, fall, HELD)


def test_high_notes_die_sooner():
    def lifetime(samples):
        return np.average(np.arange(len(samples)), weights=samples**2)

    assert not outside(
        0, 0.8, lambda p: lifetime(programs(C6, 1)[p]) / lifetime(programs(C3, 1)[p]), STRUCK
    )


def test_treble_dies_first():
    def dulling(program):
        early, late = (between(programs(C3, 1)[program], at, at + 0.2) for at in (0, 0.3))
        return brightness(late * np.hanning(len(late))) / brightness(early * np.hanning(len(early)))

    assert not outside(0, 0.97, dulling, STRUCK)


def test_notes_ring_on_after_their_ends_and_longest_with_no_damper():
    def at(start):
        return lambda p: (
            level(note := programs(C4, 0.1)[p], start, start + 0.02) - level(note, 0, 0.1)
        )

    assert not outside(-25, np.inf, at(0.1), PITCHED)
    assert not outside(-30, np.inf, at(0.5), UNDAMPED)
    assert not outside(-np.inf, -100, at(0.5), [1, 8, 17, 34, 57, 74])


def test_loud_notes_are_brighter():
    """The bird is left out because it is one sine, which has no treble to gain."""
    for loud, soft in [(programs(C4, 0.1), programs(C4, 0.1, 10)), (drums(), drums(10))]:
        gains = {n: brightness(loud[n]) / brightness(soft[n]) for n in loud if n != BIRD}
        assert not outside(1.01, np.inf, gains.get, gains)
        assert np.median(list(gains.values())) > 1.1


@pytest.mark.parametrize("key", [48, 69])
def test_one_note_at_full_velocity_does_not_clip(key):
    """Five short, struck sounds need a higher peak to be as loud as the rest."""
    for program in set(PROGRAMS) - {8, 14, 107, 114, 116}:
        assert np.abs(heard(itmoc.gm(itmoc.key(key), 0.3, program=program))).max() <= 1, program


def test_drums_have_died_away_when_they_end():
    def last(key):
        return decibels(rms(drums()[key][-RATE // 50 :]) / np.abs(drums()[key]).max())

    assert not outside(
        -np.inf, -40, last, set(KEYS) - {71, 72, 73, 74, 78, 79}
    )  # A player stops those.


def test_cymbals_have_resonances():
    """The spectrum of noise has a flatness of 0.56, and that of separate modes has far less."""

    def flatness(key):
        frequencies, heights = magnitudes(between(drums()[key], 0.4, 0.9) * np.hanning(RATE // 2))
        power = heights[(frequencies > 3000) & (frequencies < 6000)] ** 2
        return np.exp(np.log(power).mean()) / power.mean()

    assert not outside(0, 0.25, flatness, [46, 49, 51, 52, 53, 55, 57, 59])


def test_each_patch_is_as_loud_as_its_chip_patch():
    weighting = pytest.importorskip("pyloudnorm").Meter(RATE)._filters.values()

    def loudness(samples):
        for stage in weighting:
            samples = stage.apply_filter(samples)
        return 10 * np.log10(np.square(samples).sum())

    notes = [
        (
            p,
            43 if p in LOW else 77 if p in HIGH else 62,
            1.2 if p in SLOW else 0.5 if p in (49, 51) else 0.3,
        )
        for p in PROGRAMS
    ]
    ours, chip = played(notes), played(notes, patches=CHIP)
    assert not outside(-3, 3, lambda p: loudness(ours[p - 1]) - loudness(chip[p - 1]), PROGRAMS)
    assert not outside(
        -3, 3, lambda key: loudness(drums()[key]) - loudness(drums(patches=CHIP)[key]), KEYS
    )
