"""WAV files. The length is known beforehand, so the header comes first and the blocks stream.

The bytes are those that SciPy would write, but importing its writer takes a tenth of a short run.
The loop and the tags follow the sound.
"""

import struct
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
_INTEGER, _FLOAT = 1, 3
_TYPES = {"8": "u1", "16": "<i2", "24": "<i4", "float": "<f4"}


def write(product: Product, file: BinaryIO) -> None:
    signal, bits = product.signal, product.bits
    size = signal.frames * signal.channels * _width(bits)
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


def _header(signal: Signal, bits: str, size: int, closing: int) -> bytes:
    """Everything before the sound. Float data needs an empty extension, and its count of frames."""
    width = _width(bits)
    frame = width * signal.channels
    encoding = _FLOAT if bits == "float" else _INTEGER
    layout = struct.pack(
        "<HHIIHH", encoding, signal.channels, signal.rate, signal.rate * frame, frame, 8 * width
    )
    fact = b""
    if bits == "float":
        layout, fact = layout + bytes(2), chunk(b"fact", struct.pack("<I", signal.frames))
    body = b"WAVE" + chunk(b"fmt ", layout) + fact + b"data" + struct.pack("<I", size)
    return b"RIFF" + struct.pack("<I", len(body) + size + closing) + body


def _width(bits: str) -> int:
    return 4 if bits == "float" else int(bits) // 8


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
