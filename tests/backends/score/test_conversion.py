"""Scores taken out through MIDI and ITMO Loops, and read back."""

import re
from collections import defaultdict
from fractions import Fraction
from itertools import groupby
from pathlib import Path

import mido
import numpy as np
import pytest
from helpers import (
    EXAMPLE_SCORES,
    OPENMSX,
    built,
    corpus,
    decibels,
    note_rows,
    rms,
    save,
    score,
)

import itmoc

SCORES = [*corpus("loops/examples/*.txt"), *EXAMPLE_SCORES]


def by_key(rows):
    found = defaultdict(list)
    for row in rows:
        key = round(69 + 12 * np.log2(row["frequency"] / 440))
        found[row["instrument"], key].append((row["start"], row["duration"]))
    return {key: np.array(sorted(notes)) for key, notes in found.items()}


@pytest.mark.parametrize("path", SCORES)
def test_through_midi(cli, path):
    """A kit comes back as an instrument for each drum, and a MIDI file does not wait for its ring."""
    assert cli(path, "-o", "x.mid").status == 0
    before = by_key(row for row in note_rows(cli, path) if row["instrument"] != "drums")
    names = {track.name for track in mido.MidiFile("x.mid", charset="utf-8").tracks}
    after = by_key(row for row in note_rows(cli, "x.mid") if row["instrument"] in names - {"drums"})
    assert before.keys() == after.keys()
    # Under MIDI's pedal, a note rings on when its key is struck again.
    touch = 1e-3 if b"pedal=" in path.read_bytes() else 0
    for key, notes in before.items():
        start, end = notes[:, 0], notes.sum(axis=1) + touch
        alone = ((start[:, None] < end - 1e-6) & (start < end[:, None] - 1e-6)).sum(axis=1) == 1
        assert np.abs(after[key][:, 0] - start).max() < 1e-3
        assert np.abs(after[key] - notes)[alone].max(initial=0) < 1e-3
    ringing = itmoc.compile(path).frames / 44100 - mido.MidiFile("x.mid").length
    release = max(each.overhang(44100) for each in built(path).score.instruments) / 44100
    assert -1e-3 < ringing < max(0.5 if "drums" in names else 0, release) + 1e-3


@pytest.mark.parametrize("path", SCORES)
def test_through_loops(cli, path):
    Path("new").mkdir()
    assert cli(path, "-o", "new/x.loops").status == 0
    before, after = itmoc.render(path).samples, itmoc.render("new/x.loops").samples
    rounding = 0.01 * np.abs(before).max() if path.suffix == ".mid" else 1e-5
    assert before.shape == after.shape and np.abs(before - after).max() < rounding
    assert cli("fmt", "--check", "new/x.loops").status == 0


@pytest.mark.parametrize(
    "instrument", ["sine release=2 release_mode=after", "sine effect echo delay=2 decay=0.5"]
)
@pytest.mark.parametrize(
    "silent", ["0 b C4 8 0", "0 a C4 8 0", '0 b C4 "........" 9', '0 a melo "r+++" 9']
)
def test_closing_silence_is_neither_lost_nor_stretched(cli, instrument, silent):
    path = save("s.txt", score(instrument, f"0 a A4 1 50 {silent}", "instrument b sine end"))
    assert cli(path, "-o", "x.loops").status == 0
    assert itmoc.compile("x.loops").frames == itmoc.compile(path).frames
    if silent.startswith("0 b"):
        assert itmoc.compile("x.loops").frames == 8 * 44100


def as_written(path):
    """A MIDI file's notes, tempos and meters, in beats, as mido reads it."""
    song, events = mido.MidiFile(path), []
    for track in song.tracks:
        port = next((each.port for each in track if each.type == "midi_port"), 0)
        ticks = np.cumsum([each.time for each in track]).tolist()
        events += [
            (Fraction(tick, song.ticks_per_beat), port, each)
            for tick, each in zip(ticks, track, strict=True)
        ]
    programs, notes, tempos, meters = {}, [], {0: 500_000}, {0: (4, 4)}
    for beat, port, each in sorted(events, key=lambda event: event[0]):
        if each.type == "program_change":
            programs[port, each.channel] = each.program
        elif each.type == "note_on" and each.velocity:
            notes.append(
                (
                    beat,
                    each.note,
                    each.velocity,
                    each.channel == 9,
                    programs.get((port, each.channel), 0),
                )
            )
        elif each.type == "set_tempo":
            tempos[beat] = each.tempo
        elif each.type == "time_signature":
            meters[beat] = each.numerator, each.denominator
    changes = (
        [next(run) for _, run in groupby(each.items(), lambda item: item[1])]
        for each in (tempos, meters)
    )
    return sorted(notes), *changes


@pytest.mark.parametrize("path", OPENMSX)
def test_a_real_song_to_text_and_back(cli, path):
    assert cli(path, "-o", "x.loops").status == 0
    assert cli("x.loops", "-o", "x.mid") == cli("fmt", "--check", "x.loops") == (0, b"", "")
    assert as_written("x.mid") == as_written(path)
    text = Path("x.loops").read_text()
    assert max(map(len, text.splitlines())) <= 100 and not re.search(r"(?m)^ +[\d.]+\.\d{4}", text)

    before, after = built(path), built("x.loops")
    starts = (np.sort(each.score.tempo.in_seconds(each.score.start)) for each in (before, after))
    assert np.abs(np.subtract(*starts)).max() < 1e-3
    levels = (rms(itmoc.render(each.graph, end=20).samples) for each in (before, after))
    assert abs(decibels(np.divide(*levels))) < 0.2
