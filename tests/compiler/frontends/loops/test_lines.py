"""Lines, chord symbols, settings, `on=` and expression sound as their long forms do.

A long form is a list of `(start, keys, length, velocity)`, which is written out as plain notes.
"""

import re
from fractions import Fraction
from itertools import cycle

import mido
import pytest
from helpers import ROOT, built, heard, note_rows, save, score, sound
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import itmoc
from itmoc.ir.units import pitch_name

NAMES = {"C": 0, "D": 2, "Eb": 3, "F#": 6, "g": 7, "Bb": 10, "B": 11}
KINDS = {
    "": "0 4 7", "m": "0 3 7", "5": "0 7", "6": "0 4 7 9", "m6": "0 3 7 9", "7": "0 4 7 10",
    "maj7": "0 4 7 11", "m7": "0 3 7 10", "m7b5": "0 3 6 10", "dim": "0 3 6", "dim7": "0 3 6 9",
    "aug": "0 4 8", "sus2": "0 2 7", "sus4": "0 5 7", "7sus4": "0 5 7 10", "add9": "0 4 7 14",
    "9": "0 4 7 10 14", "maj9": "0 4 7 11 14", "m9": "0 3 7 10 14", "11": "0 7 10 14 17",
    "13": "0 4 7 10 14 21",
}  # fmt: skip
BAND = "instrument a saw release=2ms end instrument b square end"
names = st.sampled_from(list(NAMES))
lengths = st.sampled_from([1, 1, 2, 3, Fraction(1, 2), Fraction(2, 3)])
seeded = settings(max_examples=60)


def piece(body, heading="", before=""):
    kit = "instrument k gm program=drums end" if " k " in body + before else ""
    return f"bpm 1200 {BAND} {kit} {before} pattern main 2 {heading} {body} end"


def plain(notes, name="a"):
    return " ".join(
        f"{start} {name} {pitch_name(key)} {length} {float(velocity)!r}"
        for start, keys, length, velocity in notes
        for key in keys
    )


def same(short, long):
    found, expected = (sound(text, rate=8000) for text in (short, long))
    assert found.shape == expected.shape
    assert_array_equal(found, expected)


def marked(heads):
    return st.tuples(heads, lengths, st.sampled_from([100, 100, 50, 125]), st.integers(1, 2))


chords = st.lists(st.tuples(names, st.none() | st.integers(2, 5)), min_size=1, max_size=3).map(
    tuple
)
items = st.recursive(
    marked(chords | st.sampled_from([".", "-"])),
    lambda inner: marked(st.lists(inner, min_size=1, max_size=3)),
    max_leaves=5,
)


def spelled(item):
    head, steps, percent, times = item
    if isinstance(head, list):
        head = f"[{' '.join(map(spelled, head))}]"
    elif isinstance(head, tuple):
        head = "+".join(f"{name}{octave or ''}" for name, octave in head)
    marks = ((":", steps, 1), ("@", percent, 100), ("*", times, 1))
    return head + "".join(f"{sign}{value}" for sign, value, usual in marks if value != usual)


def flattened(group, step, velocity, octaves):
    """Lists the keys or the mark, the length and the velocity of all that a group plays."""
    found = []
    for head, steps, percent, times in group:
        level = velocity * Fraction(percent, 100)
        if isinstance(head, list):
            share = Fraction(steps * step) / sum(each[1] * each[3] for each in head)
            found += flattened(head, share, level, octaves) * times
            continue
        keys = []
        for name, octave in head if isinstance(head, tuple) else ():
            octaves.append(octave or octaves[-1])
            keys.append(12 * octaves[-1] + 12 + NAMES[name])
        found += [(keys or head, steps * step, level)] * times
    return found


