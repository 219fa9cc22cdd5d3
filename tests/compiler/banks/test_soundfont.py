"""Each generator and each kind of modulator, measured on a tiny bank against its formula."""

import threading

import numpy as np
import pytest
from helpers import RATE, cents, decibels, midi, pitch, pitch_along, rms, save, score, sound
from tiny_banks import (
    INSTRUMENT,
    KEYS,
    MODE,
    SAMPLE,
    VELOCITIES,
    Recording,
    Zone,
    bank,
    one_zone,
    sine,
    span,
)

import itmoc

FULL = 0.5 * (127 / 128) ** 6 * 10 ** (3.01 / 40) * np.sqrt(0.5)
"""The peak of the tiny sine on one side: three controls at 127, the filter's gain, and the pan."""
RAMP = Recording(np.arange(40_000) / 65_536, (1000, 2000))


def timecents(seconds):
    return round(1200 * np.log2(seconds))


def played(data, notes="0 a A4 1 100", keys="", **options):
    save("b.sf2", data)
    return sound(score(f"soundfont file=b.sf2 {keys}", notes), **options)


def left(generators=(), *more, notes="0 a A4 1 100", **parts):
    return played(one_zone(generators, *more, **parts), notes)[:, 0]


def song(data, events):
    save("b.sf2", data)
    return itmoc.render(midi("00 b0 07 7f" + events), soundfont="b.sf2").samples * 5


def part(samples, start, stop):
    return samples[round(start * RATE) : round(stop * RATE)]


def level(samples, seconds):
    """In dB from `FULL`, over two periods."""
    return decibels(rms(part(samples, seconds - 0.01, seconds + 1)[341:541]) * np.sqrt(2) / FULL)


def cents_along(samples):
    return 1200 * np.log2(np.maximum(pitch_along(samples), 1) / 441)


def response(generators, modulators=(), notes="0 a A4 1 100"):
    """The filter's gain at each hertz, in dB, from an impulse."""
    impulse = Recording(np.eye(1, RATE, 2000)[0] / 4)
    heard = left({MODE: 0, **generators}, modulators, recording=impulse, notes=notes)
    return decibels(np.abs(np.fft.rfft(heard, RATE)) * 2 / FULL + 1e-12)


@pytest.mark.parametrize("kind", ["sf2", "24", "sf3"])
def test_a_plain_note(kind):
    both = played(one_zone(kind=kind))
    assert cents(pitch(both[:, 0]), 441) < 0.5 and np.array_equal(*both.T)
    assert abs(level(both[:, 0], 0.5)) < (0.2 if kind == "sf3" else 0.01)
    assert 1.01 < len(both) / RATE < 1.016


def test_the_low_byte_of_24_bits():
    faint = sine(level=2**-17)
    assert abs(level(left(recording=faint, kind="24"), 0.5) - decibels(2**-16)) < 0.1


@pytest.mark.parametrize(
    ("generators", "fields", "note", "expected"),
    [
        ({}, {}, "E5", 700),
        ({51: -5}, {}, "A4", -500),
        ({52: 33}, {}, "A4", 33),
        ({56: 50}, {}, "A5", 600),
        ({58: 57}, {}, "A4", 1200),
        ({46: 71}, {}, "C2", 200),
        ({}, {"root": 72, "correction": -20}, "A4", -320),
        ({}, {"rate": 22050}, "A4", -1200),
    ],
)
def test_pitch(generators, fields, note, expected):
    heard = left(generators, recording=sine(**fields), notes=f"0 a {note} 1 100")
    assert cents(pitch(heard), 441 * 2 ** (expected / 1200)) < 0.5


@pytest.mark.parametrize(
    ("generators", "velocity", "expected"),
    [
        ({48: 100}, 100, -4),
        ({48: -100}, 100, 0.41),
        ({}, 25, 40 * np.log10(64 / 127)),
        ({47: 32}, 100, 40 * np.log10(32 / 127)),
        ({17: -500}, 100, 3.01),
        ({17: 250}, 100, decibels(np.cos(3 * np.pi / 8) * np.sqrt(2))),
        ({37: 125}, 100, -12),
    ],
)
def test_level(generators, velocity, expected):
    assert abs(level(left(generators, notes=f"0 a A4 1 {velocity}"), 0.5) - expected) < 0.02


