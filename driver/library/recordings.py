"""Reads the recordings that a Python program gives: files, bytes, arrays and `Audio`."""

import hashlib
import os
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from itmoc.files.decoding import Recording, decode
from itmoc.files.inputs import Disk, about_file
from itmoc.ir.sample import Frames, Sample
from itmoc.library.audio import Audio
from itmoc.library.diagnostics import errors_in_python_terms, warn
from itmoc.library.streams import Readable, is_readable, name_of
from itmoc.library.values import bounded
from itmoc.options import Path
from itmoc.support.diagnostics import failure
from itmoc.support.limits import Limits

Recorded: TypeAlias = Path | Readable | bytes | Audio | NDArray[Any]
_SAMPLES: WeakValueDictionary[object, Sample] = WeakValueDictionary()


def absolute(path: Path) -> str:
    return os.path.abspath(os.path.expanduser(path))


def channels_of(recording: Recording, path: str | None) -> tuple[Sample, ...]:
    """Gives a sample for each side of a stereo recording, and otherwise the channels' mean."""
    if recording.frames.shape[1] != 2:
        return (shared_sample(recording.mono(), recording.rate, path, path),)
    return tuple(shared_sample(side, recording.rate, None, path) for side in recording.frames.T)


def shared_sample(frames: Frames, rate: int, path: str | None, file: str | None) -> Sample:
    """Gives the one `Sample` that all notes on a recording share. One channel has no `path`."""
    frames = np.ascontiguousarray(frames)
    key = hashlib.sha256(frames.data).digest(), rate, path, file
    return _SAMPLES.setdefault(key, Sample(frames, rate, path, file or ""))


def recording_of(source: Recorded, rate: int) -> tuple[Recording, str | None]:
    """Decodes a recording, and gives its path if it has one. `rate` is an array's sample rate."""
    if isinstance(source, Audio):
        return recording_of(source.samples, source.rate)
    if isinstance(source, np.ndarray):
        return Recording(_array_frames(source), round(bounded("rate", rate, 1, 1e7)), False), None
    data, path, disk = b"", None, Disk(Limits())
    if isinstance(source, str | os.PathLike):
        name = path = absolute(source)
    elif isinstance(source, bytes | bytearray):
        name, data = "<bytes>", bytes(source)
    else:
        name = name_of(source) or "<file>"
    with errors_in_python_terms("read it with `soundfile`, and give the array"), about_file(name):
        if path:
            data = disk.read_audio(path)
        elif is_readable(source):
            data = disk.drain(source.read, "sample_bytes")
        recording = decode(data, disk.limits)
    if recording.cut_off:
        warn(f"the recording is cut off after {len(recording.frames)} frames")
    return recording, path


def _array_frames(array: NDArray[Any]) -> NDArray[np.float32]:
    """Copies an array as floats, and reads integers as PCM of their width."""
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2) or not array.size:
        raise failure(
            "unreadable-sample",
            "an array must hold numbers, shaped (frames,) or (frames, channels)",
        )
    if array.ndim == 2 and array.shape[1] > 64:
        raise failure(
            "unreadable-sample", f"this array has {array.shape[1]} channels", "transpose it"
        )
    if array.dtype.kind != "f" and array.itemsize > 4:
        hint = "give floats from -1 to 1, or int16"
        raise failure("unreadable-sample", "a 64-bit integer array has no clear full scale", hint)
    frames = array.astype(np.float64).reshape(len(array), -1)
    if array.dtype.kind != "f":
        frames = frames / 2.0 ** (8 * array.itemsize - 1) - (array.dtype.kind == "u")
    if not np.abs(frames).max() < 1e30:
        raise failure("unreadable-sample", "this array holds NaN or infinite values")
    return frames.astype(np.float32)