@seeded
@given(st.lists(items, max_size=4), lengths, st.sampled_from(["", "swing=62"]))
def test_a_line(written, step, heading):
    written, notes, now = [(".", 1, 100, 1), *written], [], Fraction(1)
    for what, length, velocity in flattened(written, step, 16, [4]):
        if what == "-":
            notes[-1][2] += length
        else:
            notes.append([now, [] if what == "." else what, length, velocity])
        now += length
    short = f'1 a "{" ".join(map(spelled, written))}" 16 step={step} then b C4 1 9'
    same(piece(short, heading), piece(f"{plain(notes)} {now} b C4 1 9", heading))


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ('0 a "G3>A C+E>G5 D" 20', "0 a G3>A3 1 20 1 a C3+E3>G5 1 20 2 a D5 1 20"),
        ('0 k "kick open-hat+snare:2" 50 transpose=3', "0 k kick 1 50 1 k open-hat+snare 2 50"),
        ('0 a "C:3 | - [- D] |" 20', "0 a C4 4.5 20 4.5 a D4 0.5 20"),
        ('0 a "C . ." 20', '0 a C4 "x.." 20'),
        ('0 a "E-1 F" 20', "0 a E-1 1 20 1 a F-1 1 20"),
        ("0 a C4 1 9 1 a D4 1 9 gate=50 2 a E4 1 9", "0 a C4 1 9 1 a D4 0.5 9 2 a E4 1 9"),
        ('0 a "C D" 9 gate=200 then b C4 0 0', "0 a C4 2 9 1 a D4 2 9"),
    ],
)
def test_single_cases(short, long):
    same(piece(short), piece(long))


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=4)
@given(names, st.none() | names, st.integers(2, 4), st.none() | st.integers(45, 60))
def test_a_chord_symbol(kind, root, bass, octave, low):
    keys = [12 * octave + 12 + NAMES[root] + int(each) for each in KINDS[kind].split()]
    if low:
        keys = [key for key in range(low, low + 12) if key % 12 in {each % 12 for each in keys}]
    if bass:
        keys.append(max(key for key in range(min(keys)) if key % 12 == NAMES[bass]))
    symbol = root + kind + (f"/{bass}" if bass else "")
    register = f"low={pitch_name(low)}" if low else f"octave={octave}"
    short = f'0 a chords "{symbol}:3" 9 {register} transpose=2'
    same(piece(short), piece(plain([(0, [key + 2 for key in keys], 3, 9)])))


def test_the_specification_has_every_kind_of_chord():
    rows = re.findall(r"\| (?:None|`(\w+)`) \| (0(?: \d+)+) ", (ROOT / "SPEC.md").read_text())
    assert dict(rows) == KINDS


STATEMENTS = {
    "a G4+C4+E4 5 20": ([(0, [60, 64, 67], 5, 20)], 5),
    'a C4+G4 "x--.o-." 20': ([(0, [60, 67], 3, 20), (4, [60, 67], 2, 10)], 7),
    'a "C+E:3 . D ." 20': ([(0, [60, 64], 3, 20), (4, [62], 1, 20)], 6),
    'a chords "Am:4 C5" 20': ([(0, [57, 60, 64], 4, 20), (4, [48, 55], 1, 20)], 5),
    'a melo "(c r)x2 e+" 20': ([(0, [60], 2, 20), (4, [60], 2, 20), (8, [64], 4, 20)], 12),
}


def broken(notes, figure, step):
    for start, keys, length, velocity in notes:
        now = 0
        for mark in cycle(re.findall(r"[^-]-*", figure)):
            if now >= length:
                break
            if mark[0].isdigit():
                octave, place = divmod(int(mark[0]) - 1, len(keys))
                tones = [keys[place] + 12 * octave]
            else:
                tones = [] if mark == "." else keys
            level = velocity / 2 if mark[0] == "o" else velocity
            yield start + now, tones, min(len(mark) * step, length - now), level
            now += len(mark) * step


