"""How pieces get into and out of Python: arrays, file objects, `notes`, `convert` and notebooks."""

import base64
import inspect
import io
import re
import tempfile
from pathlib import Path
from types import SimpleNamespace

import mido
import numpy as np
import pytest
import soundfile
from helpers import EXAMPLES, RATE, cents, heard, needs, note_rows, pitch, save, score, sound
from numpy.testing import assert_allclose, assert_array_equal

import itmoc
from itmoc import Audio, Melody, sine
from itmoc.backends import BACKENDS

NOTE = sine(441, 0.1, amplitude=0.5)
TUNE = Melody("c r e", tempo=600)


@pytest.mark.parametrize(("piece", "channels"), [(NOTE, 1), (NOTE.pan(0.5), 2)])
def test_audio_has_a_length_and_is_an_array(piece, channels):
    audio = itmoc.render(piece, rate=8000)
    assert (len(audio), audio.seconds, audio.channels) == (800, 0.1, channels)
    assert np.asarray(audio) is audio.samples
    assert np.asarray(audio, float).dtype == float
    assert not np.shares_memory(np.array(audio), audio.samples)


def test_empty_audio_is_still_true():
    audio = itmoc.render(itmoc.silence(0))
    assert audio and len(audio) == 0


def pipe(data=b""):
    """A file object that cannot seek, and has no name."""
    buffer = io.BytesIO(data)
    return SimpleNamespace(read=buffer.read, write=buffer.write, getvalue=buffer.getvalue)


@pytest.mark.parametrize("opened", [io.BytesIO, pipe])
def test_file_objects_are_read(opened):
    recording = Path("tone.wav").read_bytes()
    assert_array_equal(heard(itmoc.load(opened(recording))), heard(itmoc.load("tone.wav")))
    assert_array_equal(heard(opened(score().encode())), sound(score()))
    assert_array_equal(heard(opened(b"c r e"), notation="melo", bpm=600), heard(TUNE))
    song = EXAMPLES / "korobeiniki.mid"
    assert itmoc.notes(opened(song.read_bytes())) == itmoc.notes(song)
    with pytest.raises(itmoc.CompileError, match="the limit is 9"):
        itmoc.compile(opened(score().encode()), limits=itmoc.Limits(text_bytes=9))


def test_an_open_file_keeps_its_notation_its_folder_and_its_safety():
    save("in/beep.wav", Path("tone.wav").read_bytes())
    for path in (
        save("in/a.melo", "c"),
        save("in/a.loops", score("sampler sample=beep.wav root=A4")),
    ):
        with path.open("rb") as file:
            assert_array_equal(heard(file), heard(path))
    with path.open("rb") as file, pytest.raises(itmoc.CompileError, match="is an input"):
        itmoc.convert(file, path)


@pytest.mark.parametrize("opened", [io.BytesIO, pipe])
@pytest.mark.parametrize("piece", [NOTE, TUNE, itmoc.render(NOTE)], ids=repr)
@pytest.mark.parametrize("format", [None, "flac", "mp3"])
def test_a_file_object_gets_the_bytes_of_a_file(opened, piece, format):
    piece.save(path := f"s.{format or 'wav'}", title="Tune")
    file = opened()
    file.write(b"head")
    piece.save(file, format=format, title="Tune")
    assert file.getvalue() == b"head" + Path(path).read_bytes()


def test_the_format_comes_from_the_argument_and_then_from_the_name():
    with open("a.flac", "wb") as file:
        NOTE.save(file)
    NOTE.save("b.bin", format="ogg")
    assert [soundfile.info(name).format for name in ("a.flac", "b.bin")] == ["FLAC", "OGG"]


def test_a_failed_save_writes_nothing():
    with pytest.raises(itmoc.CompileError, match="cannot hold 9000 Hz"):
        NOTE.save(file := io.BytesIO(), format="mp3", rate=9000)
    assert not file.getvalue()


@pytest.mark.parametrize("use", [itmoc.load, itmoc.render, NOTE.save, itmoc.render(NOTE).save])
def test_what_is_no_binary_file_is_refused(use):
    with tempfile.NamedTemporaryFile("w+") as wrapped:
        for file in (io.StringIO("c"), wrapped):
            with pytest.raises(TypeError, match="open as text"):
                use(file)
    with pytest.raises(TypeError, match=r"binary file object.* not int"):
        use(3)


def test_a_temporary_file_is_a_binary_file():
    """`tempfile` wraps its files, and hands their methods on through `__getattr__`."""
    with tempfile.NamedTemporaryFile() as file:
        NOTE.save(file, format="wav")
        file.seek(0)
        assert itmoc.load(file).seconds == pytest.approx(NOTE.seconds)


@pytest.mark.parametrize("name", ["canon.loops", "korobeiniki.mid", "ode.melo"])
def test_notes_are_the_rows_of_the_command(cli, name):
    rows = note_rows(cli, EXAMPLES / name, "--bpm", 77)
    notes = itmoc.notes(EXAMPLES / name, bpm=77)
    assert rows and [note._asdict() for note in notes] == [pytest.approx(row) for row in rows]


