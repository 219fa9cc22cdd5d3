"""WAV files, through SciPy. It has no 24-bit type, so soundfile writes those.

SciPy takes a whole array at once. To keep memory flat it writes a file of no frames, whose sizes
are then set to those of the piece, and the blocks are appended as they come.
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
from itmoc.backends.product import Product
from itmoc.ir.sample import Frames
from itmoc.support.diagnostics import failure

_LARGEST = 2**32 - 100
"""The bytes of sound that fit beside the header, whose sizes have 32 bits."""


def write(product: Product, file: BinaryIO) -> None:
    signal, bits = product.signal, product.bits
    size = signal.frames * signal.channels * (4 if bits == "float" else int(bits) // 8)
    if size > _LARGEST:
        raise failure(
            "wav-too-large",
            f"this would be {size / 2**30:.1f} GiB, and a WAV file holds at most 4 GiB",
            "write `.flac`, lower `--bits` or `--rate`, or take a part with `--start` and `--end`",
        )
    if bits == "24":
        from itmoc.backends.audio import encoded

        encoded.write(product, file)
        return

    no_frames = np.empty((signal.channels, 0), np.float32)
    file.write(_header(_interleaved(no_frames, bits), signal.rate, signal.frames, size))
    for block in signal.blocks():
        file.write(_interleaved(block, bits).data)
    file.write(bytes(size % 2))


def _header(no_frames: NDArray[Any], rate: int, frames: int, size: int) -> bytearray:
    """A chunk is a name of 4 bytes, its size in 4 more, and its content."""
    empty = io.BytesIO()
    _wavfile().write(empty, rate, no_frames)
    header = bytearray(empty.getvalue())
    struct.pack_into("<I", header, header.index(b"RIFF") + 4, len(header) - 8 + size + size % 2)
    struct.pack_into("<I", header, header.rindex(b"data") + 4, size)
    if no_frames.dtype.kind == "f":
        struct.pack_into("<I", header, header.rindex(b"fact") + 8, frames)
    return header


def _interleaved(block: Frames, bits: str) -> NDArray[Any]:
    data = np.empty(block.shape[::-1], {"8": "u1", "16": "<i2", "float": "<f4"}[bits])
    if bits != "float":
        block = quantized(block, int(bits))
    if bits == "8":
        block += 128
    for channel, row in enumerate(block):
        data[:, channel] = row
    return data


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