@settings(max_examples=150)
@given(
    st.sampled_from(list(STATEMENTS)),
    st.none() | st.sampled_from(["1", "1232", "x.o-", "14-.", "3x"]),
    lengths,
    st.sampled_from([100, 30, 150]),
    st.sampled_from([0, 0, 5, -10]),
    st.tuples(st.integers(1, 3), st.integers(-5, 5)),
    st.sampled_from(["", "swing=62"]),
)
def test_settings_on_a_statement(statement, figure, step, gate, strum, call, heading):
    (notes, units), (repeat, up) = STATEMENTS[statement], call
    keys = f"gate={gate} strum={strum}ms repeat={repeat} transpose={up}"
    if figure:
        notes, keys = broken(notes, figure, step), f'{keys} arp="{figure}" arp_step={step}'
    played = []
    for start, tones, length, velocity in notes:
        for place, key in enumerate(tones[::-1] if strum < 0 else tones):
            late = place * Fraction(abs(strum), 25)  # A unit lasts 25 ms.
            if (left := length * Fraction(gate, 100) - late) > 0:
                starts = (1 + turn * units + start + late for turn in range(repeat))
                played += ((each, [key + up], left, velocity) for each in starts)
    long = f"{plain(played)} {1 + repeat * units} b C4 1 9"
    same(piece(f"1 {statement} {keys} then b C4 1 9", heading), piece(long, heading))


@seeded
@given(st.sampled_from(["", "a", "b"]), st.sampled_from(["", "a", "b"]), st.integers(-3, 3))
def test_a_call_on_another_instrument(inner, outer, up):
    def text(name, first, second):
        one = f'pattern p 2 0 {name} "C E>G" 20 0 k snare 1 50 1 a volume=0.5 end'
        two = f"pattern q 2 0 @p repeat=2 {first} end"
        return piece(f"0 @q transpose={up} {second} 4 @p on=a", before=f"{one} {two}")

    keys = (f"on={name}" if name else "" for name in (inner, outer))
    same(text("a", *keys), text(outer or inner or "a", "", ""))


@seeded
@given(st.integers(0, 6), st.integers(0, 6), st.sampled_from([0, 50, 300]))
def test_a_change_of_velocity(start, over, goal):
    def percent(time):
        share = 1 if time >= start + over else max(time - start, 0) / max(over, 1)
        return 100 + (goal - 100) * share

    short = piece(f'0 a "C:2*5" 20 0 b C4 9 9 {start} a velocity={goal} over={over}')
    long = plain((time, [60], 2, percent(time) / 5) for time in range(0, 10, 2))
    assert_allclose(
        sound(short, rate=8000), sound(piece(f"{long} 0 b C4 9 9"), rate=8000), atol=1e-6
    )


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.integers(0, 8), st.sampled_from([60, 64]), st.integers(0, 3)), max_size=6
    ),
    st.dictionaries(st.integers(0, 13), st.sampled_from(["down", "down", "up"]), max_size=4),
)
def test_the_pedal(notes, pedal):
    def held(start, key, length):
        end = start + length
        before = [pedal[time] for time in sorted(pedal) if time < end]
        if before[-1:] != ["down"]:
            return length
        again = [other for other, its_key, _ in notes if its_key == key and other > start]
        return max(end, min([12, *again, *(time for time in pedal if time >= end)])) - start

    moves = " ".join(f"{time} a pedal={value}" for time, value in pedal.items())
    short = plain((start, [key], length, 9) for start, key, length in notes)
    long = plain((note[0], [note[1]], held(*note), 9) for note in notes)
    same(piece(f"{short} {moves} 0 b C4 12 1"), piece(f"{long} 0 b C4 12 1"))


PEDALLED = score(
    notes="0 @bar repeat=2 4 a G4 1 50",
    extra='pattern bar 1 0 a "C E" 50 0 a pedal=down 2 a pedal=up end',
)


def test_a_pedal_that_lifts_and_falls_at_one_time_stays_down(cli):
    assert [row["duration"] for row in note_rows(cli, save("s.loops", PEDALLED))] == [2, 1, 2, 1, 1]


