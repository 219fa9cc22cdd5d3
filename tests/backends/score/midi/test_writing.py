"""MIDI files that we write, as mido reads them and as they sound when read back."""

import mido
import numpy as np
import pytest
from helpers import CHIP, RATE, heard, midi, note_rows, pitch_along, rms, save, score, sound


def played(path):
    """Each message of a MIDI file, after its time in seconds."""
    messages = list(mido.MidiFile(path))
    return list(zip(np.cumsum([message.time for message in messages]), messages, strict=True))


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


def test_a_waltz_keeps_its_title_its_meter_and_its_tempos(cli):
    conductor = "00 ff 03 05 57 61 6c 74 7a 00 ff 58 04 03 02 18 08 82 2c ff 51 03 0a ae 60"
    assert cli(midi(conductor, "00 90 45 7f 84 58 45 00"), "-o", "y.mid") == (0, b"", "")
    found = [
        (time, *list(m.dict().values())[1:3])
        for time, m in played("y.mid")
        if m.type in ("set_tempo", "time_signature")
    ]
    assert [each[:2] for each in found] == [(0, 500_000), (0, 3), (pytest.approx(1.5), 700_000)]
    assert mido.MidiFile("y.mid").tracks[0].name == "Waltz"


def test_overlapping_notes_of_one_key_end_together(cli):
    assert (
        cli(save("s.txt", score(notes="0 a C4 4 40 1 a C4 1 40 4 a C4 1 40")), "-o", "x.mid").status
        == 0
    )
    notes = [
        (round(time, 3), m.type[5:]) for time, m in played("x.mid") if m.type.startswith("note")
    ]
    assert notes == [(0, "on"), (1, "on"), (4, "off"), (4, "off"), (4, "on"), (5, "off")]


def test_past_15_instruments_on_one_key_there_are_ports(cli):
    band = " ".join(f"instrument i{i} gm program={i + 1} end" for i in range(40))
    text = f"bpm 60 {band} pattern main 1 {' '.join(f'0 i{i} C4 {i + 1} 9' for i in range(40))} end"
    assert "shared-channels" in cli(save("s.txt", text), "-o", "x.mid").err
    places = {
        (track[[m.type for m in track].index("midi_port")].port, track[-2].channel)
        for track in mido.MidiFile("x.mid").tracks
    }
    assert len(places) == 40 and {channel for _, channel in places} == set(range(16)) - {9}
    assert [row["duration"] for row in note_rows(cli, "x.mid")] == list(range(1, 41))


def test_fades_and_pans_come_back(cli):
    notes = "0 a A4 4 80 0 a pan=1 over=3 1 a volume=0.02 over=2 3 master volume=0.5"
    text = score("gm program=flute volume=0.2 pan=-1", notes)
    assert cli(save("s.txt", text), "-o", "x.mid") == (0, b"", "")
    before, after = (
        [[rms(side) for side in part.T] for part in np.split(each, 40)]
        for each in (sound(text, patches=CHIP), heard("x.mid", patches=CHIP))
    )
    assert np.array(after) == pytest.approx(np.array(before), abs=0.02 * np.max(before))


@pytest.mark.parametrize(
    ("keys", "notes"),
    [
        ("", "0 a A4>A6 1 50 1 a A5 1 50"),
        ("bend=-1", "0 a A4 2 50 0.5 a bend=7 over=1"),
        ("vibrato=0.3 vibrato_rate=4 vibrato_delay=0.2", "0 a A4 1 50 1 a A5>A4 1 50"),
        ("pitch_from=5 pitch_time=0.5", "0 a A4 1 50 1 a A5 1 50"),
    ],
)
def test_moving_pitch_comes_back_as_a_bend(cli, keys, notes):
    text = score(f"sine {keys}", notes)
    assert cli(save("s.txt", text), "-o", "x.mid") == (0, b"", "")
    for note in (slice(0, RATE), slice(RATE, 2 * RATE)):
        before, after = (
            pitch_along(each[note])[4410:-4410]
            for each in (sound(text), heard("x.mid", wave="sine"))
        )
        assert np.abs(12 * np.log2(after / before)).max() < 0.15


def test_in_chords_a_slide_is_left_out_and_a_bend_is_not(cli):
    run = cli(save("s.txt", score(notes="0 a A4>C5+E4 1 30 0.5 a bend=1")), "-o", "x.mid")
    assert run.status == 0 and "slides and vibrato, where notes overlap" in run.err
    assert [(time, m.pitch) for time, m in played("x.mid") if m.type == "pitchwheel"] == [
        (0, 0),
        (pytest.approx(0.5), 4096),
    ]


@pytest.mark.parametrize("bpm", [4, 1000, 50_000])
def test_bars_line_up_at_any_tempo_that_midi_holds(cli, bpm):
    text = score(notes="1 master bpm=80 4 a A4 1 50").replace("bpm 60", f"bpm {bpm}")
    assert cli(save("s.txt", text), "-o", "x.mid") == (0, b"", "")
    song = mido.MidiFile("x.mid")
    assert sum(each.time for each in song.tracks[0]) == 5 * song.ticks_per_beat
    assert song.length == pytest.approx(60 / bpm + 3, abs=1e-3)


def test_rounding_a_tempo_does_not_add_up(cli):
    text = score(notes="9000 a A4 1 50").replace("bpm 60", "bpm 140")
    assert cli(save("s.txt", text), "-o", "x.mid") == (0, b"", "")
    assert mido.MidiFile("x.mid").length == pytest.approx(9001 * 60 / 140, abs=1e-3)


def test_a_note_of_no_length_stays_silent(cli):
    text = score("gm", "0 a C4 0 100 0 a C4 4 10 2 a C4 0 100")
    assert cli(save("s.txt", text), "-o", "x.mid").status == 0
    assert [(row["duration"], round(row["velocity"])) for row in note_rows(cli, "x.mid")] == [
        (4, 10)
    ]


@pytest.mark.parametrize("bank", [1, 120, 121, 127])
def test_a_bank_comes_back(cli, bank):
    assert cli(save("s.txt", score(f"gm program=flute bank={bank}")), "-o", "x.mid") == (0, b"", "")
    assert f"program=flute bank={bank} " in cli("x.mid", "--emit", "loops").out
    assert "does not have: bank 300" in cli(save("s.txt", score("gm bank=300")), "-o", "x.mid").err


def test_the_wheel_and_pressure_come_back(cli):
    assert cli(midi("00 b0 01 7f 00 d0 7f 00 90 45 7f 00 48 7f 64 b0 7b 00"), "-o", "y.mid") == (
        0,
        b"",
        "",
    )
    assert "vibrato=1 " in cli("y.mid", "--emit", "loops").out


def test_the_controllers_of_a_tick_come_between_its_note_offs_and_its_note_ons(cli):
    """A player applies them in order, so a note would otherwise start at the old volume and pitch."""
    text = score(notes="0 a A4 1 50 1 a C5 1 50 1 a volume=0.25 pan=1 bend=1")
    assert cli(save("s.txt", text), "-o", "x.mid").status == 0
    at_one_second = [m.type for time, m in played("x.mid") if round(time, 4) == 1]
    assert at_one_second == [
        "note_off",
        "control_change",
        "control_change",
        "pitchwheel",
        "note_on",
    ]
