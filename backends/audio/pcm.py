"""Quantises float samples to integer PCM, the same way for every file format."""

import numpy as np

from itmoc.ir.sample import Frames


def quantized(block: Frames, bits: int) -> Frames:
    """Returns `round(block * (2^(bits - 1) - 1))`, clipped to that many bits, as floats."""
    top = (1 << bits - 1) - 1
    scaled: Frames = block * top
    scaled.clip(-top - 1, top, out=scaled)
    return np.rint(scaled, out=scaled)
