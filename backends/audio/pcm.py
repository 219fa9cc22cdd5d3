"""Rounds float frames to whole numbers, the same way for every file format."""

import numpy as np

from itmoc.ir.sample import Frames


def quantized(block: Frames, bits: int) -> Frames:
    """`round(block * (2^(bits - 1) - 1))`, saturated, and still held as floats."""
    top = (1 << bits - 1) - 1
    steps: Frames = block * top
    steps.clip(-top - 1, top, out=steps)
    return np.rint(steps, out=steps)
