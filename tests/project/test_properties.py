"""Seeded property tests."""

import io
import json

import mido
import numpy as np
from helpers import faults, midi, score, sound
from hypothesis import given, settings
from hypothesis import strategies as st
from targets import TARGETS, analysed, compiled, exercise

import itmoc
from itmoc.ir.serial import encode

WORDS = [
    "bpm", "instrument", "pattern", "master", "effect", "end", "resolution", "main", "a", "sine",
    "sampler", "echo", "melo", "@main", "@", "=", ",", '"', "#", "//", ";", "0", "1", ".5", "-1",
    "1e9", "C4", "H4", "C4+E4", "sample=tone.wav", "root", "loop", "delay", "decay", "repeat",
    "\n", "\u200b", "then", "include", "a.loops", "@bar", "gm", "kick", '"x-.o"', "C4>G4", "1/3",
    "1/0", "30ms", "volume=-6dB", "over=1", "bpm=90", "swing=60", "length=2", "vibrato=1",
    "bus", "send", "to=a", "layer", "filter", "lowpass", "fm", 'level="1 >0:1"', "duck", "by=a.kick",
]  # fmt: skip
notes = st.lists(
    st.tuples(
        st.integers(0, 40),
        st.sampled_from("ab"),
        st.sampled_from(["C4", "F#5", "A2"]),
        st.integers(0, 9),
        st.integers(0, 100),
    ),
    min_size=1,
    max_size=12,
)


def tokens(rows, before=""):
    head = "bpm 500 instrument a saw attack = 0.01 end instrument b sine effect echo delay=0.01 decay=0.5 end"
    body = " ".join(str(field) for row in rows for field in row)
    return f"{head} {before} pattern main 4 {body} end".split()


@settings(max_examples=300)
@given(
    st.sampled_from(sorted(TARGETS)), st.binary(max_size=80) | st.text(max_size=80).map(str.encode)
)
def test_noise_is_refused_with_a_documented_error(target, data):
    outcome = exercise(target, data)
    may_be_empty = ("melo", "mm0", "editor", "sfz")
    assert outcome == "refused" or target in may_be_empty


@settings(max_examples=400)
@given(
    st.lists(st.tuples(st.integers(0, 40), st.sampled_from(WORDS), st.integers(0, 2)), max_size=4)
)
def test_an_edited_score_is_judged_alike_by_the_compiler_the_editor_and_fmt(edits):
    original = score(
        "sampler sample = tone.wav root=A4 effect echo delay=0.1 decay=0.5",
        '0 a C4 1 9 1 a melo "c" 9 then a C4 "x." 9 0 a pan=1 over=1',
    )
    words = original.replace("\n", " \n ").split(" ")
    for place, word, removed in edits:
        words[place : place + removed] = [word]
    text = " ".join(words)
    compiles = exercise("loops", text.encode()) == "accepted"
    parses = exercise("editor", text.encode()) == "accepted"
    assert parses or not compiles
    analysis = analysed(text)
    codes = {each.code for each in analysis.diagnostics if each.severity == "error"}
    if compiles:
        assert not codes
        assert compiled("loops", analysis.formatted()).graph == compiled("loops", text).graph
    elif not codes:  # The editor takes a file that has no `main` for a part, and expands nothing.
        assert {each.code for each in faults(text=text, rate=8000)} <= {
            "missing-bpm",
            "missing-main",
            "limit-exceeded",
        }


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 70), st.integers(0, 255)), max_size=2))
def test_a_damaged_midi_file_has_the_notes_that_mido_finds(edits):
    data = bytearray(
        midi("00 ff 51 03 07 a1 20 00 c0 05" + " 00 90 3c 40 20 40 50 20 80 3c 00" * 4).read_bytes()
    )
    for place, value in edits:
        data[place] = value
    outcome = exercise("midi", bytes(data))
    try:
        messages = list(mido.MidiFile(file=io.BytesIO(data)))
    except Exception:  # It raises many kinds, and then has no opinion.
        return
    struck = sum(each.type == "note_on" and each.velocity > 0 for each in messages)
    if outcome == "accepted" and messages[1:]:
        assert len(compiled("midi", bytes(data)).score.start) == struck
    assert outcome == "accepted" or edits


@settings(max_examples=300)
@given(
    st.data(),
    st.sampled_from([None, True, -1, 0, 3, 2**70, 0.5, 1e308, "", "sine", [], [0], [[]], {}]),
)
def test_a_value_in_a_stored_graph_is_kept_or_refused(data, value):
    instrument = "sampler sample=tone.wav root=A4 loop=1,9 pan=0 effect reverb time=0.1"
    text = score(instrument, "0 a A4>C5 1 50 0 a mix=1 over=1")
    place = graph = json.loads(json.dumps(encode(itmoc.compile(text=text))))
    while True:
        key = data.draw(
            st.sampled_from(list(place) if isinstance(place, dict) else range(len(place)))
        )
        is_leaf = not (place[key] and isinstance(place[key], dict | list))
        if is_leaf or data.draw(st.integers(0, 5)) == 5:
            break
        place = place[key]
    place[key] = value
    if exercise("json", json.dumps(graph).encode()) == "accepted":
        kept = json.loads(
            json.dumps(encode(compiled("json", json.dumps(graph), optimize=False).graph))
        )
        same_version = kept["version"] == 2 and key not in (
            "path",
            "written",
            "motion",
            "inputs",
            "id",
            "version",
        )
        assert not same_version or kept == graph


@given(notes, st.randoms(use_true_random=False))
def test_spacing_and_comments_never_change_the_sound(rows, random):
    gaps = [" ", "\t", "\n", "\r\n", "\xa0", " \u200b", ' # end ; "\n']
    messy = "".join(word + random.choice(gaps) for word in tokens(rows))
    assert np.array_equal(sound(messy), sound(" ".join(tokens(rows))))


@given(notes, st.randoms(use_true_random=False))
def test_the_order_of_notes_never_changes_the_sound(rows, random):
    assert np.array_equal(
        sound(" ".join(tokens(random.sample(rows, len(rows))))), sound(" ".join(tokens(rows)))
    )


@given(notes, st.integers(0, 11), st.integers(1, 7))
def test_moving_notes_into_a_pattern_never_changes_the_sound(rows, split, finer):
    moved, kept = rows[: split + 1], rows[split + 1 :]
    offset = min(row[0] for row in moved)
    body = " ".join(
        f"{(s - offset) * finer} {who} {key} {n * finer} {v}" for s, who, key, n, v in moved
    )
    nested = tokens([*kept, (offset, "@part")], f"pattern part {4 * finer} {body} end")
    assert np.array_equal(sound(" ".join(nested)), sound(" ".join(tokens(rows))))
