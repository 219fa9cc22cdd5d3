import os

import mido
import numpy as np
import pytest
from helpers import EXAMPLES, OPENMSX, RATE, built, cents, corpus, midi, note_rows, pitch, rms, save

import itmoc

REFUSED = {"test-empty-file": "the file is empty", "test-not-a-midi-file": "not a MIDI file"}


def times(cli, path):
    return [(row["start"], row["duration"]) for row in note_rows(cli, path)]


@pytest.mark.parametrize(
    ("tracks", "options", "expected"),
    [
        (["00 90 45 7f 64 45 00"], {"kind": 0}, [(0, 0.5)]),
        (["00 90 45 7f 64 45 7f 32 80 45 00 64 45 00"], {}, [(0, 0.75), (0.5, 0.75)]),
        (["00 90 45 7f 64 f0 01 f7 00 45 00"], {}, [(0, 0.5)]),
        (["00 b0 40 7f 00 90 45 7f 32 45 00 64 b0 40 00"], {}, [(0, 0.75)]),
        (["00 90 45 7f 64 b0 7b 00 64 b0 07 00"], {}, [(0, 0.5)]),
        (["00 90 45 7f 64 ff 01 00", "7f ff 01 00"], {}, [(0, 0.635)]),
        (["00 90 45 7f 0a b0 42 7f 00 90 40 7f 0a 45 00 00 40 00 50 b0 42 00"], {}, [(0, 0.5), (0.05, 0.05)]),
        (["00 90 45 7f 00 b0 42 7f 00 40 7f 0a 90 45 00 0a b0 42 00 50 40 00"], {}, [(0, 0.5)]),
        (["00 80 45 40 00 90 45 7f 64 45 7f 32 45 00 64 ff 01 00"], {}, [(0.5, 0.25)]),
        (["00 80 45 40 00 90 45 7f 64 45 00 00 45 7f 32 45 00"], {}, [(0, 0.5), (0.5, 0.25)]),
        (["00 80 45 40 00 90 45 7f 64 45 00 00 45 7f 64 45 7f 32 45 00"], {}, [(1, 0.25)]),
        (["00 90 45 7f 64 f0 05 7e 7f 09 01 f7 64 ff 01 00"], {}, [(0, 0.5)]),
        (["00 99 31 7f 02 31 00"], {}, [(0, 1.1)]),
        (["00 90 45 7f 81 48 45 00", "64 ff 51 03 0f 42 40"], {}, [(0, 1.5)]),
        (["00 ff 51 03 0f 42 40 00 90 45 7f 64 45 00", "00 90 45 7f 64 45 00"], {"kind": 2}, [(0, 1), (1, 0.5)]),
        (["00 ff 51 03 0f 42 40 00 90 45 7f 64 45 00"], {"division": 0xE728}, [(0, 0.1)]),
    ],
    ids=["running status", "first in first out", "sysex", "pedal", "all notes off", "hanging", "sostenuto", "both pedals", "off then on", "stray off", "two of no length", "reset", "drum", "tempo", "type 2", "SMPTE"],
)  # fmt: skip
def test_timing(cli, tracks, options, expected):
    assert times(cli, midi(*tracks, **options)) == expected


