"""Each short form gives the same samples as its long form, which has only notes and plain calls."""

import re

import numpy as np
import pytest
from helpers import RATE, ROOT, cents, heard, pitch, save, score, sound
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import itmoc

HEAD = "bpm 480 instrument a saw release=0.004 end "
PITCHES = st.sampled_from(["C4", "F#5", "A2"])
NOTES = st.lists(
    st.tuples(st.integers(0, 12), PITCHES, st.integers(0, 5), st.integers(0, 100)),
    min_size=1,
    max_size=5,
)


def spelled(notes):
    return " ".join(
        f"{start} a {key} {length} {velocity}" for start, key, length, velocity in notes
    )


def same(short, long):
    a, b = (sound(HEAD + text, rate=8000) for text in (short, long))
    assert a.shape == b.shape and np.abs(a - b).max(initial=0) < 1e-6


def end_of(notes):
    return max(start + length for start, _, length, _ in notes)


@given(NOTES, st.integers(0, 20), st.integers(1, 3))
def test_length(notes, length, repeat):
    same(
        f"pattern p 4 length={length} {spelled(notes)} end pattern main 4 0 @p repeat={repeat} end",
        f"pattern p 4 {spelled(notes)} end pattern main 4 0 @p repeat={repeat} every={length} {repeat * length} a C4 0 0 end",
    )


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["note", "call", "every", "rhythm", "melo", "change"]),
            st.integers(1, 3),
        ),
        max_size=6,
    )
)
def test_then(statements):
    forms = {
        "note": ("a C4 {} 50", 1), "call": ("@p repeat={}", 3), "every": ("@p repeat={} every=1", 1),
        "melo": ('a melo "(c r)x{}" 50', 4), "change": ("a bend=0 over={}", 1),
    }  # fmt: skip
    short, long, now = [], [], 0
    for kind, count in statements:
        text, size = (f'a E4 "{".x" * count}" 50', 2) if kind == "rhythm" else forms[kind]
        short.append(f"then {text.format(count)}")
        long.append(f"{now} {text.format(count)}")
        now += count * size
    same(
        *(
            f"pattern p 4 2 a G4 4 30 end pattern main 2 {' '.join(each)} end"
            for each in (short, long)
        )
    )


@given(
    st.lists(
        st.tuples(st.sampled_from("xo."), st.integers(0, 2), st.sampled_from(["", " ", "|"])),
        min_size=1,
        max_size=8,
    ),
    st.integers(0, 5),
)
def test_rhythms(steps, start):
    text, notes, now = "", [], start
    for mark, held, gap in steps:
        held *= mark != "."
        text += mark + gap + "-" * held
        notes.append((now, "C4+G4", 1 + held, {"x": 50, "o": 25, ".": 0}[mark]))
        now += 1 + held
    calls = " end pattern main 1 0 @p repeat=2 end"
    same(f'pattern p 4 {start} a C4+G4 "{text}" 50{calls}', f"pattern p 4 {spelled(notes)}{calls}")


@given(NOTES, st.integers(0, 1000), st.integers(0, 10))
def test_velocity(notes, outer, inner):
    scaled = [(*note[:3], note[3] * outer * inner / 10_000) for note in notes]
    same(
        f"pattern p 4 {spelled(notes)} end pattern q 1 0 @p velocity={inner} end pattern main 1 0 @q velocity={outer} end",
        f"pattern main 4 {spelled(scaled)} end",
    )


@given(NOTES, st.integers(1, 13))
def test_fractions(notes, bottom):
    divided = [
        (f"{start}/{bottom}", key, f"{length}/{bottom}", v) for start, key, length, v in notes
    ]
    same(
        f"pattern main 3 {spelled(divided)} end", f"pattern main {3 * bottom} {spelled(notes)} end"
    )


@given(NOTES, st.integers(1, 99), st.integers(1, 3))
def test_swing(notes, swing, every):
    def swung(units):
        return round(float(np.interp(units % 2, [0, 1, 2], [0, 2 * swing, 200]))) + units // 2 * 200

    melody = [(1 + step / 2, key, 0.5, 40) for step, key in enumerate(["C4", "D4", "C4", "D4"])]
    moved = [(swung(s), key, swung(s + n) - swung(s), v) for s, key, n, v in notes + melody]
    calls = " ".join(f"{swung(1 + k * every)} @p" for k in range(3))
    length = max(end_of(notes), 3, 1 + 2 * every + 3)
    straight = "pattern p 2 1 a B4 2 20 end"
    same(
        f'{straight} pattern main 2 swing={swing} {spelled(notes)} 1 a melo "(c d)x2--" 40 1 @p repeat=3 every={every} end',
        f"{straight} pattern main 200 {spelled([(int(s), k, int(n), v) for s, k, n, v in moved])} {calls} {100 * length} a C4 0 0 end",
    )


