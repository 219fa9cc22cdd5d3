"""WAV files, through SciPy.

SciPy takes a whole array at once. To keep memory flat it writes a file of no frames, whose sizes
are then set to those of the piece, and the blocks are appended as they come. It has no 24-bit
type, so for that its header for 32 bits is narrowed. The loop and the tags follow the sound.
"""

import io
import os
import struct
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

_LARGEST = 2**32 - 100
"""The bytes of sound that fit beside the header, whose sizes have 32 bits."""
_TYPES = {"8": "u1", "16": "<i2", "24": "<i4", "float": "<f4"}


def write(product: Product, file: BinaryIO) -> None:
    signal, bits = product.signal, product.bits
    size = signal.frames * signal.channels * (4 if bits == "float" else int(bits) // 8)
    marks = _loop_chunk(signal) if product.loops and signal.frames else b""
    marks += riff_chunks(product.tags)
    if size + len(marks) > _LARGEST:
        raise failure(
            "wav-too-large",
            f"this would be {size / 2**30:.1f} GiB, and a WAV file holds at most 4 GiB",
            "write `.flac`, lower `--bits` or `--rate`, or take a part with `--start` and `--end`",
        )
    closing = bytes(size % 2) + marks
    file.write(_header(signal, bits, size, len(closing)))
    for block in signal.blocks():
        file.write(_interleaved(block, bits).data)
    file.write(closing)


def _header(signal: Signal, bits: str, size: int, closing: int) -> bytearray:
    """A chunk is a name of 4 bytes, its size in 4 more, and its content."""
    empty = io.BytesIO()
    _wavfile().write(empty, signal.rate, np.empty((0, signal.channels), _TYPES[bits]))
    header = bytearray(empty.getvalue())
    struct.pack_into("<I", header, header.index(b"RIFF") + 4, len(header) - 8 + size + closing)
    struct.pack_into("<I", header, header.rindex(b"data") + 4, size)
    if bits == "float":
        struct.pack_into("<I", header, header.rindex(b"fact") + 8, signal.frames)
    elif bits == "24":
        width = 3 * signal.channels
        struct.pack_into("<IHH", header, header.index(b"fmt ") + 16, width * signal.rate, width, 24)
    return header


def _loop_chunk(signal: Signal) -> bytes:
    """One endless loop, from the first frame to the last, with middle C as its root."""
    sampler = struct.pack("<8xII12xI4x", round(1e9 / signal.rate), 60, 1)
    return chunk(b"smpl", sampler + struct.pack("<12xI8x", signal.frames - 1))


def _interleaved(block: Frames, bits: str) -> NDArray[Any]:
    data = np.empty(block.shape[::-1], _TYPES[bits])
    if bits != "float":
        block = quantized(block, int(bits))
    if bits == "8":
        block += 128
    for channel, row in enumerate(block):
        data[:, channel] = row
    return data.view("u1").reshape(-1, 4)[:, :3].copy() if bits == "24" else data


@cache
def _wavfile() -> ModuleType:
    """`scipy.io.wavfile` alone. Its package takes longer to import than a song takes to render."""
    try:
        package = util.find_spec("scipy")
        assert package and package.origin
        path = os.path.join(os.path.dirname(package.origin), "io", "wavfile.py")
        spec = util.spec_from_file_location("scipy.io.wavfile", path)
        assert spec and spec.loader
        module = util.module_from_spec(spec)
        spec.loader.exec_module(module)
    except (AssertionError, ImportError, OSError):
        return import_module("scipy.io.wavfile")
    return module