def test_the_volume_envelope():
    times = {33: 0.1, 34: 0.2, 35: 0.1, 36: 2, 38: 1}
    heard = left({37: 250} | {n: timecents(t) for n, t in times.items()}, notes="0 a A4 1.5 100")
    assert not part(heard, 0, 0.099).any()
    expected = {0.2: -6.02, 0.35: 0, 0.65: -12, 1.2: -24, 1.75: -48}
    assert all(abs(level(heard, time) - value) < 0.15 for time, value in expected.items())
    assert abs(len(heard) / RATE - (1.5 + 56 / 96)) < 0.001


def test_a_release_starts_from_where_the_attack_has_got_to():
    assert abs(level(left({34: 1200, 38: 0}, notes="0 a A4 0.5 100"), 0.625) + 24.04) < 0.15


@pytest.mark.parametrize(("note", "factor"), [("C4", 1), ("C5", 0.5)])
def test_keys_scale_hold_and_decay(note, factor):
    notes = f"0 a {note} 2 100"
    heard = left({35: -1200, 36: 1200, 37: 1000, 39: 100, 40: 100, 56: 0}, notes=notes)
    assert abs(level(heard, 0.45 * factor)) < 0.05 and abs(level(heard, factor) + 24) < 0.3
    bent = cents_along(
        left({7: 400, 27: -1200, 28: 0, 29: 1000, 31: 100, 32: 100, 56: 0}, notes=notes)
    )
    assert np.allclose(bent[[round(t * factor * RATE) for t in (0.4, 1)]], [400, 200], atol=3)


def test_the_modulation_envelope():
    times = {25: 0.2, 26: 0.4, 27: 0.2, 28: 1, 30: 2, 38: 20}
    generators = {7: 600, 29: 400} | {n: timecents(t) for n, t in times.items()}
    bent = cents_along(left(generators, notes="0 a A4 2 100")[: 4 * RATE])
    expected = {
        0.15: 0,
        0.4: 1 + np.log10(0.5) * 40 / 96,
        0.7: 1,
        1: 0.8,
        1.8: 0.6,
        2.6: 0.3,
        3.5: 0,
    }
    assert all(abs(bent[round(t * RATE)] - 600 * share) < 3 for t, share in expected.items())


@pytest.mark.parametrize(("depth", "delay", "freq"), [(5, 21, 22), (6, 23, 24)])
def test_each_lfo_is_a_triangle_on_the_pitch(depth, delay, freq):
    heard = left({depth: 100, delay: -1200, freq: timecents(2 / 8.176)}, notes="0 a A4 2 100")
    at = np.rint(np.array([0.4, 0.5625, 0.6, 0.75, 0.85, 1.1]) * RATE).astype(int)
    assert np.allclose(cents_along(heard)[at], [0, 50, 80, 0, -80, 80], atol=2)


def test_tremolo():
    heard = left({13: 60, 22: timecents(1 / 8.176)})
    assert np.allclose([level(heard, t) for t in (0.125, 0.5, 0.75)], [3, 0, -6], atol=0.1)


@pytest.mark.parametrize("resonance", [0, 120])
def test_the_filter(resonance):
    q, hertz = 10 ** ((resonance / 10 - 3.01) / 20), np.array([100, 500, 880, 2000, 8000])
    s = 1j * np.tan(np.pi * hertz / RATE) / np.tan(np.pi * 880 / RATE)
    expected = decibels(np.abs(1 / (s * s + s / q + 1))) - resonance / 20
    assert np.allclose(response({8: 8100, 9: resonance})[hertz], expected, atol=0.05)


def test_an_envelope_and_an_lfo_move_the_cutoff():
    def expected(cutoff):
        return -10 * np.log10(1 + (441 / (440 * 2 ** ((cutoff - 6900) / 1200))) ** 4)

    swept = left({8: 5700, 11: 2400, 28: 1200, 29: 1000}, notes="0 a A4 3 100")
    swung = left({8: 6900, 10: 1200, 22: timecents(0.25 / 8.176)}, notes="0 a A4 4 100")
    assert all(
        abs(level(swept, t) - expected(max(8100 - 1200 * t, 5700))) < 0.1 for t in (0.5, 1.5, 2.5)
    )
    assert all(abs(level(swung, t) - expected(c)) < 0.1 for t, c in ((0.5, 7500), (2.5, 6300)))