def test_midi_gets_the_written_lengths_and_the_pedal(cli):
    assert cli(save("s.loops", PEDALLED), "-o", "x.mid") == (0, b"", "")
    now, pedal, ends = 0, [], []
    for message in mido.MidiFile("x.mid"):
        now += message.time
        pedal += [(round(now, 3), message.value)] if message.is_cc(64) else []
        ends += [round(now, 3)] if message.type == "note_off" else []
    assert pedal == [(0, 127), (2, 0), (2, 127), (4, 0)] and ends == [1, 2, 3, 4, 5]
    assert [row["duration"] for row in note_rows(cli, "x.mid")] == [2, 1, 2, 1, 1]


def test_text_keeps_the_pedal(cli):
    assert cli(save("s.loops", PEDALLED), "-o", "x.loops") == (0, b"", "")
    assert "pedal=down" in cli("x.loops", "--emit", "loops").out
    assert_array_equal(heard("x.loops"), sound(PEDALLED))


def test_no_word_is_reserved():
    names = "instrument chords saw release=2ms end instrument on saw release=2ms end"
    short = '0 chords "C" 9 then chords chords "C5" 9 then @pedal on=on'
    long = "0 a C4 1 9 1 a C3+G3 1 9 2 a D4 1 9"
    found = sound(piece(short, before=f"{names} pattern pedal 2 0 b D4 1 9 end"), rate=8000)
    assert_allclose(found, sound(piece(long), rate=8000), atol=1e-6)


def test_each_note_leads_back_to_its_item():
    text = score(notes='0 a "C:2 - [D E@50]*2" 9 then a chords "A5" 9 arp="12" arp_step=1/2')
    compiled = built(save("s.loops", text)).score
    spans, origins = compiled.origins.spans(), compiled.origins.of_row[compiled.sounding()]
    assert [spans[each].text for each in origins] == ["C:2", *["D", "E@50"] * 2, "A5", "A5"]


@pytest.mark.parametrize(
    "notes",
    [
        '0 a "|C:4|D:3|E:4|" 9 4 master meter=3/4',
        '0 a "C | D:2 - - || E*4 | F" 9',
        '0 a "|C*8|" 9 step=1/2',
    ],
)
def test_bars_that_fit_a_meter(notes):
    assert not itmoc.compile(text=score(notes=notes)).diagnostics


def test_notes_that_a_call_hands_over_count_for_the_envelope():
    extra = "instrument b sine attack=3 end pattern p 1 0 a C4 4 9 end"
    text = score(notes="0 @p on=b 0 b C4 0.1 9", extra=extra)
    assert not itmoc.compile(text=text).diagnostics


def test_layout(cli):
    body = '0 a "C  D" 9 step = 2 then b chords "Am" 9\n low=G3 12 a C4 1 9 gate=50 0 a D4 10 10'
    path = save("s.loops", f"bpm 60\npattern main 1 {body} end")
    assert cli("fmt", "s.loops").status == 0
    assert path.read_text().splitlines()[2:-1] == [
        '       0 a "C  D" 9 step=2',
        '    then b chords "Am" 9 low=G3',
        "      12 a C4  1  9 gate=50",
        "       0 a D4 10 10",
    ]


def test_midi_does_not_bend_the_notes_that_a_pedal_holds(cli):
    text = score("gm program=organ", '0 a "C4 G4>G5" 30 0 a pedal=down')
    assert "where notes overlap" in cli("-e", text, "-o", "s.mid").err


def test_the_pedal_is_quantized_with_the_notes(cli):
    text = score(notes="0 a C4 0.9 30 0.95 a pedal=down 1 a E4 0.5 30 3 a pedal=up 3 a G4 1 30")
    rows = note_rows(cli, "-e", text, "--quantize", 4)
    assert [row["duration"] for row in rows] == [1, 2, 1]
