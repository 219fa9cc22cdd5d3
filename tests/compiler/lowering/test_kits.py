"""`gm` instruments, and the patches that they play on."""

import numpy as np
import pytest
from helpers import (
    CHIP,
    RATE,
    cents,
    faults,
    heard,
    midi,
    pitch,
    pitch_along,
    read_wav,
    rms,
    save,
    score,
    sound,
)
from numpy.testing import assert_allclose, assert_array_equal

from itmoc.ir.declarations.general_midi import DRUMS, PROGRAM_NAMES, PROGRAMS
from itmoc.ir.units import pitch_name

KIT = "gm program=drums"


def test_a_program_has_a_number_and_a_name():
    assert len(PROGRAM_NAMES) == 128 and sorted(DRUMS.values()) == list(range(35, 82))
    known = {"violin": 41, "trumpet": 57, "flute": 74, "harp": 47, "banjo": 106, "gunshot": 128}
    assert {name: PROGRAMS[name] for name in known} == known
    drums = "kick rim snare clap hat pedal-hat low-tom open-hat mid-tom crash high-tom ride tambourine cowbell"
    assert [DRUMS[name] for name in drums.split()] == [
        36,
        37,
        38,
        39,
        42,
        44,
        45,
        46,
        47,
        49,
        50,
        51,
        54,
        56,
    ]


def test_a_kit_plays_what_channel_10_does_five_times_as_loud():
    for key in (36, 38, 45, 49, 20):
        song = heard(midi(f"00 b9 07 7f 00 99 {key:02x} 7f 83 10 ff 01 00"))
        for kit in (KIT, "gm bank=128"):
            assert_allclose(sound(score(kit, f"0 a {pitch_name(key)} 2 100")), 5 * song, atol=1e-5)


@pytest.mark.parametrize("length", [0, 0.1, 1])
def test_a_hit_rings_for_its_own_time(length):
    samples = sound(score(KIT, f"0 a crash {length} 50"))
    assert_array_equal(samples, sound(score(KIT, "0 a crash 2 50")))
    assert len(samples) > 2 * RATE and rms(samples[-9000:]) > 1e-4


@pytest.mark.parametrize("closed", ["hat", "pedal-hat"])
def test_a_closed_hat_cuts_an_open_one(closed):
    late = slice(round(0.2 * RATE), round(0.28 * RATE))
    assert rms(sound(score(KIT, "0 a open-hat 1 50 0.1 a kick 0 0"))[late]) > 1e-3
    both, alone = (sound(score(KIT, f"0 a open-hat 1 {v} 0.1 a {closed} 0 50")) for v in (50, 0))
    assert rms(both[late] - alone[late]) < 1e-7


def test_transposing_and_tuning_move_every_instrument_but_a_kit():
    def played(instrument, call="", **options):
        return sound(score(instrument, f"0 @p {call}", "pattern p 1 0 a kick 1 50 end"), **options)

    assert_array_equal(played(KIT, "transpose=-120", tuning=400, wave="saw"), played(KIT))
    assert cents(pitch(played("gm program=flute", "transpose=12")), 130.81) < 1


def test_own_patches(cli):
    patches = save(
        "p.loops",
        "instrument program-41 sine pan=1 bend=12 volume=0.1 end instrument kick sampler sample=tone.wav root=C4 end",
    )
    path = save(
        "s.txt",
        score(
            "gm program=violin bend=-24", "0 a A4 1 100 1 b kick 0 10", f"instrument b {KIT} end"
        ),
    )
    assert cli(path, "--patches", patches).status == 0
    left, right = read_wav("s.wav").T / 32767
    assert not left[:RATE].any() and cents(pitch(right[:RATE]), 220) < 1
    assert (right[:RATE].max(), left[RATE:].max(), len(left)) == pytest.approx(
        (0.5, 0.25 * 0.5**0.5, RATE + 2000), abs=1e-3
    )
    assert (
        "is a patch"
        in faults(path, patches=save("bad.loops", "instrument piano gm end"))[0].message
    )


@pytest.mark.parametrize(("drum", "lands_on", "drop"), [("kick", 55, 3), ("high-tom", 174.6, 1.35)])
def test_drums_drop_in_pitch(drum, lands_on, drop):
    samples = sound(score(KIT, f"0 a {drum} 0 50"), patches=CHIP)
    frequencies = RATE / 2 / np.diff(np.flatnonzero(np.diff(samples[1:] > 0)))
    assert frequencies[0] > drop * lands_on and frequencies[-2] == pytest.approx(lands_on, rel=0.01)


def test_strings_have_vibrato_unless_the_instrument_has_its_own():
    for keys, depth in (("", 14), ("vibrato=0.5", 50)):
        frequencies = pitch_along(
            sound(score(f"gm program=violin {keys}", "0 a A4 2 50"), wave="sine", patches=CHIP)
        )
        assert cents(frequencies[RATE // 2 : -RATE // 2], 440).max() == pytest.approx(depth, abs=1)
