import json

import numpy as np
import pytest
from helpers import RATE, cents, corpus, faults, note_rows, pitch, read_wav, rms, sound

import itmoc
from itmoc import Melody

C, D, E, F, G, A, B = (440 * 2 ** (step / 12) for step in (-9, -7, -5, -4, -2, 0, 2))
SHARP = 2 ** (1 / 12)
WRONG = ("c____ c____, e****** f******", "c" + "." * 21)
"""The original gives 2^32 - 1 Hz outside C0 to E10, and overflows on 21 dots."""
FIRST_ERROR = {
    "cx0": 2, "cx000": 2, " c d e f g k b": 12, "(g-32 e-32)x4": 4, "(e16 g16)x2 r8": 3,
    "c<<<<8 e<<<<8": 6, "(c8 e8 g8) r8": 3, "C D E^F": 6, "c/3 d": 2, "c/ d": 2, "cx1 2 d": 5,
    "c/0:1 d/3:0 e/:2 f/3:": 2, "cx0 dx e": 2, "(cd)x0": 5, "c()d": 2, "c()x3d": 2, "()": 1,
    "(cd": 1, "(cd k e)+ f": 5, "cd)e": 3, "+c": 1, "c4 d": 2,
    " (ggg e,-.": 2, "(cdec)x2   (efgr)x2;": 20, "c*64 b64": 3,
}  # fmt: skip
"""Columns, by how the text starts."""


@pytest.mark.parametrize("path", corpus("melo/cases.json"))
def test_against_the_original_library(path):
    for case in json.loads(path.read_text()):
        text, tempo = case["score"], case["tempo"]
        if text in WRONG:
            continue
        if not tempo:
            with pytest.raises(itmoc.CompileError, match="bpm"):
                Melody(text, tempo)
        elif not case["well_formed"]:
            column = FIRST_ERROR[
                max((start for start in FIRST_ERROR if text.startswith(start)), key=len)
            ]
            assert faults(text=text, notation="melo")[0].column == column, text
        else:
            for note, (hertz, ms, loudness) in zip(Melody(text, tempo), case["notes"], strict=True):
                assert abs(note.frequency - hertz) <= 1 and note.loudness == loudness, text
                assert abs(note.duration - ms) <= max(1, note.duration * tempo / 60_000), text


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("cdefgab", "c d e f  g a b"), ("c* d* e* f*", "(cdef)*"), ("c d r", "C D R"),
        ("(cde)#", "c# d# e#"), ("(efg)*-", "e*- f*- g*-"), ("((abc#)-)x2", " a- b- c#- a- b- c#-"),
        ("(cde)x3", "cdecdecde"), ("(cde) x 3", "cdecdecde"), ("( a X2 ef)x2", "aaefaaef"),
        ("a*_", "a"), (" | cdec | cdec | ", "cdeccdec"), ("cx001", "cx1"), ("cx2x3", "cx6"),
        ("c+x2#<", "c<#x2+"), ("c..", "c / 4 : 9"), ("c♯ d♭", "c# d,"), ("(c(dr)x2<)x2-", "(c d<r< d<r< c d<r< d<r<)-"),
    ],
)  # fmt: skip
def test_equivalences(a, b):
    assert list(Melody(a)) == list(Melody(b))
    assert np.array_equal(itmoc.render(Melody(a)).samples, itmoc.render(Melody(b)).samples)


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        ("cdefgab", [(hertz, 500, 0) for hertz in (C, D, E, F, G, A, B)]),
        ("c_ c c*", [(C / 2, 500, 0), (C, 500, 0), (2 * C, 500, 0)]),
        ("c+ c- c. r", [(C, 1000, 0), (C, 250, 0), (C, 750, 0), (0, 500, 0)]),
        ("c# d# d* e,", [(hertz, 500, 0) for hertz in (C * SHARP, D * SHARP, 2 * D, E / SHARP)]),
        ("e_ f_ b_>", [(E / 2, 500, 0), (F / 2, 500, 0), (B / 2, 500, -1)]),
        ("(ccc)/3:1", [(C, 500 / 3, 0)] * 3),
        (
            "c>>> d>> e> f g< a<< b<<<",
            [(h, 500, i - 3) for i, h in enumerate((C, D, E, F, G, A, B))],
        ),
        ("cx123", [(C, 500, 0)] * 123),
    ],
)
def test_notes(cli, text, notes):
    assert np.array(Melody(text)) == pytest.approx(np.array(notes))
    rows = note_rows(cli, "-e", text, "--from", "melo")
    sounding = [(hertz, ms / 1000, 35 * 10 ** (0.15 * step)) for hertz, ms, step in notes if hertz]
    assert np.array(
        [(r["frequency"], r["duration"], r["velocity"]) for r in rows]
    ) == pytest.approx(np.array(sounding))


@pytest.mark.parametrize("text", ["cx0", "cx000"])
def test_zero_is_no_integer(text):
    with pytest.raises(itmoc.CompileError):
        Melody(text)


def test_the_default_voice_and_its_options(cli):
    samples = sound("a< r", notation="melo")
    assert len(samples) == RATE and not samples[RATE // 2 :].any()
    i = np.arange(RATE // 2)
    level = 0.35 * 10**0.15 * np.minimum(1, np.minimum(i, len(i) - i) / 220.5)
    assert np.abs(samples[: len(i)]) == pytest.approx(level, abs=1e-6)
    assert cli("-e", "a", "--from", "melo", "--bpm", 30, "--wave", "sine").status == 0
    frames = read_wav("out.wav") / 32767
    assert len(frames) == 2 * RATE and cents(pitch(frames), 440) < 1
    assert rms(frames) == pytest.approx(0.35 / 2**0.5, rel=0.01)


def test_a_melody_is_a_sequence():
    melody = Melody("d (c e)x999999999 g", tempo=60)
    assert len(melody) == 2_000_000_000
    assert [melody[i].frequency for i in (0, 1_999_999_997, -2, -1)] == pytest.approx([D, C, E, G])
    assert melody[1:3] == list(Melody("c e", 60))
    with pytest.raises(IndexError):
        melody[len(melody)]
    melody.score, melody.tempo = "a+", 240
    with pytest.raises(itmoc.CompileError):
        melody.score = "a("
    assert (melody.score, list(melody)) == ("a+", [(440, 500, 0)])
    assert len(itmoc.render(melody).samples) == RATE // 2
    assert len(Melody()) == len(itmoc.render(Melody()).samples) == 0
