import mido
import numpy as np
import pytest
from helpers import EXAMPLES, OPENMSX, RATE, cents, corpus, midi, note_rows, pitch, rms, save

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
        (["00 90 45 7f 64 ff 01 00", "7f ff 01 00"], {}, [(0, 0.5)]),
        (["00 90 45 7f 81 48 45 00", "64 ff 51 03 0f 42 40"], {}, [(0, 1.5)]),
        (["00 ff 51 03 0f 42 40 00 90 45 7f 64 45 00", "00 90 45 7f 64 45 00"], {"kind": 2}, [(0, 1), (1, 0.5)]),
        (["00 ff 51 03 0f 42 40 00 90 45 7f 64 45 00"], {"division": 0xE728}, [(0, 0.1)]),
    ],
    ids=["running status", "first in first out", "sysex", "pedal", "all notes off", "hanging", "tempo", "type 2", "SMPTE"],
)  # fmt: skip
def test_timing(cli, tracks, options, expected):
    assert times(cli, midi(*tracks, **options)) == expected


def test_levels_pan_and_length(cli):
    path = midi("00 b0 07 40 00 0b 60 00 0a 00 00 90 45 50 32 b0 07 00 32 90 45 00 64 ff 01 00")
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
    run = cli(path, "-o", "/dev/null", "--rate", 8000)
    assert run.status == (path.stem in REFUSED), run.err
    assert REFUSED.get(path.stem, "") in run.err
    if path.stem in ("test-non-midi-track", "test-running-status-sysex", "test-c-major-scale"):
        keys = [round(69 + 12 * np.log2(row["frequency"] / 440)) for row in note_rows(cli, path)]
        assert keys == [60, 62, 64, 65, 67, 69, 71, 72]


@pytest.mark.parametrize("path", OPENMSX)
def test_real_songs_do_not_clip_and_start_their_notes_as_mido_does(path):
    from itmoc.files.inputs import Disk
    from itmoc.options import Options
    from itmoc.pipeline import build, job_for

    now, starts = 0, []
    for message in mido.MidiFile(path):
        now += message.time
        if message.type == "note_on" and message.velocity:
            starts.append(now)
    graph, score, _ = build(job_for(str(path), Options(), Disk(itmoc.Limits())))
    assert np.abs(np.sort(score.tempo.in_seconds(score.start)) - starts).max() < 1e-6
    assert 0.1 < np.abs(itmoc.render(graph).samples).max() < 1
