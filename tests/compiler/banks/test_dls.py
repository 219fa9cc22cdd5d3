"""DLS banks, measured against formulas and against the SoundFont that says the same."""

import json
import pickle
import struct
from pathlib import Path

import numpy as np
import pytest
from helpers import RATE, cents, decibels, faults, heard, midi, pitch, pitch_along, rms, save, score
from targets import exercise
from tiny_banks import MODE, Recording, one_zone, sine
from tiny_dls import (
    BEND,
    CUTOFF,
    ENVELOPE,
    GAIN,
    KEY,
    KIT,
    LFO,
    PAN,
    PITCH,
    PRESSURE,
    RESONANCE,
    VELOCITY,
    VIBRATO,
    WHEEL,
    articulation,
    collection,
    everything,
    instrument,
    one_region,
    playback,
    region,
    wave,
)

import itmoc
from itmoc.batch.jobs import Task, packed, render_elsewhere
from itmoc.options import Options

PLAYER = "soundfont file=b.dls"
FULL = 0.5 * (127 / 128) ** 6 * 10 ** (3.01 / 40) * np.sqrt(0.5)
"""The peak of the tiny sine on one side: three controls at 127, the filter's gain, and the pan."""


def left(data, notes="0 a A4 1 100", keys=""):
    save("b.dls", data)
    return itmoc.render(text=score(f"{PLAYER} {keys}", notes)).samples[:, 0]


def song(data, events):
    return heard(midi("00 b0 07 7f" + events), soundfont=save("bank", data)) * 5


def level(samples, seconds=0.5):
    """Measures two periods, in dB from `FULL`."""
    middle = round(seconds * RATE)
    return decibels(rms(samples[middle - 100 : middle + 100]) * np.sqrt(2) / FULL)


def is_at(samples, expected):
    return cents(pitch(samples), 441 * 2 ** (expected / 1200)) < 0.5


@pytest.mark.parametrize(("bits", "dls_level"), [(16, 2), (16, 1), (8, 1)])
def test_a_plain_note(bits, dls_level):
    samples = left(collection([instrument([region(level=dls_level)])], [wave(bits=bits)]))
    assert is_at(samples, 0) and abs(level(samples)) < 0.02 and abs(samples.mean()) < 1e-3


@pytest.mark.parametrize(
    ("own", "expected_cents", "expected_level"),
    [
        ([], 1200 - 30, -6),
        ([playback(67, 10, -30, (100, 4300))], 210, -3),
        ([articulation((PITCH, 30), (GAIN, -20))], 1200, -8),
    ],
)
def test_a_region_replaces_its_samples_playback_and_adds_its_articulation(
    own, expected_cents, expected_level
):
    samples = left(collection([instrument([region(*own)])], [wave(root=57, cents=-30, gain=-60)]))
    assert is_at(samples, expected_cents)
    assert abs(decibels(np.abs(samples).max() / FULL) - expected_level) < 0.02


def test_a_region_with_an_articulation_ignores_its_instruments():
    regions = [region(keys=(0, 69)), region(articulation((PAN, -500)), keys=(70, 127))]
    data = collection([instrument(regions, articulation((PITCH, 100), level=1))])
    assert is_at(left(data), 100) and is_at(left(data, "0 a A5 1 100"), 1200)


def test_regions_are_picked_by_key_and_velocity():
    regions = [
        region(keys=(60, 69), velocities=(0, 0), level=1),
        region(articulation((PITCH, 100)), keys=(70, 81), velocities=(0, 64)),
        region(articulation((PITCH, 200)), keys=(70, 81), velocities=(65, 127)),
    ]
    data = collection([instrument(regions)])
    for note, expected in (("A4 1 100", 0), ("A5 1 25", 1300), ("A5 1 27", 1400)):
        assert is_at(left(data, f"0 a {note}"), expected)
    assert not left(data, "0 a A3 1 100 0 a A6 1 100").any()


@pytest.mark.parametrize(("loop", "kind", "last"), [(None, 0, 4400), ((100, 250), 1, RATE + 4250)])
def test_a_sample_ends_if_it_has_no_loop_or_leaves_it(loop, kind, last):
    own = playback(loop=loop, kind=kind), articulation((0x209, 8000))
    samples = left(collection([instrument([region(*own)])], [wave(Recording(np.ones(4400) / 2))]))
    assert abs(samples.nonzero()[0][-1] - last) < 3


