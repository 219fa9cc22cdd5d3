"""The title and the artist, as other people's readers find them."""

import io
import wave
from pathlib import Path

import mido
import mutagen
import numpy as np
import pytest
import soundfile
from helpers import score
from numpy.testing import assert_array_equal

import itmoc

TAGS = [("Night bus", "Me"), ("Подмосковные вечера", "Соловьёв-Седой"), ("曲 🎵", "Ж" * 200)]
FORMATS = ["wav", "flac", "ogg", "mp3"]


def tagged(title, artist):
    return score(notes="0 a A4 0.3 50", extra=f'master title="{title}" artist="{artist}" end')


def tags_in(path):
    tags = mutagen.File(path).tags
    names = ("TIT2", "TPE1") if Path(path).suffix in (".wav", ".mp3") else ("title", "artist")
    return tuple(tags[name][0] for name in names)


@pytest.mark.parametrize("tags", TAGS)
@pytest.mark.parametrize("format", FORMATS)
def test_mutagen_finds_the_tags_and_the_sound_is_the_same(cli, format, tags):
    assert cli("-e", tagged(*tags), "-o", f"tagged.{format}").status == 0
    assert cli("-e", score(notes="0 a A4 0.3 50"), "-o", f"bare.{format}").status == 0
    assert tags_in(f"tagged.{format}") == tags
    assert not {"title", "artist", "TIT2", "TPE1"} & set(mutagen.File(f"bare.{format}").keys())
    assert_array_equal(soundfile.read(f"tagged.{format}")[0], soundfile.read(f"bare.{format}")[0])


@pytest.mark.parametrize("tags", TAGS)
def test_a_wav_file_has_them_as_info_too(cli, tags):
    assert cli("-e", tagged(*tags)).status == 0
    with soundfile.SoundFile("out.wav") as file:
        assert (file.title, file.artist) == tags


@pytest.mark.parametrize("tags", TAGS)
def test_a_midi_file_has_them_as_its_name_and_copyright(cli, tags):
    assert cli("-e", tagged(*tags), "-o", "s.mid").status == 0
    events = {event.type: event for event in mido.MidiFile("s.mid", charset="utf-8").tracks[0]}
    assert (events["track_name"].name, events["copyright"].text) == tags


def test_a_wav_file_with_no_tags_is_only_its_sound(cli):
    data = cli("-e", score(), "-o", "-").data
    with wave.open(expected := io.BytesIO(), "wb") as file:
        file.setparams((1, 2, 44100, 0, "NONE", ""))
        file.writeframes(data[44:])
    assert data == expected.getvalue() and len(data) == 44 + 2 * 44100


def test_they_last_through_json_and_python(cli):
    assert cli("-e", tagged(*TAGS[1]), "-o", "s.json").status == 0
    itmoc.render("s.json").save("s.flac")
    itmoc.render("s.json").save("other.flac", title="Other")
    itmoc.load(np.full(999, 0.1)).save("sound.ogg", title="Звук", artist="Я")
    assert tags_in("s.flac") == TAGS[1]
    assert tags_in("other.flac") == ("Other", TAGS[1][1])
    assert tags_in("sound.ogg") == ("Звук", "Я")
