"""Seeded property tests."""

import json

import numpy as np
from helpers import EXAMPLES, score, sound
from hypothesis import given, settings
from hypothesis import strategies as st
from targets import TARGETS, exercise

import itmoc
from itmoc.ir.serial import encode

WORDS = [
    "bpm",
    "instrument",
    "pattern",
    "master",
    "effect",
    "end",
    "resolution",
    "main",
    "a",
    "sine",
    "sampler",
    "echo",
    "melo",
    "@main",
    "@",
    "=",
    ",",
    '"',
    "#",
    "//",
    ";",
    "0",
    "1",
    ".5",
    "-1",
    "1e9",
    "C4",
    "H4",
    "C4+E4",
    "sample=tone.wav",
    "root",
    "loop",
    "delay",
    "decay",
    "repeat",
    "\n",
    "\u200b",
]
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
def test_any_bytes_give_a_result_or_diagnostics(target, data):
    assert exercise(target, data) in ("accepted", "refused")


@settings(max_examples=400)
@given(
    st.lists(st.tuples(st.integers(0, 30), st.sampled_from(WORDS), st.integers(0, 2)), max_size=6)
)
def test_any_edits_to_a_score_do(edits):
    words = (
        score(
            "sampler sample = tone.wav root=A4 effect echo delay=0.1 decay=0.5",
            '0 a C4 1 9 1 a melo "c" 9',
        )
        .replace("\n", " \n ")
        .split(" ")
    )
    for place, word, removed in edits:
        words[place : place + removed] = [word]
    for target in ("loops", "editor"):
        assert exercise(target, " ".join(words).encode()) in ("accepted", "refused")


@given(st.lists(st.tuples(st.integers(0, 300), st.integers(0, 255)), max_size=5))
def test_any_damage_to_a_midi_file_does(edits):
    data = bytearray((EXAMPLES / "korobeiniki.mid").read_bytes()[:301])
    for place, value in edits:
        data[place] = value
    assert exercise("midi", bytes(data)) in ("accepted", "refused")


@settings(max_examples=300)
@given(
    st.data(),
    st.sampled_from([None, True, -1, 0, 3, 2**70, 0.5, 1e308, "", "sine", [], [0], [[]], {}]),
)
def test_any_value_in_a_stored_graph_does(data, value):
    place = graph = json.loads(
        json.dumps(
            encode(
                itmoc.compile(
                    text=score(
                        "sampler sample=tone.wav root=A4 loop=1,9 pan=0 effect reverb time=0.1"
                    )
                )
            )
        )
    )
    while True:
        key = data.draw(
            st.sampled_from(list(place) if isinstance(place, dict) else range(len(place)))
        )
        if (
            not (place[key] and isinstance(place[key], dict | list))
            or data.draw(st.integers(0, 5)) == 5
        ):
            break
        place = place[key]
    place[key] = value
    assert exercise("json", json.dumps(graph).encode()) in ("accepted", "refused")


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
