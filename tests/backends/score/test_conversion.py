"""Scores taken out through MIDI and ITMO Loops, and read back."""

from collections import defaultdict
from pathlib import Path

import mido
import numpy as np
import pytest
from helpers import EXAMPLES, OPENMSX, corpus, midi, note_rows, save, score

import itmoc

SCORES = [*corpus("loops/examples/*.txt"), *corpus("*.*", EXAMPLES)]


def by_key(rows):
    found = defaultdict(list)
    for row in rows:
        key = round(69 + 12 * np.log2(row["frequency"] / 440))
        found[row["instrument"], key].append((row["start"], row["duration"]))
    return {key: np.array(sorted(notes)) for key, notes in found.items()}


@pytest.mark.parametrize("path", SCORES)
def test_through_midi(cli, path):
    assert cli(path, "-o", "x.mid").status == 0
    before, after = by_key(note_rows(cli, path)), by_key(note_rows(cli, "x.mid"))
    assert before.keys() == after.keys()
    for key, notes in before.items():
        start, end = notes[:, 0], notes.sum(axis=1)
        alone = ((start[:, None] < end - 1e-6) & (start < end[:, None] - 1e-6)).sum(axis=1) == 1
        assert np.abs(after[key][:, 0] - start).max() < 1e-3
        assert np.abs(after[key] - notes)[alone].max(initial=0) < 1e-3
    assert mido.MidiFile("x.mid").length == pytest.approx(
        itmoc.compile(path).frames / 44100, abs=1e-3
    )


@pytest.mark.parametrize("path", SCORES)
def test_through_loops(cli, path):
    Path("new").mkdir()
    assert cli(path, "-o", "new/x.loops").status == 0
    before, after = itmoc.render(path).samples, itmoc.render("new/x.loops").samples
    assert before.shape == after.shape and np.abs(before - after).max() < 1e-5
    assert cli("fmt", "--check", "new/x.loops").status == 0


@pytest.mark.parametrize("path", OPENMSX)
def test_a_midi_song_through_loops_keeps_its_timing(cli, path):
    assert cli(path, "-o", "x.loops").status == 0
    before, after = by_key(note_rows(cli, path)), by_key(note_rows(cli, "x.loops"))
    assert before.keys() == after.keys()
    assert max(np.abs(after[key] - notes).max() for key, notes in before.items()) < 1e-3


def test_the_text_is_musical(cli):
    lines = cli(
        "-e", "c (d e f)/3:1 g#+<<<< r", "--from", "melo", "--emit", "loops"
    ).out.splitlines()
    assert "    effect gain gain=1.3933751" in lines
    assert lines[lines.index("pattern melody resolution 3") :][1:6:4] == [
        "     0 melody C4  3 25.1189",
        "     6 melody G#4 6     100",
    ]


def test_what_a_midi_file_holds(cli):
    path = save(
        "s.txt",
        score("saw pan=1", "0 a A4 1 25 1 a C4 2 0").replace(" a ", " бас ").replace("60", "75"),
    )
    assert cli(path, "-o", "x.mid").status == 0
    song = mido.MidiFile("x.mid", charset="utf-8")
    (track,) = song.tracks
    assert (song.type, track.name, track[0].tempo, song.length) == (
        1,
        "бас",
        800_000,
        pytest.approx(2.4),
    )
    assert [(m.note, m.velocity) for m in track if m.type == "note_on"] == [(69, 64)]
    assert note_rows(cli, "x.mid")[0]["velocity"] == pytest.approx(25, abs=0.5)


def test_drums_go_back_to_their_keys(cli):
    assert (
        cli(
            midi("00 99 24 7f 00 2d 7f 00 32 7f 00 1b 7f 00 1c 7f 00 90 24 7f 64 24 00"),
            "-o",
            "y.mid",
        ).status
        == 0
    )
    hits = sorted((m.channel, m.note) for m in mido.MidiFile("y.mid") if m.type == "note_on")
    assert hits == [(0, 36), (9, 27), (9, 28), (9, 36), (9, 45), (9, 50)]
