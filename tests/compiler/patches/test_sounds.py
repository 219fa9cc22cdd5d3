"""Every built-in patch is in tune, is clean, and dies away and brightens as its instrument does."""

from functools import cache

import numpy as np
import pytest
from attrs import evolve
from helpers import EXAMPLES, RATE, cents, decibels, rms, spectrum
from scipy.signal import butter, sosfilt

import itmoc
from itmoc.ir.declarations.general_midi import DRUMS, PROGRAM_NAMES
from itmoc.ir.nodes import Voices

CHIP = str(EXAMPLES / "chip-patches.loops")
PROGRAMS, KEYS = range(1, 129), [*DRUMS.values(), 82, 100]
PITCHED = range(1, 116)
STRUCK = [*range(1, 17), *range(25, 30), *range(32, 39), 46, 47, 48, *range(105, 110), *range(113, 120)]
UNDAMPED = [9, 10, 11, 15, 16, 47, 48, 99, 113]
C2, C3, C4, C5, C6, C7 = range(36, 97, 12)


def hertz(key):
    return 440 * 2 ** ((key - 69) / 12)


def text(program, key, seconds=1, velocity=60):
    name = "C C# D D# E F F# G G# A A# B".split()[key % 12] + str(key // 12 - 1)  # noqa: SIM905
    note = f"0 a {name} {round(seconds * 100)} {velocity}"
    return f"bpm 60 instrument a gm program={program} end pattern main 100 {note} end"


@cache
def note(program, key, seconds=1, velocity=60, **options):
    return itmoc.render(text=text(program, key, seconds, velocity), **options).samples


@pytest.fixture(scope="module", autouse=True)
def _free_the_notes():
    yield
    note.cache_clear()


def between(samples, start, end):
    return samples[round(start * RATE) : round(end * RATE)]


def power_spectrum(samples):
    return np.fft.rfftfreq(len(samples), 1 / RATE), np.abs(np.fft.rfft(samples)) ** 2


def brightness(samples):
    """Gives the centroid of the magnitude spectrum, in hertz."""
    frequencies, power = power_spectrum(samples)
    return np.average(frequencies, weights=np.sqrt(power))


def usual_key(program):
    return C2 + 4 if 33 <= program <= 40 or program in (44, 48, 59) else C5 if 73 <= program <= 80 else C4


def failing(programs, measure, is_good):
    """Gives each program or key whose measure is not good, so that one failure names them all."""
    return {each: value for each in programs if not is_good(value := measure(each))}


def test_each_program_and_drum_has_its_own_sound():
    sounds = [note(p, C4) for p in PROGRAMS] + [note("drums", key) for key in KEYS]
    starts = np.array([np.pad(each, (0, RATE))[: RATE // 2] for each in sounds])
    likeness = np.corrcoef(starts) - np.eye(len(sounds))
    assert np.abs(likeness).max() < 0.9999 and len(PROGRAM_NAMES) == 128


@pytest.mark.parametrize("key", [C3, C6])
def test_pitched_programs_are_within_five_cents(key):
    def error(program):
        frequencies, magnitudes = spectrum(between(note(program, key), 0.1, 1))
        near = np.abs(frequencies / hertz(key) - 1) < 0.04 + 4 / hertz(key)
        return cents(np.average(frequencies[near], weights=magnitudes[near] ** 2), hertz(key))

    assert not failing(PITCHED, error, lambda error: error < 5)


def test_dc_is_under_one_percent():
    def dc(samples):
        return abs(samples.mean()) / rms(samples)

    assert not failing(PROGRAMS, lambda p: max(dc(note(p, usual_key(p))), dc(note(p, C3))), lambda dc: dc < 0.01)
    assert not failing(KEYS, lambda key: dc(note("drums", key)), lambda dc: dc < 0.01)


def test_every_sound_starts_and_ends_at_silence():
    def edges(samples):
        return np.abs([*samples[:2], *samples[-8:]]).max() / np.abs(samples).max()

    for seconds in (0.01, 1):
        assert not failing(PROGRAMS, lambda p, s=seconds: edges(note(p, C4, s)), lambda edge: edge < 0.03)
    assert not failing(KEYS, lambda key: edges(note("drums", key)), lambda edge: edge < 0.03)


def test_no_note_clicks_as_its_key_goes_up_or_as_a_layer_ends():
    """A click is broad, so it shows as a rise in what lies above 16 kHz."""
    treble = butter(8, 16_000, "highpass", fs=RATE, output="sos")

    def click(program):
        samples = note(program, C3)
        high = np.abs(sosfilt(treble, samples))
        floor = np.abs(samples).max() / 1000
        steps = high[: len(high) // 2205 * 2205].reshape(-1, 2205).max(axis=1)
        return max(steps[i] / max(*steps[max(i - 6, 0) : i], floor) for i in range(2, len(steps)))

    assert not failing(PITCHED, click, lambda rise: rise < 3)


def test_no_alias_is_within_50_db_at_c7():
    """An alias moves with the rate, so it is a peak that four times the rate does not have."""

    def levels(program, rate):
        graph = itmoc.compile(text=text(program, C7, 0.3, 100), rate=rate)
        nodes = [
            node.with_notes(node.notes[:0])
            if isinstance(node, Voices) and not graph.nodes[node.inputs[0]].wave.pitched
            else node
            for node in graph.nodes
        ]
        samples = itmoc.render(evolve(graph, nodes=tuple(nodes))).samples
        return spectrum(samples[: rate * 3 // 10], rate)[1][:6000] / rate

    def alias(program):
        usual, fine = levels(program, RATE), levels(program, 4 * RATE)
        return decibels(np.where(usual > 4 * fine, usual, 1e-20).max() / usual.max())

    assert not failing([*range(1, 120), 124, 125], alias, lambda level: level < -50)


def fall(samples, start=0.6):
    """Gives the decibels by which a note has fallen since its first tenth of a second."""
    return decibels(rms(between(samples, 0, 0.1)) / (rms(between(samples, start, start + 0.4)) + 1e-12))


def test_struck_and_plucked_notes_die_away():
    assert not failing(STRUCK, lambda p: fall(note(p, C4, 4), 3.6), lambda fall: fall > 15)


def test_high_notes_die_sooner():
    assert not failing(STRUCK, lambda p: fall(note(p, C6)) - fall(note(p, C3)), lambda more: more > 2)


def test_treble_dies_first():
    def dulling(program):
        samples, window = note(program, C3), np.hanning(RATE // 5)
        early, late = (between(samples, at, at + 0.2) * window for at in (0, 0.3))
        return brightness(late) / brightness(early)

    assert not failing(STRUCK, dulling, lambda ratio: ratio < 0.97)


def test_blown_and_bowed_notes_hold():
    held = [*range(17, 25), *range(41, 46), *range(49, 56), *range(57, 84), 110, 111, 112]
    assert not failing(held, lambda p: fall(note(p, C4)), lambda fall: fall < 6)


def test_notes_ring_on_after_their_ends_and_longest_with_no_damper():
    def after(program, start):
        samples = np.pad(note(program, C4, 0.1), (0, RATE))
        return decibels(rms(between(samples, start, start + 0.02)) / rms(between(samples, 0, 0.1)) + 1e-12)

    assert not failing(PITCHED, lambda p: after(p, 0.1), lambda level: level > -25)
    assert not failing(UNDAMPED, lambda p: after(p, 0.5), lambda level: level > -30)
    assert not failing([1, 8, 17, 34, 57, 74], lambda p: after(p, 0.5), lambda level: level < -100)


def test_loud_notes_are_brighter():
    def gain(program, key):
        return brightness(note(program, key)) / brightness(note(program, key, velocity=10))

    assert not failing(PROGRAMS, lambda p: gain(p, usual_key(p)), lambda ratio: ratio > 1.01)
    assert not failing(KEYS, lambda key: gain("drums", key), lambda ratio: ratio > 1.01)


def test_drums_have_died_away_when_they_end():
    def last(key):
        samples = note("drums", key, 0.01)
        return decibels(rms(samples[-RATE // 50 :]) / np.abs(samples).max())

    assert not failing(KEYS, last, lambda level: level < -15)


def test_cymbals_have_resonances():
    """The spectrum of noise has a flatness of 0.56, and that of a few modes has far less."""

    def flatness(key):
        frequencies, power = power_spectrum(between(note("drums", key), 0.4, 0.9) * np.hanning(RATE // 2))
        band = power[(frequencies > 3000) & (frequencies < 6000)]
        return np.exp(np.log(band).mean()) / band.mean()

    assert not failing([46, 49, 51, 52, 53, 55, 57, 59], flatness, lambda flatness: flatness < 0.25)


def test_each_patch_is_as_loud_as_its_chip_patch():
    meter = pytest.importorskip("pyloudnorm").Meter(RATE)

    def energy(samples):
        for stage in meter._filters.values():
            samples = stage.apply_filter(samples)
        return np.square(samples).sum()

    def gap(program, keys, seconds):
        ours, chip = (
            sum(energy(note(program, key, seconds, **options)) for key in keys)
            for options in ({}, {"patches": CHIP})
        )
        return 10 * np.log10(ours / chip)

    def program_gap(program):
        is_slow = 89 <= program <= 96 or program in (50, 52, 98, 102, 120, 123, 126, 127)
        return gap(program, (usual_key(program) - 3, usual_key(program) + 7), 1.2 if is_slow else 0.3)

    assert not failing(PROGRAMS, program_gap, lambda gap: abs(gap) < 3)
    assert not failing(KEYS, lambda key: gap("drums", [key], 0.1), lambda gap: abs(gap) < 3)
