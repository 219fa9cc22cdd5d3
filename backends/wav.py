"""WAV files, written by SciPy. It has no 24-bit type, so soundfile writes those."""

import os
from functools import cache
from importlib import import_module, util
from types import ModuleType
from typing import BinaryIO

import numpy as np

from itmoc.backends import Product
from itmoc.backends.pcm import quantized
from itmoc.ir.diagnostics import failure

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
        from itmoc.backends import encoded

        encoded.write(product, file)
        return

    data = np.empty((signal.frames, signal.channels), {"8": "u1", "16": "i2", "float": "f4"}[bits])
    for start, block in signal.placed():
        if bits != "float":
            block = quantized(block, int(bits))
        if bits == "8":
            block += 128
        for channel, row in enumerate(block):
            data[start : start + len(row), channel] = row
    _wavfile().write(file, signal.rate, data)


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
