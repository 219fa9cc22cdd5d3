"""Writes WAV files through `scipy.io.wavfile`.

SciPy takes a whole array at once. To keep memory flat it is given only the first block, and the
sizes in its header are then set to those of the whole file. The other blocks are appended as they
come, and the loop and the tags follow the sound.
"""

import io
import os
import struct
import sys
from functools import cache
from importlib import import_module, util
from types import ModuleType
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from itmoc.backends.audio.pcm import quantized
from itmoc.backends.audio.tags import chunk, riff_chunks
from itmoc.backends.product import Product
from itmoc.ir.sample import Frames
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import failure
from itmoc.support.hints import advise, option

_LARGEST = 2**32 - 100
"""The most bytes of sound that fit beside the header, whose sizes have 32 bits."""
_TYPES = {"8": "u1", "16": "<i2", "24": "<i4", "float": "<f4"}
_WAVFILE = "scipy.io.wavfile"


def write(product: Product, file: BinaryIO) -> None:
    """Writes the product's signal as a WAV file, followed by any loop points and tags."""
    signal, bits = product.signal, product.bits
    size = signal.frames * signal.channels * (4 if bits == "float" else int(bits) // 8)
    metadata = _loop_chunk(product.loop, signal.rate) if product.loop else b""
    metadata += riff_chunks(product.tags)
    if size + len(metadata) > _LARGEST:
        options = map(option, ("bits", "rate", "start", "end"))
        raise failure(
            "wav-too-large",
            f"this would be {size / 2**30:.1f} GiB, and a WAV file holds at most 4 GiB",
            advise("write `.flac`, lower {} or {}, or take a part with {} and {}", *options),
        )
    closing = bytes(size % 2) + metadata
    blocks = (_interleaved(block, bits) for block in signal.blocks())
    first = next(blocks, np.empty(0, _TYPES[bits]))
    file.write(_opening(first, signal, bits, size, len(closing)))
    for block in blocks:
        file.write(block.data)
    file.write(closing)


def _opening(first: NDArray[Any], signal: Signal, bits: str, size: int, closing: int) -> memoryview:
    """Has SciPy write the first block, and puts the sizes of the whole file in its header."""
    wavfile = sys.modules.get(_WAVFILE) or _load_wavfile()
    wavfile.write(file := io.BytesIO(), signal.rate, first.reshape(-1, signal.channels))
    sound_at, opening = file.getvalue().index(b"data", 36) + 8, file.getbuffer()
    struct.pack_into("<I", opening, 4, sound_at - 8 + size + closing)
    struct.pack_into("<I", opening, sound_at - 4, size)
    if bits == "float":  # The `fact` chunk counts the frames.
        struct.pack_into("<I", opening, sound_at - 12, signal.frames)
    if bits == "24":  # SciPy has no 24-bit type, so it was given the values as single bytes.
        frame = 3 * signal.channels
        struct.pack_into("<IHH", opening, 28, signal.rate * frame, frame, 24)
    return opening


@cache
def _load_wavfile() -> ModuleType:
    """Loads `scipy.io.wavfile` without the rest of `scipy.io`, which takes 0.2 s to import."""
    try:
        package = util.find_spec("scipy")
        assert package and package.origin
        path = os.path.join(os.path.dirname(package.origin), "io", "wavfile.py")
        spec = util.spec_from_file_location(_WAVFILE, path)
        assert spec and spec.loader
        spec.loader.exec_module(module := util.module_from_spec(spec))
    except (AssertionError, ImportError, OSError):
        return import_module(_WAVFILE)
    return module


def _loop_chunk(loop: range, rate: int) -> bytes:
    """Builds a `smpl` chunk that repeats some frames for ever, with middle C as its root."""
    sampler = struct.pack("<8xII12xI4x", round(1e9 / rate), 60, 1)
    return chunk(b"smpl", sampler + struct.pack("<8xII8x", loop[0], loop[-1]))


def _interleaved(block: Frames, bits: str) -> NDArray[Any]:
    data = np.empty(block.shape[::-1], _TYPES[bits])
    if bits != "float":
        block = quantized(block, int(bits))
    if bits == "8":
        block += 128
    for channel, row in enumerate(block):
        data[:, channel] = row
    return data.view("u1").reshape(-1, 4)[:, :3].copy() if bits == "24" else data