def test_levels_pan_and_length(cli):
    path = midi("00 b0 07 40 00 0b 60 00 0a 00 00 90 45 50 32 b0 07 20 32 90 45 00 64 ff 01 00")
    (row,) = note_rows(cli, path)
    assert row["velocity"] == pytest.approx(100 * (64 * 96 * 80 / 127**3) ** 2)
    samples = itmoc.render(path).samples
    assert samples.shape == (RATE, 2) and not samples[:, 1].any()
    assert cents(pitch(samples[: RATE // 2, 0]), 440) < 1


@pytest.mark.parametrize(
    ("name", "encoding"), [("Flûte", "cp1252"), ("Скрипка", "cp1251"), ("Бас", "utf-8")]
)
def test_track_names(cli, name, encoding):
    raw = name.encode(encoding)
    assert (
        note_rows(cli, midi(f"00 ff 03 {len(raw):02x} {raw.hex()} 00 90 45 7f 64 45 00"))[0][
            "instrument"
        ]
        == name
    )


def test_every_family_is_in_tune_and_about_as_loud():
    levels = []
    for program in range(0, 112, 8):
        samples = itmoc.render(midi(f"00 c0 {program:02x} 00 90 39 64 64 39 00")).samples
        assert cents(pitch(samples), 220) < 15
        levels.append(rms(samples))
    assert max(levels) < 2.5 * min(levels)


def test_own_patches(cli):
    patches = save("mine/p.loops", """
        instrument program-2 sine end
        instrument kick sampler sample=tone.wav root=C5 end
        instrument beep sine end
        instrument pianno saw end
        pattern kit 10 38 beep A5 2.5 50 end""")  # fmt: skip
    path = midi(
        "00 c0 01 00 b0 07 7f 00 b9 07 7f 00 90 45 7f 64 45 00 00 99 24 7f 64 26 7f 64 26 00"
    )
    audio = itmoc.render(path, patches=patches)
    note, kick, snare = audio.samples.reshape(3, -1)
    assert rms(note) == pytest.approx(0.5**0.5, rel=1e-3)
    assert cents(pitch(kick[:2000]), 441) < 1 and cents(pitch(snare[:5000]), 880) < 1
    assert [(each.code, each.hint) for each in audio.diagnostics] == [
        ("unused-instrument", "did you mean `piano`?")
    ]
    assert len(itmoc.render(EXAMPLES / "korobeiniki.mid", rate=4000, end=1).samples) == 4000


@pytest.mark.parametrize("path", corpus("midi/*.mid"))
def test_the_corpus_renders_or_says_why(cli, path):
    run = cli(path, "-o", os.devnull, "--rate", 8000)
    assert run.status == (path.stem in REFUSED), run.err
    assert REFUSED.get(path.stem, "") in run.err
    if path.stem in ("test-non-midi-track", "test-running-status-sysex", "test-c-major-scale"):
        keys = [round(69 + 12 * np.log2(row["frequency"] / 440)) for row in note_rows(cli, path)]
        assert keys == [60, 62, 64, 65, 67, 69, 71, 72]


@pytest.mark.parametrize("path", OPENMSX)
def test_real_songs_do_not_clip_and_start_their_notes_as_mido_does(path):
    now, starts = 0, []
    for message in mido.MidiFile(path):
        now += message.time
        if message.type == "note_on" and message.velocity:
            starts.append(now)
    graph, score, _ = built(path)
    assert np.abs(np.sort(score.tempo.in_seconds(score.start)) - starts).max() < 1e-6
    assert 0.1 < np.abs(itmoc.render(graph).samples).max() < 1


GS_ON, XG_ON = "00 f0 0a 41 10 42 12 40 00 7f 00 41 f7", "00 f0 08 43 10 4c 00 00 7e 00 f7"


@pytest.mark.parametrize(
    ("setting", "channel", "plays"),
    [
        (f"{GS_ON} 00 f0 0a 41 10 42 12 40 1a 15 02 0f f7", 10, "snare"),
        (f"{GS_ON} 00 f0 0a 41 10 42 12 40 10 15 00 1b f7", 9, "piano"),
        (f"00 f0 0a 41 10 42 12 40 11 15 02 18 f7 {GS_ON}", 0, "piano"),
        (f"{XG_ON} 00 b8 00 7f 00 c8 00", 8, "snare"),
        (f"{XG_ON} 00 b9 00 00 00 c9 00", 9, "snare"),
        (f"{XG_ON} 00 f0 08 43 10 4c 08 03 07 01 f7", 3, "snare"),
        ("00 b8 00 7f 00 c8 00", 8, "piano"),
        ("00 b9 00 00 00 c9 00", 9, "snare"),
        ("00 b0 00 78 00 c0 00", 0, "snare"),
        ("00 b9 00 79 00 c9 00", 9, "piano"),
        ("00 ff 21 01 01", 9, "snare"),
    ],
)
def test_which_parts_are_drums(cli, setting, channel, plays):
    (row,) = note_rows(cli, midi(f"{setting} 00 9{channel:x} 26 7f 64 26 00"))
    assert row["instrument"] == plays


def test_each_port_has_its_own_channels(cli):
    tracks = (
        f"00 ff 21 01 {port} 00 c0 {program} 0a 90 45 7f 64 45 00"
        for port, program in (("00", "28"), ("01", "20"))
    )
    assert [row["instrument"] for row in note_rows(cli, midi(*tracks))] == ["strings", "bass"]


def test_each_drum_is_a_stem_and_rings_past_the_end(cli):
    assert cli(midi("00 99 24 64 00 31 64 01 31 00"), "--stems", "stems").status == 0
    assert sorted(os.listdir("stems")) == ["cymbal.wav", "kick.wav"]
    assert rms(itmoc.render("x.mid", solo="cymbal").samples[RATE:]) > 0


@pytest.mark.parametrize("name", ["song.rmi", "song.mid", "song.bin"])
def test_wrapped_files(cli, name):
    data = midi("00 90 45 7f 64 45 00").read_bytes()
    riff = (
        b"RIFF\0\0\0\0RMIDDISP\1\0\0\0x\0data" + len(data).to_bytes(4, "little") + data + b"\0LIST"
    )
    mac = b"\0\4song".ljust(83, b"\0") + len(data).to_bytes(4) + bytes(41) + data + b"MTrk" * 9
    assert times(cli, save(name, riff)) == times(cli, save(name, mac)) == [(0, 0.5)]


def test_the_tempo_flag_replaces_the_tempo_that_lasts_longest(cli):
    path = midi("00 90 45 7f 64 45 00 00 ff 51 03 0f 42 40 00 90 45 7f 64 45 00")
    rows = note_rows(cli, path, "--bpm", 120)
    assert [(row["start"], row["duration"]) for row in rows] == [(0, 0.25), (0.25, 0.5)]


def test_the_score_keeps_what_a_sound_bank_needs():
    score = built(
        midi("00 b0 00 08 00 c0 04 00 c9 10 00 90 45 7f 00 99 24 7f 32 b0 01 40 32 4a 10")
    ).score
    keys, kit = score.instruments
    assert [(each.wave.bank, each.wave.number) for each in (keys, kit)] == [(8, 5), (128, 17)]
    curves = {
        number: [list(times), list(values)]
        for number, (times, values) in keys.midi.controllers.items()
    }
    assert curves == {0: [[0], [8]], 1: [[0, 0.5], [0, 64]], 74: [[0, 1], [64, 16]]}


@pytest.mark.parametrize(
    ("events", "listed"),
    [
        (
            "00 e0 00 40 00 b0 5b 00 00 4a 40 00 41 00 00 03 55 00 a0 45 00 00 f0 05 7e 7f 06 01 f7",
            None,
        ),
        ("00 b1 02 40 00 b0 5b 40 00 5d 40", None),
        ("00 b0 5e 32 00 5e 00 00 a0 45 09 00 b0 7e 00 00 7f 00", None),
        ("00 b0 5b 28 00 41 7f 00 90 40 01 00 a0 40 09", "key pressure, portamento"),
        ("00 b0 63 01 00 62 08 00 06 70", "other parameters"),
        ("00 f0 0a 41 10 42 12 40 11 40 00 6f f7", "system exclusive messages"),
    ],
)
def test_the_warning_lists_only_what_would_have_been_heard(events, listed):
    found = itmoc.compile(midi(f"{events} 00 90 45 7f 64 45 00 00 b0 7b 00 00 43 7f")).diagnostics
    assert [each.message for each in found] == ([f"not played: {listed}"] if listed else [])