def test_the_volume_envelope():
    times = {0x20B: 0.1, 0x206: 0.2, 0x20C: 0.1, 0x207: 2, 0x209: 1}
    connections = [(stage, 1200 * np.log2(seconds)) for stage, seconds in times.items()]
    samples = left(one_region((0x20A, 750), *connections), "0 a A4 1.5 100")
    expected = {0.2: -6.02, 0.35: 0, 0.65: -12, 1.2: -24, 1.75: -48}
    assert not samples[: RATE // 10 - 1].any()
    assert all(abs(level(samples, time) - value) < 0.15 for time, value in expected.items())


def test_the_standards_values_for_no_time_and_no_filter():
    none = [(stage, -32768) for stage in (0x206, 0x207, 0x209, 0x20B, 0x20C, 0x30A, 0x105)]
    assert np.array_equal(left(one_region(*none, (CUTOFF, 32767.99998))), left(one_region()))


def test_an_lfo_starts_at_five_hertz_after_ten_milliseconds():
    bent = 1200 * np.log2(pitch_along(left(one_region((PITCH, 100, LFO))))[:-2000].clip(1) / 441)
    at = np.rint((0.41 + np.array([0, 0.025, 0.1, 0.125])) * RATE).astype(int)
    assert np.allclose(bent[at], [0, 50, 0, -50], atol=3)


_EVENTS = (
    "00 90 48 50 30 b0 0b 60 00 0a 20 00 d0 00 30 e0 00 50 30 b0 01 60 60 90 48 00 60 b0 01 00"
)
_LFOS = {21: -7973, 22: -851, 23: -7973, 24: -851}


@pytest.mark.parametrize(
    ("connections", "generators", "modulators"),
    [
        ([], {}, []),
        ([(PAN, 250), (PITCH, 6400, KEY)], {17: 250, 56: 50}, []),
        ([(CUTOFF, 7000), (RESONANCE, 90), (CUTOFF, 600, LFO)], {8: 7000, 9: 90, 10: 600}, []),
        ([(GAIN, 30, LFO), (0x104, 0), (0x105, -2400)], {13: 30, 22: 0, 21: -2400}, []),
        ([(PITCH, 40, VIBRATO), (0x114, 99), (0x115, -2400)], {6: 40, 24: 99, 23: -2400}, []),
        (
            [(PITCH, 300, ENVELOPE), (CUTOFF, -6000, ENVELOPE), (0x30E, 700), (0x209, 0),
             (0x30F, -4000), (0x30A, -3500), (0x310, -3000), (0x30B, -900), (0x30D, -600)],
            {7: 300, 11: -6000, 29: 300, 38: 0, 25: -4000, 26: -3500, 27: -3000, 28: -900, 30: -600},
            [],
        ),
        ([(0x206, -1200), (0x206, -2400, VELOCITY)], {34: -1200}, [(0x0002, 34, -2400)]),
        ([(PITCH, 700, KEY, VELOCITY, 0xC020)], {}, [(0x0303, 52, 700, 0x0802)]),
        ([(GAIN, -480, VELOCITY, 0, 0x8400)], {}, [(0x0502, 48, 480)]),
        ([(PITCH, 80, LFO, WHEEL, 0x4000)], {}, [(0x81, 5, 80), (0x81, 6, 0)]),
        ([(PITCH, 6400, BEND, 0x100, 0x4000)], {}, [(0x020E, 52, 6350, 0x0010)]),
        ([(PITCH, 99, PRESSURE, 0, 0x8000)], {}, [(0x010D, 52, 99)]),
        ([(0x81, 500), (PAN, 500, LFO), (PITCH, 99, 4), (0x208, 7)], {}, []),
    ],
)  # fmt: skip
def test_connections_sound_as_their_twins_in_a_soundfont(connections, generators, modulators):
    lfos = [(0x104, -851), (0x114, -851), (0x105, -7973), (0x115, -7973)]
    twin = song(one_zone({MODE: 1, **_LFOS, **generators}, modulators), _EVENTS)
    assert rms(twin) > 0.01
    assert np.allclose(song(one_region(*lfos, *connections), _EVENTS), twin, atol=1e-5)


@pytest.mark.parametrize("transform", [0, 1])
def test_level_1_implies_the_curve_of_velocity(transform):
    samples = left(one_region((GAIN, -480, VELOCITY, 0, transform), level=1), "0 a A4 1 25")
    assert abs(level(samples) - decibels(64 / 128) + 2 * decibels(127 / 128)) < 0.02


def test_a_key_group_cuts_its_other_notes():
    ringing = region(playback(46, loop=(100, 4300)), keys=(46, 46), group=1)
    regions = [ringing, region(keys=(42, 42), group=1, sample=1)]
    data = collection([instrument(regions, articulation((0x209, 4000)), bank=KIT)], [wave(), wave(sine(level=0))])  # fmt: skip
    samples = song(data, "00 b9 07 7f 00 99 2e 7f 64 2a 7f 81 48 2e 00")[:, 0]
    assert abs(level(samples, 0.45)) < 0.05 and level(samples, 0.75) < -25


def test_banks_are_numbered_as_bank_select_numbers_them(cli):
    banks = {"GM2": 0x7900, "GS": 0x0800, "XG": 0x0003, "Kit": KIT, "Again": 0x7800}
    instruments = [
        instrument([region()], bank=n, program=4, name=name) for name, n in banks.items()
    ]
    listed = cli("presets", save("b.dls", collection(instruments))).out.split()
    assert listed[::3] == ["bank=0", "bank=3", "bank=8", "bank=128"]
    assert listed[2::3] == ["GM2", "XG", "GS", "Kit"] and set(listed[1::3]) == {"program=5"}


def test_it_stands_wherever_a_soundfont_may(cli):
    expected = left(one_region((PITCH, 50)))
    assert is_at(expected, 50)
    assert is_at(heard(itmoc.soundfont("A4", 1, file="b.dls"))[:, 0], 50)
    assert np.array_equal(heard(save("g.loops", score("gm")), soundfont="b.dls")[:, 0], expected)
    assert cli(save("s.loops", score(PLAYER)), "-o", "s.json").status == 0
    assert json.loads(Path("s.json").read_text())["samples"][0]["index"] == 0
    assert np.array_equal(heard("s.json")[:, 0], expected)
    assert "the type `soundfont`" in faults(text=score("sfz file=b.dls"))[0].hint


def test_only_what_is_played_is_read_and_carried():
    save("b.dls", collection([instrument([region()])], [wave(), wave(sine(count=400_000))]))
    job = pickle.dumps(packed(Task(str(save("s.loops", score(PLAYER))), "s.wav", Options())))
    expected = itmoc.render("s.loops").to_bytes()
    Path("b.dls").unlink()
    assert len(job) < 20_000 and render_elsewhere(pickle.loads(job), "wav") == (expected, ())


def changed(chunk, offset, value):
    data = bytearray(one_region((PAN, 0)))
    struct.pack_into("<I", data, data.index(chunk) + 8 + offset, value)
    return bytes(data)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (lambda: one_region()[:12], "no whole `lins`"),
        (lambda: one_region()[:60], "no whole `lins`"),
        (lambda: one_region()[:-900], "no whole `wvpl`"),
        (lambda: one_region().replace(b"rgnh", b"junk"), "no whole `rgnh`"),
        (lambda: one_region().replace(b"fmt ", b"junk"), "no whole `fmt `"),
        (lambda: changed(b"insh", -4, 4), "`insh` chunk is too short"),
        (lambda: changed(b"ptbl", 4, 2**32 - 1), "`ptbl` chunk is too short"),
        (lambda: changed(b"art2", 4, 2), "`art2` chunk is too short"),
        (lambda: changed(b"wsmp", 0, 99), "`wsmp` chunk is too short"),
        (lambda: changed(b"rgn2", -12, 9999), "`lrgn` chunk is too short"),
    ],
)
def test_a_damaged_bank_is_an_error(data, words):
    save("b.dls", data())
    (error,) = faults(text=score(PLAYER))
    assert error.code == "unreadable-bank" and words in error.message and "fresh" in error.hint