def test_notes_of_a_text_a_sound_and_a_melody():
    assert itmoc.notes(text=score(notes="1 a A4 2 50")) == [(1, 2, "a", 440, 50)]
    assert itmoc.notes(NOTE >> NOTE.gain(3)) == [
        (0, 0.1, "sine", 441, 50),
        (0.1, 0.1, "sine", 441, 150),
    ]
    assert [note.start for note in itmoc.notes(TUNE)] == [0, 0.2]
    with pytest.raises(itmoc.CompileError, match="`notes` needs the score"):
        itmoc.notes(itmoc.compile(NOTE))


@pytest.mark.parametrize(
    "format", [pytest.param(name, marks=needs("dot") if name == "svg" else ()) for name in BACKENDS]
)
def test_convert_writes_what_the_command_does(cli, format):
    path, extension = save("s.txt", score(notes="0 a A4 0.2 50")), BACKENDS[format].extensions[0]
    assert cli(path, "-o", f"a{extension}", "--bpm", 90).status == 0
    itmoc.convert(path, f"b{extension}", bpm=90)
    itmoc.convert(path, file := io.BytesIO(), format=format, bpm=90)
    files = [Path(name + extension).read_bytes() for name in "ab"] + [file.getvalue()]
    if format == "ogg":  # Each stream has a random serial number.
        files = [soundfile.read(io.BytesIO(data))[0].tobytes() for data in files]
    assert files[0] and files[0] == files[1] == files[2]


def test_convert_takes_text_and_warns_in_python():
    with pytest.warns(UserWarning, match="clips"):
        itmoc.convert(text=score("sine volume=2"), path="s.wav", end=0.5, bits=24, title="Loud")
    with soundfile.SoundFile("s.wav") as file:
        assert (file.frames, file.subtype, file.title) == (RATE // 2, "PCM_24", "Loud")
    with pytest.raises(TypeError, match="`path`"):
        itmoc.convert(text=score())


@pytest.mark.parametrize(
    "text", [score(), "c d e", "cde", "c. d/2 e", score() * 500, "a\0b"], ids=len
)
@pytest.mark.parametrize("function", [itmoc.compile, itmoc.render, itmoc.notes])
def test_a_score_in_place_of_a_path_is_told_of_text(function, text):
    with pytest.raises(itmoc.CompileError, match="give it as `text=`"):
        function(text)


def test_a_path_is_not_taken_for_a_score():
    save("my song.loops", score())
    with pytest.raises(itmoc.CompileError, match=r"did you mean `my song\.loops`"):
        itmoc.compile("my snog.loops")
    assert itmoc.compile(str(save("c d e", score()))).frames == RATE


def shown(piece):
    """The type and the bytes of the sound in a notebook's player."""
    kind, data = re.search(r'"data:audio/(\w+);base64,(.*)"', piece._repr_html_()).groups()
    return kind, base64.b64decode(data)


def test_a_melody_saves_plays_and_shows(monkeypatch, capsys):
    TUNE.save("s.wav", bits="float")
    assert_allclose(soundfile.read("s.wav")[0], heard(TUNE))
    assert shown(TUNE) == ("wav", itmoc.render(TUNE).to_bytes())
    TUNE.save("s.mid")
    tempos = [event.tempo for event in mido.MidiFile("s.mid") if event.type == "set_tempo"]
    assert tempos == [mido.bpm2tempo(600)]
    monkeypatch.setenv("ITMOC_AUDIO", "none")
    TUNE.play()
    assert "no audio device" in capsys.readouterr().err


def test_four_minutes_of_the_hardest_sound_take_under_8_mb_of_a_notebook():
    noise = np.random.default_rng(1).uniform(-0.5, 0.5, (12 * RATE, 2)).astype(np.float32)
    assert len(Audio(noise, RATE)._repr_html_()) * 240 / 12 < 8e6


def test_a_long_sound_at_any_rate_is_shown_as_mp3():
    kind, data = shown(itmoc.render(sine(441, 6, amplitude=0.5), rate=192_000))
    samples, rate = soundfile.read(io.BytesIO(data))
    assert kind == "mpeg" and len(samples) / rate == pytest.approx(6, abs=0.1)
    assert cents(pitch(samples, rate), 441) < 1


@pytest.mark.parametrize("name", itmoc.__all__)
def test_every_public_name_has_a_docstring(name):
    value = getattr(itmoc, name)
    assert value.__doc__ and not value.__doc__.startswith(f"{name}(")  # NamedTuple makes one up.
    for key, member in inspect.getmembers(value) if inspect.isclass(value) else ():
        if not key.startswith("_") and (inspect.isfunction(member) or isinstance(member, property)):
            assert inspect.getdoc(member), key
