"""MP3 files as encoders leave them when they write to a pipe: with no header that gives a length."""

import io

import numpy as np
import pytest
import soundfile
from helpers import cents, pitch, rms, save, score

import itmoc
from itmoc.files.decoding import decode

COVER = b"ID3\3\0\0\0\4\0\0" + np.random.default_rng(1).bytes(1 << 16)


def piped(rate=44100, channels=1):
    """Two seconds, whose first frames are noise, and so far larger than the rest."""
    samples = 0.5 * np.sin(2 * np.pi * 440 * np.arange(2 * rate) / rate)
    samples[: rate // 8] = np.random.default_rng(0).uniform(-0.9, 0.9, rate // 8)
    file, frames = io.BytesIO(), np.outer(samples, [1] * channels)
    soundfile.write(file, frames, rate, format="MP3", bitrate_mode="VARIABLE", compression_level=0)
    data = file.getvalue()
    return data[data.index(data[:2], data.index(b"Xing") + 160) :]


def test_libsndfile_alone_stops_early():
    assert len(soundfile.read(io.BytesIO(piped()))[0]) < 1.5 * 44100


@pytest.mark.parametrize(("rate", "channels"), [(44100, 1), (48000, 2), (22050, 1), (8000, 1)])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        (b"", b""),
        (COVER, b""),
        (COVER[:6] + bytes(4) + COVER[10:], b""),
        (b"", b"TAG" + bytes(125)),
    ],
    ids=["bare", "cover", "unsized cover", "tag"],
)
def test_all_of_it_plays(rate, channels, before, after, capfd):
    save("x.mp3", before + piped(rate, channels) + after)
    audio = itmoc.render(text=score("sampler sample=x.mp3 root=A4", "0 a A4 2 100"))
    end = audio.samples[-11025:]
    assert cents(pitch(end), 440) < 1 and rms(end) == pytest.approx(0.5**1.5, rel=0.05)
    assert not audio.diagnostics and not capfd.readouterr().err


def test_one_that_is_cut_off_says_so():
    whole = decode(piped(), itmoc.Limits())
    cut = decode(piped()[:-7], itmoc.Limits())
    assert (whole.cut_off, cut.cut_off) == (False, True)
    assert np.array_equal(cut.frames, whole.frames[:-1152])
