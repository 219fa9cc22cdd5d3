"""Turns the bytes of an audio file into frames.

soundfile does the decoding, with workarounds for common faulty files: a WAV file's sizes are
repaired first, an MP3's length is counted, and SciPy reads bit depths that soundfile refuses.
"""

import io
import struct
import warnings
from typing import Any, NamedTuple

import numpy as np

from itmoc.ir.sample import Frames
from itmoc.support.diagnostics import CompileError, failure
from itmoc.support.limits import Limits, enforce
from itmoc.support.stopping import signals_deferred

_EXTENSIBLE = 0xFFFE
_READ_SIZE = 1 << 20
"""The samples to read at a time, so that the size limit is checked however wrong a header is."""
_UNKNOWN_LENGTH = 2**62
_UNSET_SIZE = 0x7F000000
"""The smallest chunk size taken to be a placeholder, as left by an encoder writing to a pipe."""


class Recording(NamedTuple):
    frames: Frames
    """The sound, shaped `(frames, channels)`."""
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
    """The valid bits of each value, which in an extensible file may be fewer than are stored."""
    start: int
    size: int


def decode(data: bytes, limits: Limits) -> Recording:
    if data[:4] == b"LIST" and data[8:12] == b"wave":  # A DLS bank's sample is WAV but for this.
        data = b"RIFF" + data[4:8] + b"WAVE" + data[12:]
    if data[:4] in (b"RIFF", b"RIFX", b"RF64") and data[8:12] == b"WAVE":
        recording = _decode_wav(data, limits)
    else:
        recording = _by_soundfile(data, limits)
        if data[:4] == b"FORM" and len(data) < int.from_bytes(data[4:8]) < _UNSET_SIZE:
            recording = recording._replace(cut_off=True)
    if not recording.frames.size:
        raise _unreadable("it holds no frames")
    if not np.isfinite(recording.frames).all():
        raise _unreadable("it holds NaN or infinite values")
    return recording


def loop_and_root(data: bytes) -> tuple[tuple[int, int] | None, int | None]:
    """Reads the first loop and the root key from the `smpl` chunk of a WAV or FLAC file."""
    at = data.find(b"riffsmpl") + 4 if data[:4] == b"fLaC" else 12 if data[:4] == b"RIFF" else 0
    while at >= 12 and at + 8 <= len(data):
        name, size = struct.unpack_from("<4sI", data, at)
        body = data[at + 8 : at + 8 + min(size, 60)]
        if name == b"smpl" and len(body) >= 36:
            root, loops = struct.unpack_from("<12xI12xI", body)
            loop = struct.unpack_from("<44x2I", body) if loops and len(body) == 60 else None
            return loop, root if root < 128 else None
        at += 8 + size + size % 2
    return None, None


def _unreadable(reason: str) -> CompileError:
    return failure("unreadable-sample", reason)


def _decode_wav(data: bytes, limits: Limits) -> Recording:
    order = ">" if data[:4] == b"RIFX" else "<"
    wav = _layout(data, order)
    available = len(data) - wav.start
    unset = wav.size >= _UNSET_SIZE or not (wav.size or _is_chunk(data, wav.start, order))
    size = available if unset else min(wav.size, available)
    cut_off = not unset and wav.size > available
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

    if wav.bits == 24 and wav.frame_bytes == 4 * wav.channels:
        padding = data[wav.start + 3 * (order == ">") : wav.start + size : 4]
        if wav.encoding != _EXTENSIBLE or padding.strip(b"\0"):
            raise _unreadable("it keeps 24 bits in 4 bytes, and it is unclear which 3 hold them")
    repaired = bytearray(data[: wav.start + size])
    if data[12:16] == b"ds64" and wav.start >= 44:
        struct.pack_into("<3Q", repaired, 20, len(repaired) - 8, size, size // wav.frame_bytes)
    else:
        struct.pack_into(order + "I", repaired, 4, len(repaired) - 8)
        struct.pack_into(order + "I", repaired, wav.start - 4, size)
    data = bytes(repaired)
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
            if fields[0] == _EXTENSIBLE and offset + 20 <= len(data):
                fields = fields[:-1] + struct.unpack_from(order + "H", data, offset + 18)
        elif name == b"ds64" and whole:
            (long_size,) = struct.unpack_from("<8xQ", data, offset)
        elif name == b"data" and fields:
            return _Wav._make((*fields, offset, size if long_size is None else long_size))
        offset += size + size % 2
    raise _unreadable(f"it ends before its `{'data' if fields else 'fmt'}` chunk")


def _by_soundfile(data: bytes, limits: Limits) -> Recording:
    try:
        file = _opened(data)
    except CompileError:
        if not data.startswith(b"ID3"):
            raise
        return _decode_mp3(data, limits)  # A piped encoder may leave a large ID3 tag's size unset.
    with file:
        if file.format == "MP3":
            return _decode_mp3(data, limits)
        blocks: list[Frames] = []
        count, size = 0, min(_READ_SIZE // file.channels, file.frames + 1)
        while not blocks or len(blocks[-1]) == size:
            blocks.append(_read(file, size))
            count += len(blocks[-1])
            enforce(limits, "sample_bytes", 4 * count * file.channels, "it decodes to {} bytes")
        cut_off = count < file.frames < _UNKNOWN_LENGTH
        frames = blocks[0] if len(blocks) == 1 and not cut_off else np.concatenate(blocks)
        return Recording(frames, file.samplerate, cut_off)


def _decode_mp3(data: bytes, limits: Limits) -> Recording:
    """Decodes an MP3 in a single read. soundfile seeks between reads, which garbles the sound."""
    from itmoc.files.mp3 import Stream, measured

    stream = measured(data) or Stream(data, None)
    with _opened(stream.data) as file:
        length = stream.length or file.frames
        enforce(limits, "sample_bytes", 4 * length * file.channels, "it decodes to {} bytes")
        return Recording(_read(file, length), file.samplerate, stream.cut_off)


@signals_deferred()  # Ctrl+C would be lost in a callback from libsndfile, and cut the sound short.
def _opened(data: bytes) -> Any:
    import soundfile

    try:
        return soundfile.SoundFile(io.BytesIO(data))
    except soundfile.LibsndfileError as error:
        cause = error.error_string.rstrip(".")
        raise _unreadable(f"it is not WAV, FLAC, Ogg, AIFF or MP3 sound ({cause})") from None


@signals_deferred()
def _read(file: Any, count: int) -> Frames:
    """Reads up to `count` frames. If the data breaks off, it returns those decoded so far."""
    import soundfile

    frames = np.full((count, file.channels), np.nan, np.float32)
    try:
        return frames[: len(file.read(out=frames))]
    except soundfile.LibsndfileError:
        return frames[~np.isnan(frames[:, -1])]


def _by_scipy(data: bytes, refusal: CompileError) -> Recording:
    """Decodes a WAV file of integers wider than 32 bits, or else raises soundfile's `refusal`."""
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
