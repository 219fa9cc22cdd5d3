"""Changes and the tempo map, measured from the sound."""

import math
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import CHIP, RATE, heard, save, score, sound
from numpy.testing import assert_allclose

import itmoc
from itmoc.runtime.signal import Signal

LEVEL = "square duty=100"
FRAME = np.arange(4 * RATE)


def line(*points):
    seconds, values = zip(*points, strict=True)
    return np.interp(FRAME, np.array(seconds) * RATE, values)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ("1 a volume=0 over=2", line((1, 1), (3, 0))),
        ("1 master volume=-6dB", np.where(FRAME < RATE, 1, 10**-0.3)),
        ("0 a gain=3 over=8", line((0, 1), (8, 3))),
        ("0 a volume=0 over=4 1 a volume=1 over=1", line((0, 1), (1, 0.75), (2, 1))),
        ("0 a volume=0 over=4 2 a volume=2", np.where(FRAME < 2 * RATE, line((0, 1), (4, 0)), 2)),
        ("1 a volume=1 over=2 1 a volume=0", np.where(FRAME < RATE, 1, line((1, 0), (3, 1)))),
        (
            "0 a volume=0 over=1 then a volume=1 over=1 0 a volume=0 over=1",
            line((0, 1), (1, 0), (2, 1)),
        ),
        (
            "0 @pump repeat=2 every=2",
            np.where(FRAME < 2 * RATE, line((0, 0), (1, 1)), line((2, 0), (3, 1))),
        ),
        ("1 @swung", np.where(FRAME < 1.75 * RATE, 1, line((1.75, 1), (2, 0)))),
        ("1e30 a volume=0 over=1e30", line((0, 1), (1, 1))),
    ],
)
def test_fades_on_every_frame(changes, expected):
    patterns = "pattern pump 1 0 a volume=0 0 a volume=1 over=1 end pattern swung 2 swing=75 1 a volume=0 over=1 end"
    assert_allclose(
        sound(score(f"{LEVEL} effect gain gain=1", f"0 a A4 4 100 {changes}", patterns)),
        expected,
        atol=1e-6,
    )


def test_a_pan_on_every_frame_after_the_effects_and_the_fader():
    text = score(
        f"{LEVEL} volume=0.5 effect overdrive threshold=0.4", "0 a A4 4 100 1 a pan=1 over=2"
    )
    angle = (line((1, 0), (3, 1)) + 1) * np.pi / 4
    assert_allclose(sound(text), 0.2 * np.c_[np.cos(angle), np.sin(angle)], atol=1e-6)


@pytest.mark.parametrize(
    ("effect", "key"),
    [
        ("tremolo freq=3", "depth"),
        ("overdrive threshold=9", "drive"),
        ("flanger", "mix"),
        ("reverb time=0.2", "reverb.mix"),
    ],
)
def test_the_other_keys_of_effects(effect, key):
    def played(value, changes=""):
        return sound(
            score(f"saw effect {effect} {key.split('.')[-1]}={value}", f"0 a A3 4 50 {changes}")
        )

    share = line((1, 0), (3, 1))
    assert_allclose(
        played(0, f"1 a {key}=1 over=2"), (1 - share) * played(0) + share * played(1), atol=1e-5
    )


def test_in_a_change_master_is_always_the_mix():
    text = score(
        LEVEL, "0 a A4 1 50 0 master A4 1 50 0 master volume=0.5", f"instrument master {LEVEL} end"
    )
    assert set(sound(text)) == {0.5}


def onsets(text, **options):
    return np.flatnonzero(np.diff(sound(text, **options), prepend=0) > 0).tolist()


