import os
import struct
import warnings
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import cents, corpus, decibels, faults, needs_posix, pitch, rms, save, score
from numpy.testing import assert_allclose
from scipy.io import wavfile

import itmoc
from itmoc.files.decoding import decode

PLAY = score("sampler sample=x root=A4")
REFUSED = ("24bit-4byte", "no-data", "incomplete-chunk")


def record(format="WAV", subtype="PCM_16", rate=44100, channels=1, endian="FILE"):
    tone = 0.5 * np.sin(2 * np.pi * 440 * np.arange(rate) / rate)
    weights = np.linspace(0.5, 1.5, channels) if channels > 1 else [1]
    soundfile.write("x", np.outer(tone, weights), rate, subtype, endian, format)
    return Path("x").read_bytes()


def is_the_tone(samples):
    return cents(pitch(samples), 440) < 1 and abs(decibels(rms(samples) / 0.5**1.5)) < 0.3


@pytest.mark.parametrize(
    "kind",
    [
        *(("WAV", subtype) for subtype in ("PCM_U8", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "IMA_ADPCM")),
        ("WAV", "PCM_16", 8000, 2, "BIG"), ("WAV", "PCM_24", 11025, 1, "BIG"), ("WAVEX", "PCM_24", 96000, 6),
        ("RF64", "PCM_16"), ("RF64", "FLOAT"), ("FLAC", "PCM_24", 48000, 2), ("OGG", "VORBIS"),
        ("AIFF", "PCM_16", 22050), ("MP3", "MPEG_LAYER_III"),
    ],
    ids=str,
)  # fmt: skip
def test_formats(kind, capfd):
    record(*kind)
    audio = itmoc.render(text=PLAY)
    assert is_the_tone(audio.samples) and not audio.diagnostics and not capfd.readouterr().err


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24"])
@pytest.mark.parametrize("size", [0, 0xFFFFFFFF, None])
def test_extra_chunks_and_unset_sizes(subtype, size):
    data = bytearray(record(subtype=subtype))
    data[36:36] = b"LIST\3\0\0\0abc\0"
    if size is None:
        data += b"id3 \4\0\0\0loud"
    for offset in (4, 52) if size is not None else (4,):
        struct.pack_into("<I", data, offset, len(data) - 8 if size is None else size)
    save("x", bytes(data))
    assert len(decode(bytes(data), itmoc.Limits()).frames) == 44100
    audio = itmoc.render(text=PLAY)
    assert is_the_tone(audio.samples) and not audio.diagnostics


@pytest.mark.parametrize(
    "kind",
    [
        ("WAV", "PCM_16"),
        ("WAV", "PCM_24"),
        ("RF64", "FLOAT"),
        ("AIFF", "PCM_16"),
        ("FLAC", "PCM_16"),
    ],
    ids=str,
)
def test_a_cut_off_file_plays_what_is_there(kind):
    data = record(*kind)
    save("x", data[: len(data) // 2 + 1])
    audio = itmoc.render(text=PLAY)
    (warning,) = audio.diagnostics
    assert (warning.code, warning.span.text) == (
        "cut-off-sample",
        "sample=x",
    ) and "is cut off" in warning.message
    assert is_the_tone(audio.samples[:12000]) and not audio.samples[23000:].any()


def test_a_flac_that_does_not_give_its_length():
    data = bytearray(record("FLAC"))
    data[22:26] = bytes(4)
    recording = decode(bytes(data), itmoc.Limits())
    assert (len(recording.frames), recording.cut_off) == (44100, False)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: os.mkdir("x"), "a folder"),
        pytest.param(lambda: os.mkfifo("x"), "a pipe", marks=needs_posix("named pipes")),
        (lambda: save("x", ""), "it is not WAV"),
        (lambda: soundfile.write("x", np.zeros(0), 8000, format="WAV"), "no frames"),
        (lambda: save("x", record()[:40] + b"\0\0\0\0LIST\2\0\0\0ab"), "no frames"),
        (lambda: soundfile.write("x", [0, np.nan], 8000, "FLOAT", format="WAV"), "NaN"),
    ],
)
def test_what_cannot_be_played(make, cause):
    make()
    (error,) = faults(text=PLAY)
    assert (error.code, error.span.text) == (
        "unreadable-sample",
        "sample=x",
    ) and cause in error.message


@pytest.mark.parametrize("path", corpus("wav/*/*.wav"))
def test_no_corpus_file_is_misread(path):
    if any(word in path.name for word in REFUSED):
        assert faults(text=score(f'sampler sample="{path}" root=A4'))[0].code == "unreadable-sample"
        return
    try:
        expected, rate = soundfile.read(path, always_2d=True)
    except soundfile.LibsndfileError:
        with warnings.catch_warnings(action="ignore"):
            rate, values = wavfile.read(path)
        expected = values.reshape(len(values), -1) / 2.0 ** (8 * values.itemsize - 1)
    samples = itmoc.render(text=score(f'sampler sample="{path}" root=A4'), rate=rate).samples
    assert_allclose(samples, np.pad(expected.mean(axis=1), (0, rate))[:rate], atol=1e-6)