def positions(generators, notes="0 a A4 1 100"):
    """The frame of the sample that each frame of the output is."""
    return left({38: 8000, **generators}, recording=RAMP, notes=notes) * 32_768 / FULL


def test_the_start_and_the_end():
    heard = positions({MODE: 0, 0: 32, 4: 1, 1: -1000})
    assert heard.nonzero()[0][-1] + 1 == 40_000 - 32_800 - 1000 and abs(heard[100] - 32_900) < 2
    assert positions({MODE: 0, 12: -1}).nonzero()[0][-1] + 1 == 40_000 - 32_768


@pytest.mark.parametrize(
    ("generators", "first", "stop"),
    [({}, 1000, 2000), ({2: -100, 3: 300}, 900, 2300), ({45: 1, 50: 1}, 33_768, 34_768)],
)
def test_loops(generators, first, stop):
    heard = positions(generators)[36_000:RATE]
    assert abs(heard.min() - first) < 3 and abs(heard.max() - stop) < 3


def test_a_loop_that_ends_with_the_key():
    heard = positions({MODE: 3}, "0 a A4 0.5 100")
    assert heard[: RATE // 2].max() < 2002 and heard.nonzero()[0][-1] == RATE // 2 + 39_999 - 1050
    assert abs(heard[RATE // 2 + 8000] / 10 ** (-96 * 8000 / RATE / 101.6 / 20) - 9050) < 5


def test_zones_are_picked_by_key_and_velocity_at_both_levels():
    zones = [
        {MODE: 1},
        {KEYS: span(0, 69), SAMPLE: 0},
        {KEYS: span(70, 127), VELOCITIES: span(0, 64), 51: 1, SAMPLE: 0},
        {KEYS: span(70, 127), VELOCITIES: span(65, 127), 51: 2, SAMPLE: 0},
    ]
    preset = [{52: 10}, {KEYS: span(60, 81), INSTRUMENT: 0}]
    data = bank([sine()], [zones], {(0, 0, "Split"): preset})
    for note, expected in (("A4 1 100", 10), ("A5 1 25", 1310), ("A5 1 27", 1410)):
        assert cents(pitch(played(data, f"0 a {note}")[:, 0]), 441 * 2 ** (expected / 1200)) < 0.5
    assert not played(data, "0 a A3 1 100 0 a A6 1 100").any()


def test_a_preset_adds_to_its_instrument_but_cannot_set_a_root():
    heard = left({51: 2, 48: 50}, preset=Zone({51: 3, 48: 50, 58: 30, MODE: 0}))
    assert cents(pitch(heard), 441 * 2 ** (5 / 12)) < 0.5
    assert abs(decibels(rms(part(heard, 0.1, 0.9)) * np.sqrt(2) / FULL) + 4) < 0.02


def test_a_stereo_pair():
    zones = [{MODE: 1, 17: -500, SAMPLE: 0}, {MODE: 1, 17: 500, SAMPLE: 1}]
    both = played(bank([sine(), sine(50)], [zones], {(0, 0, "Pair"): [{INSTRUMENT: 0}]}))
    assert cents(pitch(both[:, 0]), 441) < 1 and cents(pitch(both[:, 1]), 882) < 1


def hats():
    zones = [
        {KEYS: span(46, 46), 58: 46, MODE: 1, 57: 1, 38: 4000, SAMPLE: 0},
        {KEYS: span(42, 42), 57: 1, SAMPLE: 1},
        {KEYS: span(36, 36), 57: 2, SAMPLE: 1},
    ]
    return bank([sine(), sine(level=0)], [zones], {(128, 0, "Kit"): [{INSTRUMENT: 0}]})


def test_an_exclusive_class_cuts_its_other_notes_even_from_another_track():
    save("b.sf2", hats())
    tracks = "00 b9 07 7f 00 99 2e 7f 83 10 2e 00", "32 99 24 7f 32 2a 7f"
    heard = itmoc.render(midi(*tracks), soundfont="b.sf2").samples[:, 0] * 5
    assert abs(level(heard, 0.45)) < 0.05 and abs(level(heard, 0.75) + 96 * 0.25 / 0.891) < 0.3


def test_a_repeated_key_releases_the_note_before():
    heard = left(notes="0 a A4 2 100 0.5 a A4 0.5 25")
    assert abs(level(heard, 0.75) + 11.9) < 0.05 and not part(heard, 1.1, 2).any()


def concave(x):
    return -40 / 96 * np.log10(1 - x)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (0x0082, 0.75),
        (0x0182, 0.25),
        (0x0282, 0.5),
        (0x0382, -0.5),
        (0x0482, concave(0.75)),
        (0x0582, concave(0.25)),
        (0x0682, concave(0.5)),
        (0x0882, 1 - concave(0.25)),
        (0x0B82, concave(0.5) - 1),
        (0x0C82, 1),
        (0x0D82, 0),
        (0x0F82, -1),
        (0x0002, 32 / 128),
        (0x0003, 69 / 128),
        (0x000A, 16 / 128),
        (0x000D, 8 / 128),
        (0x0010, 2 / 127),
        (0x0000, 1),
        (0x007F, 0),
    ],
    ids=lambda value: f"{value:x}" if isinstance(value, int) else "",
)
def test_each_source_and_curve(source, expected):
    data = one_zone({}, [(source, 52, 1200), (0x000D, 6, 0)])
    heard = song(data, "00 b0 02 60 00 d0 08 00 a0 45 10 00 90 45 20 64 45 00")
    assert cents(pitch(heard[:, 0]), 441 * 2**expected) < 0.5


@pytest.mark.parametrize(
    ("own", "preset", "expected"),
    [
        ([(0x82, 52, 800, 0x0002)], [], 300),
        ([(0x82, 52, -400, 0, 2)], [], 300),
        ([(0x82, 52, 100), (0x82, 52, 400)], [], 300),
        ([(0x82, 52, 400)], [(0x82, 52, 400)], 600),
        ([], [(0x82, 51, 4)], 300),
    ],
    ids=["second source", "absolute", "replaced", "added", "only in the preset"],
)
def test_how_modulators_combine(own, preset, expected):
    heard = song(one_zone({}, own, preset=Zone({}, preset)), "00 b0 02 60 00 90 45 40 64 45 00")
    assert cents(pitch(heard[:, 0]), 441 * 2 ** (expected / 1200)) < 0.5


def test_the_default_modulators_follow_controllers_during_a_note():
    heard = song(one_zone(), "00 90 45 7f 64 b0 07 40 64 0b 40 64 0a 00 64 90 45 00")
    half = 40 * np.log10(64 / 127)
    expected = [0, half, 2 * half, 2 * half + 3.01]
    assert np.allclose(
        [level(heard[:, 0], t) for t in (0.25, 0.75, 1.25, 1.75)], expected, atol=0.02
    )
    assert not part(heard[:, 1], 1.51, 2).any() and np.abs(np.diff(heard[:, 0])).max() < FULL / 14


def test_the_bend_its_range_and_the_tunings():
    events = "00 90 45 7f 64 e0 00 60 64 b0 65 00 00 64 00 00 06 0c 64 64 01 00 06 60 64 90 45 00"
    bent = cents_along(song(one_zone(), events)[:, 0])
    assert np.allclose(bent[RATE // 4 :: RATE // 2][:4], [0, 100, 600, 650], atol=1)


@pytest.mark.parametrize("event", ["b0 01 7f", "d0 7f"])
def test_the_wheel_and_pressure_add_vibrato(event):
    bent = cents_along(song(one_zone({24: -2400}), f"00 90 45 7f 64 {event} 82 2c 90 45 00")[:, 0])
    assert np.abs(part(bent, 0.1, 0.45)).max() < 2 and 46 < part(bent, 0.6, 1.8).max() < 52


def test_a_bank_can_replace_a_default_modulator():
    data = one_zone({}, [(0x020E, 52, 0, 0x0010), (0x0587, 48, 0), (0x0502, 48, 480)])
    heard = song(data, "00 b0 07 10 00 e0 7f 7f 00 90 45 40 64 45 00")[:, 0]
    assert cents(pitch(heard), 441) < 0.5 and abs(level(heard, 0.25) + 6.02 - 0.27) < 0.02


def test_velocity_moves_the_cutoff_only_if_the_bank_asks():
    soft = "0 a A4 1 10"
    open_ = response({}, [(0x0102, 8, -2400, 0x0C02), (0x0502, 48, 0)], soft)
    closed = response({8: 9300}, [(0x0102, 8, round(-1200 * 128 / 88)), (0x0502, 48, 0)], soft)
    assert abs(open_[5000] - 0.14) < 0.02 and abs(closed[880] + 3.01 - 0.14) < 0.05


def test_a_controller_moves_the_cutoff_and_an_lfo_during_a_note():
    events = "00 90 45 7f 81 48 b0 02 40 81 48 90 45 00"
    heard = song(one_zone({8: 6900}, [(0x82, 8, -2400)]), events)[:, 0]
    assert abs(level(heard, 0.5) + 3.03) < 0.05 and abs(level(heard, 1.5) + 12.34) < 0.05
    heard = song(one_zone({13: 60, 22: timecents(1 / 8.176)}, [(0x82, 22, 2400)]), events)[:, 0]
    assert np.allclose([level(heard, t) for t in (0.125, 1.0625, 1.3125)], [3, 3, -3], atol=0.15)


def test_a_score_moves_the_pitch():
    notes = "0 a A4>A5 2 100"
    bent = cents_along(played(one_zone(), notes, "bend=-1 pitch_from=3 pitch_time=0.5")[:, 0])
    assert np.allclose(bent[[RATE // 4, RATE]], [150 - 100 + 150, 500], atol=2)
    assert cents(pitch(played(one_zone({56: 0}), tuning=415)[:, 0]), 441 * 415 / 440) < 0.5


def test_a_kit_rings_for_its_own_time_unless_it_would_never_stop():
    fading = played(one_zone({36: 0, 37: 1000}), "0 a A4 0 100", "bank=128")[:, 0]
    assert abs(level(fading, 0.25) + 24) < 0.2
    assert len(played(one_zone(), "0 a A4 0.5 100", "program=drums")) < 0.52 * RATE


def test_high_quality_does_not_alias():
    data, notes = one_zone(recording=sine(4)), "0 a C#6 1 100"
    standard, high = (rms(played(data, notes, quality=q)[500:-2000]) for q in ("standard", "high"))
    assert decibels(high / FULL) < -75 and decibels(standard / FULL) > -10
    fine = played(one_zone(), "0 a E5 1 100", quality="high")[:, 0]
    assert cents(pitch(fine), 441 * 2 ** (7 / 12)) < 0.5 and abs(decibels(fine.max() / FULL)) < 0.05


def compressed_chord():
    """An SF3 bank with a sample for each of eight keys, and a score that plays them in turn."""
    recordings = [sine(period=50 + 10 * n, root=60 + n) for n in range(8)]
    zones = [{KEYS: span(60 + n, 60 + n), SAMPLE: n} for n in range(8)]
    data = bank(recordings, [zones], {(0, 0, "Tone"): [{INSTRUMENT: 0}]}, "sf3")
    names = ["C4", "C#4", "D4", "D#4", "E4", "F4", "F#4", "G4"]
    return data, " ".join(f"{n} a {name} 0.09 100" for n, name in enumerate(names))


def test_samples_that_are_decoded_together_each_reach_their_own_key():
    threads = threading.active_count()
    heard = played(*compressed_chord())[:, 0]
    for n in range(8):
        assert cents(pitch(part(heard, n + 0.01, n + 0.08)), RATE / (50 + 10 * n)) < 5
    assert threading.active_count() == threads


def test_a_sample_that_cannot_be_decoded_spares_the_others():
    data, notes = compressed_chord()
    save("b.sf2", data.replace(b"OggS", b"junk", 1))
    audio = itmoc.render(text=score("soundfont file=b.sf2", notes))
    (warning,), heard = audio.diagnostics, audio.samples[:, 0]
    assert "`sample 0`" in warning.message and "cannot be decoded" in warning.message
    assert not part(heard, 0, 1).any() and rms(part(heard, 7, 7.08)) > 0.1


def test_samples_that_are_decoded_together_are_held_to_the_limit():
    threads = threading.active_count()
    with pytest.raises(itmoc.CompileError, match="samples that are played take"):
        played(*compressed_chord(), limits=itmoc.Limits(sample_bytes=20_000))
    assert threading.active_count() == threads
