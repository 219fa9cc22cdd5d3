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
    """A kit comes back as an instrument for each drum, and a MIDI file does not wait for its ring."""
    assert cli(path, "-o", "x.mid").status == 0
    before = by_key(row for row in note_rows(cli, path) if row["instrument"] != "drums")
    names = {track.name for track in mido.MidiFile("x.mid", charset="utf-8").tracks}
    after = by_key(row for row in note_rows(cli, "x.mid") if row["instrument"] in names - {"drums"})
    assert before.keys() == after.keys()
    for key, notes in before.items():
        start, end = notes[:, 0], notes.sum(axis=1)
        alone = ((start[:, None] < end - 1e-6) & (start < end[:, None] - 1e-6)).sum(axis=1) == 1
        assert np.abs(after[key][:, 0] - start).max() < 1e-3
        assert np.abs(after[key] - notes)[alone].max(initial=0) < 1e-3
    ringing = itmoc.compile(path).frames / 44100 - mido.MidiFile("x.mid").length
    assert -1e-3 < ringing < (0.5 if "drums" in names else 1e-3)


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
    assert lines[-3:-1] == [
        "pattern main resolution 1 length=5",
        "    0 @melody velocity=139.33751",
    ]
    assert lines[lines.index("pattern melody resolution 3") :][1:6:4] == [
        "    0 melody C4  3 25.1189",
        "    6 melody G#4 6     100",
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


def played(path):
    """Each message of a MIDI file, after its time in seconds."""
    messages = list(mido.MidiFile(path))
    return list(zip(np.cumsum([message.time for message in messages]), messages, strict=True))


def test_gm_instruments_keep_their_programs_and_a_kit_is_on_channel_10(cli):
    others = "instrument b gm program=34 bank=8 end instrument kit gm program=drums end"
    notes = '0 a A4 1 50 0 b E2 1 50 0 kit kick "x.o" 80 1 kit snare+open-hat 0 80'
    assert cli(save("s.txt", score("gm program=violin", notes, others)), "-o", "x.mid") == (
        0,
        b"",
        "",
    )
    found = {}
    for track in mido.MidiFile("x.mid").tracks:
        (channel,) = {m.channel for m in track if not m.is_meta}
        (program,) = (m.program for m in track if m.type == "program_change")
        banks = [m.value for m in track if m.type == "control_change" and m.control == 0]
        found[track.name] = channel, program, banks, [m.note for m in track if m.type == "note_on"]
    assert found == {
        "a": (0, 40, [], [69]),
        "b": (1, 33, [8], [40]),
        "kit": (9, 0, [], [36, 38, 46, 36]),
    }


def test_the_meter_is_kept(cli):
    path = save(
        "s.txt", score(notes="0 a A4 9 50 6 master meter=6/8", extra="master meter=3/4 end")
    )
    assert cli(path, "-o", "x.mid") == (0, b"", "")
    meters = [
        (t, m.numerator, m.denominator) for t, m in played("x.mid") if m.type == "time_signature"
    ]
    assert meters == [(0, 3, 4), (pytest.approx(6), 6, 8)]


@pytest.mark.parametrize("goal", [20, 59, 400])
def test_a_tempo_ramp_keeps_every_note_within_a_millisecond(cli, goal):
    beats = np.arange(96) / 3
    notes = " ".join(f"{third}/3 a A4 1/4 50" for third in range(96))
    assert (
        cli(
            save("s.txt", score(notes=f"{notes} 0 master bpm={goal} over=32")), "-o", "x.mid"
        ).status
        == 0
    )
    slope = (goal - 60) / 32
    starts = [time for time, message in played("x.mid") if message.type == "note_on"]
    assert starts == pytest.approx(60 * np.log1p(slope * beats / 60) / slope, abs=1e-3)


def test_what_midi_does_not_hold_is_named(cli):
    run = cli(save("s.txt", score(notes="0 a A4>C5 1 50 0 a volume=0 over=1")), "-o", "x.mid")
    assert run.status == 0 and "does not have: changes of `volume`, slides" in run.err
