"""Turns the bytes of an audio file into frames."""

import io
import struct
import warnings
from typing import NamedTuple

import numpy as np

from itmoc.ir.diagnostics import CompileError, failure
from itmoc.ir.limits import Limits, enforce
from itmoc.ir.sample import Frames

_UNSET_SIZES = (0, 0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFF000, 0x7FFFEFFF)
"""What encoders that write to a pipe, and so cannot go back, leave as the size of the data."""


class Recording(NamedTuple):
    frames: Frames
    """Shaped `(frames, channels)`."""
    rate: int
    cut_off: bool

    def mono(self) -> Frames:
        if self.frames.shape[1] == 1:
            return self.frames[:, 0]
        return np.asarray(self.frames.mean(axis=1, dtype=np.float64), np.float32)


class _Wav(NamedTuple):
    """The `fmt ` fields of a WAV file, and where its data lies."""

    encoding: int
    channels: int
    rate: int
    frame_bytes: int
    bits: int
    start: int
    size: int


def decode(data: bytes, limits: Limits) -> Recording:
    if data[:4] in (b"RIFF", b"RIFX", b"RF64") and data[8:12] == b"WAVE":
        recording = _decode_wav(data, limits)
    else:
        recording = _by_soundfile(data, limits)
        if data[:4] == b"FORM" and int.from_bytes(data[4:8]) > len(data):
            recording = recording._replace(cut_off=True)
    if not recording.frames.size:
        raise _unreadable("it holds no frames")
    if not np.isfinite(recording.frames).all():
        raise _unreadable("it holds NaN or infinite values")
    return recording


def _unreadable(reason: str) -> CompileError:
    return failure("unreadable-sample", reason)


def _decode_wav(data: bytes, limits: Limits) -> Recording:
    order = ">" if data[:4] == b"RIFX" else "<"
    wav = _layout(data, order)
    there = len(data) - wav.start
    unset = wav.size in _UNSET_SIZES and not (wav.size == 0 and _is_chunk(data, wav.start, order))
    size = there if unset else min(wav.size, there)
    cut_off = not unset and wav.size > there
    if not (wav.channels and wav.frame_bytes and 0 < wav.rate < 2**31):
        raise _unreadable("its header gives no rate or no channels")
    if size < wav.frame_bytes:
        raise _unreadable("it holds no frames")

    if (wav.encoding, wav.bits, wav.frame_bytes) == (1, 16, 2 * wav.channels):
        # By far the commonest kind, and not worth the time that importing soundfile takes.
        count = size // wav.frame_bytes * wav.channels
        enforce(limits, "sample_bytes", 4 * count, "it decodes to {} bytes")
        frames = np.frombuffer(data, order + "i2", count, wav.start).astype(np.float32)
        frames *= 1 / 32768
        return Recording(frames.reshape(-1, wav.channels), wav.rate, cut_off)

    if wav.encoding in (1, 0xFFFE) and wav.bits == 24 and wav.frame_bytes == 4 * wav.channels:
        raise _unreadable("it keeps 24 bits in 4 bytes, and does not say which 3 hold the sound")
    if data[:4] != b"RF64":
        mended = bytearray(data[: wav.start + size])
        struct.pack_into(order + "I", mended, 4, len(mended) - 8)
        struct.pack_into(order + "I", mended, wav.start - 4, size)
        data = bytes(mended)
    try:
        return _by_soundfile(data, limits)._replace(cut_off=cut_off)
    except CompileError as refusal:
        if refusal.diagnostics[0].code != "unreadable-sample":
            raise
        return _by_scipy(data, refusal)._replace(cut_off=cut_off)


def _is_chunk(data: bytes, offset: int, order: str) -> bool:
    header = data[offset : offset + 8]
    if len(header) < 8 or not header[:4].strip().isalnum():
        return False
    return bool(struct.unpack(order + "I", header[4:])[0] <= len(data) - offset - 8)


def _layout(data: bytes, order: str) -> _Wav:
    offset, fields, long_size = 12, None, None
    while offset + 8 <= len(data):
        name, size = struct.unpack_from(order + "4sI", data, offset)
        offset += 8
        whole = offset + 16 <= len(data)
        if name == b"fmt " and whole:
            fields = struct.unpack_from(order + "HHI4xHH", data, offset)
        elif name == b"ds64" and whole:
            (long_size,) = struct.unpack_from("<8xQ", data, offset)
        elif name == b"data" and fields:
            return _Wav._make((*fields, offset, size if long_size is None else long_size))
        offset += size + size % 2
    raise _unreadable(f"it ends before its `{'data' if fields else 'fmt'}` chunk")


def _by_soundfile(data: bytes, limits: Limits) -> Recording:
    import soundfile

    try:
        file = soundfile.SoundFile(io.BytesIO(data))
    except soundfile.LibsndfileError as error:
        raise _unreadable(
            f"it is not WAV, FLAC, Ogg, AIFF or MP3 sound ({error.error_string.rstrip('.')})"
        ) from None
    pieces, count, broken = [np.empty((0, file.channels), np.float32)], 0, False
    with file:
        # soundfile seeks between reads, which garbles MP3. For the rest, a small read loses least
        # when the data breaks off.
        mp3 = file.format == "MP3"
        size = file.frames if mp3 else 4096
        try:
            while True:
                enforce(
                    limits,
                    "sample_bytes",
                    4 * max(count, size * mp3) * file.channels,
                    "it decodes to {} bytes",
                )
                if not len(piece := file.read(size, "float32", always_2d=True)):
                    break
                pieces.append(piece)
                count += len(piece)
        except soundfile.LibsndfileError:
            broken = True
        short = count < file.frames * (0.9 if mp3 else 1)  # An MP3's length is only an estimate.
        return Recording(np.concatenate(pieces), file.samplerate, broken or short)


def _by_scipy(data: bytes, refusal: CompileError) -> Recording:
    """SciPy reads integers wider than 32 bits, which soundfile does not."""
    from scipy.io import wavfile

    try:
        with warnings.catch_warnings(action="ignore"):
            rate, values = wavfile.read(io.BytesIO(data))
    except Exception:  # It raises many kinds on a broken header.
        raise refusal from None
    if values.dtype.kind != "i" or not values.size:
        raise refusal
    frames = (values / 2.0 ** (8 * values.itemsize - 1)).astype(np.float32)
    return Recording(frames.reshape(len(frames), -1), rate, False)