@pytest.mark.parametrize("seed", range(4))
def test_every_note_is_on_its_frame_through_400_beats_of_tempo_changes(seed):
    rng, bpm, now, changes, expected = random.Random(seed), 60, Fraction(0), [], []
    for beat in range(0, 400, 8):
        new, over = (
            rng.choice([144, 96, 112, rng.randint(70, 400)]),
            rng.choice([0, 0, 3, 8] if seed else [0]),
        )
        changes.append(f"{beat} master bpm={new} over={over}")

        def elapsed(beats, old=bpm, new=new, over=over):
            ramp = min(beats, over)
            if not ramp or old == new:
                return Fraction(60 * beats, new)
            reached = old + (new - old) * ramp / over
            return Fraction(60 * ramp * math.log(reached / old) / (reached - old)) + Fraction(
                60 * (beats - ramp), new
            )

        expected += [
            int((now + elapsed(Fraction(half, 2))) * RATE + Fraction(1, 2)) for half in range(16)
        ]
        now, bpm = now + elapsed(8), new
    text = score(
        LEVEL, " ".join(["0 @click repeat=800", *changes]), 'pattern click 4 0 a A4 "x." 50 end'
    )
    assert onsets(text) == expected and itmoc.compile(text=text).frames == int(
        now * RATE + Fraction(1, 2)
    )


def test_a_tempo_ramp_that_is_cut_short():
    text = score(LEVEL, "0 master bpm=180 over=8 4 master bpm=60 over=2 6 a A4 1 50")
    assert onsets(text) == [round((4 + 2) * math.log(2) * RATE)]


def test_the_tempo_flag_scales_every_tempo_and_seconds_stay_seconds():
    text = score(f"{LEVEL} effect delay time=1", "1 master bpm=30 2 a A4 4 50")
    assert onsets(text, bpm=120) == [round((0.5 + 1 + 1) * RATE)]


def test_a_ramp_is_straight_in_time_whatever_the_tempo_does():
    text = score(LEVEL, "0 a A4 3 100 0 a volume=0 over=3 2 master bpm=30")
    assert_allclose(sound(text), line((0, 1), (4, 0)), atol=1e-6)


MOVING = """bpm 100
master title="a 'b'" meter=6/8 effect reverb time=0.3 end
instrument kit gm program=drums effect highpass cutoff=50 end
instrument lead saw vibrato=0.2 pitch_from=-2 release=0.1 release_mode=after effect lowpass cutoff=500 q=4 effect highpass cutoff=80 end
instrument pluck sampler sample=tone.wav root=A4 loop=0,1999 volume=0.5 effect tremolo freq=5 depth=0 end
pattern bar 3 swing=58 0 kit kick+hat "x.o" 30 0 lead C4>G4 2 20 1/7 pluck A4>E4 2 50 0 lead bend=0 1 lead bend=1 over=1 end
pattern main 1 length=13/2
    0 @bar repeat=6 velocity=450
    0 lead lowpass.cutoff=5kHz pan=-1 vibrato=1 over=5
    1 pluck depth=1 volume=0.1 over=10/3
    2 master bpm=70 mix=0.6 over=2
    4 master volume=0.1 over=3
    3 master meter=3/4
end"""


@pytest.mark.parametrize("quality", ["standard", "high"])
def test_the_sound_is_the_same_by_every_road(cli, quality):
    path = save("s.loops", MOVING)
    expected = heard(path, quality=quality)
    assert cli(path, "-o", "s.json").status == cli(path, "-o", "again.loops").status == 0
    roads = [
        heard(path, quality=quality, optimize=False),
        heard("s.json", quality=quality),
        heard("again.loops", quality=quality),
        *(Signal.of_graph(itmoc.compile(path), quality, block).to_array() for block in (777, 4096)),
    ]
    for samples in roads:
        assert_allclose(samples, expected, atol=1e-5)
    excerpt = heard(path, quality=quality, start=1.5, end=3)
    assert_allclose(excerpt, expected[66150:132300], atol=1e-6)
    assert """title="a 'b'"\n    meter=6/8""" in Path("again.loops").read_text()


def test_every_output_shows_them(cli):
    path = save("s.loops", MOVING)
    for words, format in (
        ("slide=[0@0 7@", "ir"),
        ("cutoff=[500@0", "dot"),
        ('"version": 2', "json"),
        ("master meter=3/4", "loops"),
    ):
        assert words in cli(path, "--emit", format, "--patches", CHIP).out
