import numpy as np
import pytest
from helpers import RATE, note_rows, read_wav, save, sound
from numpy.testing import assert_allclose

A4, C5 = 440, 440 * 2**0.25


def rows(cli, text, *flags):
    found = note_rows(cli, "-e", text, "--from", "mm0", *flags)
    return np.array([(r["start"], r["duration"], r["frequency"], r["velocity"]) for r in found])


def test_the_three_sounds():
    t = np.arange(round(0.27 * RATE)) / RATE
    expected = np.zeros(round(0.6 * RATE))
    for start, hertz in ((0, 440), (0.3, A4), (0.3, C5)):
        expected[round(start * RATE) :][: len(t)] += 0.3 * np.sin(2 * np.pi * hertz * t)
    assert_allclose(sound("s0l0.3t.9w0m0.5v0.3p440,a4,s+c5", notation="mm0"), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("a", "", [(0, 0.9, A4, 20)]),
        ("s100a", "", [(100, 0.9, A4, 20)]),
        ("s5l3t1a", "-b 120", [(2.5, 1.5, A4, 20)]),
        ("v.5,a,,p0,c5,", "", [(1, 0.9, A4, 50), (2, 0.9, A4, 50), (4, 0.9, C5, 50)]),
        ("s1l2a,s+.5,s-.25,s-", "", [(start, 1.8, A4, 20) for start in (1, 1.5, 3.25, 5.25)]),
        ("a,p440", "-p 432", [(0, 0.9, 432, 20), (1, 0.9, 440, 20)]),
        ("L 1 2 T1 ! v9,\n A 4", "", [(0, 12, A4, 20)]),
        (
            "t-.1a,t+.25,l2,t.5",
            "-b 120",
            [(0, 0.4, A4, 20), (0.5, 0.25, A4, 20), (1, 0.25, A4, 20), (2, 0.5, A4, 20)],
        ),
        ("a,>1.5,<6", "", [(0, 0.9, A4, 20), (1, 0.9, C5, 20), (2, 0.9, C5 / 2, 20)]),
        ("t3a", "", [(0, 1, A4, 20)]),
    ],
)
def test_sounds(cli, text, flags, expected):
    assert rows(cli, text, *flags.split()) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("fraction", "start"),
    [
        ("1", 1), ("0.1", 0.1), ("1.1", 1.1), (".1", 0.1), ("+3", 7), ("+", 4), ("-", 5), ("", 0), (".", 0),
        ("+3.0/1", 7), ("-.1/1.3", 5 - 1 / 13), ("+1/2", 4.5), ("/2", 0),
    ],
)  # fmt: skip
def test_fractions(cli, fraction, start):
    assert rows(cli, f"s4,s{fraction}a")[0, 0] == pytest.approx(start)


@pytest.mark.parametrize(
    ("note", "steps"),
    [("a4b", -1), ("a#4", 1), ("a4#", 1), ("bb", 1), ("B", 2), ("Ab3", -13), ("c0", -57)],
)
def test_pitches(cli, note, steps):
    assert rows(cli, note)[0, 2] == pytest.approx(440 * 2 ** (steps / 12))


def test_waves():
    phase = 97.3 * np.arange(RATE) / RATE % 1
    assert_allclose(sound("w1m.3v1t1p97.3", notation="mm0"), np.where(phase < 0.3, 1, -1))
    expected = np.interp(phase, [0, 0.15, 0.85, 1], [0, 1, -1, 0])
    assert_allclose(sound("w2m.3v1t1p97.3", notation="mm0"), expected, atol=1e-6)


def test_the_originals_command_line(cli):
    assert cli("-i", save("tune.txt", "l4a,s1l1"), "-o", "x.wav", "-p", 440, "-b", 120).status == 0
    assert len(read_wav("x.wav")) == 2 * RATE