@settings(max_examples=40)
@given(st.integers(1, 400), st.integers(1, 16), st.integers(-30, 6), st.integers(1, 39))
def test_units(milliseconds, sixteenths, level, hundreds):
    def piece(attack, delay, gain, cutoff):
        effects = f"effect echo delay={delay} decay={gain} effect lowpass cutoff={cutoff}"
        return f"instrument b saw attack={attack} {effects} end pattern main 1 0 b A3 4 20 end"

    same(
        piece(f"{milliseconds}ms", f"{sixteenths}/16beats", f"{level}dB", f"{hundreds / 10}kHz"),
        piece(milliseconds / 1000, sixteenths / 128, 10 ** (level / 20), 100 * hundreds),
    )


@settings(max_examples=30)
@given(NOTES, st.sampled_from([(1, "piano"), (34, "bass"), (41, "strings"), (74, "pipe")]))
def test_gm_is_its_patch_five_times_as_loud(notes, program):
    text = (ROOT / f"compiler/patches/programs/{program[1]}.loops").read_text()
    patch = re.search(rf"(?s)instrument program-{program[0]} (.*?)\nend", text)[1]
    patch = patch.replace("volume=", "effect gain gain=")
    body = (
        f"effect overdrive threshold=0.3 pan=0.2 end pattern main 4 {spelled(notes)} end".replace(
            " a ", " b "
        )
    )
    same(
        f"instrument b gm program={program[0]} {body}",
        f"instrument b {patch} effect gain gain=5 {body}",
    )


@settings(max_examples=30)
@given(NOTES)
def test_include(notes):
    parts = f"instrument b square end pattern p 4 {spelled(notes).replace(' a ', ' b ')} end "
    save("part.loops", f"bpm 9 master effect gain gain=0 end {parts} pattern main 1 0 @p end")
    main = "pattern main 1 1 @p 0 a C4 1 9 end"
    same(f"include part.loops {main}", parts + main)


def test_a_time_in_beats_is_exact_to_the_half_frame():
    for bpm, beats, frame in ((144, "1/2", 9188), (112, "1/2", 11813), (96, "1", 27563)):
        text = score(f"square duty=100 effect delay time={beats}beats", "0 a A4 4 50").replace(
            "60", str(bpm)
        )
        assert np.flatnonzero(sound(text))[0] == frame


def test_units_follow_the_tempo_flag_and_fit_times_in_a_pattern():
    text = score("square duty=100 effect delay time=1beat", "0 a A4 2 50").replace(
        "main 1", "main 1 length=1500ms#c"
    )
    samples = sound(text, bpm=120)
    assert (np.flatnonzero(samples)[0], len(samples)) == (RATE // 2, 1.5 * RATE)


@pytest.mark.parametrize(
    ("pattern", "seconds"),
    [
        ("pattern p 1 end", 1),
        ('pattern p 1 0 a melo "" 9 end', 1),
        ("pattern p 1 3 a volume=0 over=9 end", 1),
        ("pattern p 1 length=0 end", 5),
        ('pattern p 1 0 a C4 ".." 9 end', 7),
        ("pattern p 1 length=1 0 a C4 3 9 end", 8),
    ],
)
def test_what_counts_towards_a_length(pattern, seconds):
    assert len(sound(score(notes="0 a A4 1 50 5 @p", extra=pattern))) == seconds * RATE


@pytest.mark.parametrize(
    ("pattern", "call", "warns"),
    [
        ("0 a C4 15 9", "repeat=2", True),
        ("0 a C4 3 9", "repeat=2", True),
        ("0 a C4 16 9", "repeat=2", False),
        ("0 a C4 2 9", "repeat=2", False),
        ("length=15 0 a C4 1 9", "repeat=2", False),
        ("0 a C4 15 9", "repeat=2 every=3", False),
        ("0 a C4 15 9", "", False),
    ],
)
def test_uneven_repeats(pattern, call, warns):
    graph = itmoc.compile(text=score(notes=f"0 @p {call}", extra=f"pattern p 4 {pattern} end"))
    assert [each.code for each in graph.diagnostics] == ["uneven-repeat"] * warns


def test_a_rest_is_not_transposed():
    text = score(
        notes="0 @q transpose=72", extra='pattern p 1 0 a melo "c___ r" 50 end pattern q 1 0 @p end'
    )
    samples = sound(text)
    assert len(samples) == 2 * RATE and cents(pitch(samples[:RATE]), 2093) < 1


@pytest.mark.parametrize(
    "name", ["then", "include", "master", "kick", "length", "gm", "over", "melo"]
)
def test_no_new_word_is_reserved(cli, name):
    text = (
        "bpm 90\ninstrument N square attack = 0.01\nend\npattern N 2\n0 N C4 1 50 1 N E4+G4 2 20\nend\n"
        'pattern main resolution 1\n0 @N repeat = 2 every = 2\n1 N melo "c" 9\n3\nN\nD4\n1\n9\nend\n'
    )
    expected, path = sound(text), save("s.loops", text.replace("N", name))
    assert_array_equal(heard(path), expected)
    assert cli("fmt", path).status == 0
    assert_array_equal(heard(path), expected)