@pytest.mark.parametrize(
    ("data", "code", "sounds"),
    [
        (lambda: collection([instrument([region(), region(sample=1)])]), "damaged-bank", True),
        (lambda: changed(b"ptbl", 8, 2**31), "damaged-bank", False),
        (lambda: changed(b"fmt ", 0, 0x19999), "damaged-bank", False),
        (lambda: changed(b"fmt ", 4, 0), "damaged-bank", False),
        (lambda: changed(b"wsmp", 32, 9000), "bank-loop", True),
    ],
)
def test_a_fault_in_one_region_is_a_warning(data, code, sounds):
    save("b.dls", data())
    graph = itmoc.compile(text=score(PLAYER))
    assert [each.code for each in graph.diagnostics] == [code] and heard(graph).any() == sounds


@pytest.mark.parametrize(
    ("data", "limit", "words"),
    [
        (lambda: collection([instrument([region()] * 9)]), {"regions": 8}, "9 regions"),
        (lambda: collection([instrument([region()])] * 9), {"regions": 8}, "9 instruments"),
        (lambda: one_region(*[(PAN, 0)] * 9), {"regions": 8}, "9 rows"),
        (lambda: one_region(*[(PAN, 0)] * 99), {"text_bytes": 999}, "tables"),
        (one_region, {"sample_bytes": 999}, "a sample has"),
        (one_region, {"bank_bytes": 999}, "the bank has"),
    ],
)
def test_the_limits(data, limit, words):
    save("b.dls", data())
    (error,) = faults(text=score(PLAYER), limits=itmoc.Limits(**limit))
    assert error.code == "limit-exceeded" and words in error.message


def test_any_changed_byte_is_played_or_refused():
    data, random, outcomes = everything(), np.random.default_rng(0), set()
    for at in random.choice(len(data), 150, replace=False):
        outcomes.add(exercise("dls", data[:at] + random.bytes(1) + data[at + 1 :]))
    assert exercise("dls", data) == "accepted" and outcomes == {"accepted", "refused"}
