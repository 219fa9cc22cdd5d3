"""`--effects`: a MIDI file's reverb and chorus, against those effects applied to its dry sound."""

from pathlib import Path

import numpy as np
import pytest
from helpers import RATE, faults, heard, midi, rms, save, score
from tiny_banks import one_zone

import itmoc

NOTE = "00 90 45 7f 64 45 00"
REST = "64 ff 01 00"
GS_RESET = "00 f0 0a 41 10 42 12 40 00 7f 00 41 f7"
PLAYERS = {"patches": {}, "bank": {"soundfont": "b.sf2"}, "wave": {"wave": "saw"}}


@pytest.fixture(autouse=True)
def _bank():
    save("b.sf2", one_zone())


def text_of(cli, song, *flags):
    run = cli(song, "--effects", "--emit", "loops", *flags)
    assert (run.status, run.err) == (0, "")
    return run.out


@pytest.mark.parametrize("player", PLAYERS)
@pytest.mark.parametrize(
    ("events", "room", "chorus"),
    [
        ("", 40, 0),
        ("00 b0 5b 7f 00 5d 40", 127, 64),
        ("00 b0 5b 00 00 5d 7f 00 79 00", 0, 127),
        (f"00 b0 5b 00 00 5d 7f {GS_RESET}", 40, 0),
        ("00 b1 5b 7f 00 5d 7f", 40, 0),
    ],
    ids=["unset", "set", "controllers reset", "GS reset", "another channel"],
)
def test_each_controller_is_a_send(player, events, room, chorus):
    song, options = midi(f"{events} 00 b0 0a 40 {NOTE} {REST}"), PLAYERS[player]
    both = heard(song, effects=True, **options)
    dry = heard(
        song, effects=True, mute=["room"] * bool(room) + ["chorus"] * bool(chorus), **options
    )
    plain = heard(song, **options).reshape(len(dry), -1)
    assert np.allclose(dry, plain * (1 if plain.shape[1] == 2 else np.sqrt(0.5)), atol=1e-6)

    itmoc.Audio(dry[:, 0].copy(), RATE).save("dry.wav", bits="float")
    source = itmoc.load("dry.wav").gain(np.sqrt(2)).pan(0)
    wet = room * heard(source.room(mix=1))[: len(dry)]
    wet += chorus * heard(source.chorus(mix=1))[: len(dry)]
    expected = dry + 0.5 * wet / 127
    assert rms(both - expected) < 0.005 * rms(both - dry)


def test_a_song_that_sends_nothing_is_as_it_was():
    song = midi(f"00 b0 5b 00 {NOTE}")
    assert np.array_equal(heard(song, effects=True), heard(song))


def test_without_the_flag_the_controllers_change_nothing_and_draw_no_warning():
    audio = itmoc.render(midi(f"00 b0 5b 7f 00 5d 7f {NOTE}"))
    assert not audio.diagnostics and np.array_equal(audio.samples, heard(midi(NOTE)))


@pytest.mark.parametrize("player", ["patches", "bank"])
def test_a_send_follows_its_controller_during_a_note(player):
    def chorus(events):
        return heard(midi(events), effects=True, solo="chorus", **PLAYERS[player])

    late, always = (
        chorus(f"00 b0 5d {n} 00 90 45 7f 64 b0 5d 7f 64 90 45 00") for n in ("00", "7f")
    )
    settled = round(0.55 * RATE)
    assert not late[: RATE // 2].any() and rms(late) > 1e-3
    assert np.allclose(late[settled:], always[settled:], atol=1e-6)


def test_text_has_the_buses_and_sends_and_sounds_the_same(cli):
    fade = " ".join(f"02 b0 5b {value:02x}" for value in range(41, 100))
    song = midi(f"00 90 45 7f {fade} 20 5d 7f 20 90 45 00", "00 b9 5b 7f 00 99 24 7f 10 26 7f")
    text = text_of(cli, song)
    assert "bus room" in text and "bus chorus" in text and "send room gain=0.315" in text
    assert 0 < text.count("room.gain=") < 6
    original, again = heard(song, effects=True), heard(save("s.loops", text))
    frames = min(len(original), len(again))
    assert rms(original[:frames] - again[:frames]) < 0.01 * rms(original)


def test_a_track_gives_up_the_name_of_a_bus(cli):
    song = midi(f"00 ff 03 06 {b'chorus'.hex()} 00 b0 5d 40 {NOTE}")
    assert cli(song, "--effects", "--stems", "stems").status == 0
    assert {each.stem for each in Path("stems").iterdir()} == {"chorus-2", "chorus", "room"}
    assert heard(save("s.loops", text_of(cli, song))).any()


def test_the_flag_is_only_for_midi(cli):
    run = cli(save("s.loops", score("gm")), "--effects")
    assert run.status == 2 and "is for MIDI files" in run.err
    assert cli(midi(NOTE), "--effects", "-o", "s.json").status == 0
    assert np.array_equal(heard("s.json"), heard("x.mid", effects=True))
    assert faults("s.json", effects=True)[0].code == "needs-score"
