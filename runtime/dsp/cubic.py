"""Reads a signal between its frames, on the Catmull-Rom curve through the four nearest.

Positions are fixed-point integers. The four frames around each, and their four weights, are both
fetched as single items of 16 bytes, which is much quicker than four look-ups.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.sample import Frames

FRACTION_BITS = 32
_TABLE_BITS = 12


@cache
def _weights() -> NDArray[np.complex128]:
    t = np.arange(1 << _TABLE_BITS) / (1 << _TABLE_BITS)
    powers = np.column_stack([t**3, t**2, t, t**0])
    basis = np.array([[-1, 3, -3, 1], [2, -5, 4, -1], [-1, 0, 1, 0], [0, 2, 0, 0]]) / 2
    weights: Frames = (powers @ basis).astype(np.float32)
    return weights.view(np.complex128).ravel()


def interpolate(signal: Frames, positions: NDArray[np.int64], out: Frames) -> None:
    """Position 0 is the signal's second frame. The positions are used up."""
    fours = np.ndarray(len(signal) - 3, np.complex128, signal, strides=(signal.itemsize,))
    terms = fours.take(positions >> FRACTION_BITS, mode="wrap").view(np.float32)
    positions >>= FRACTION_BITS - _TABLE_BITS
    positions &= (1 << _TABLE_BITS) - 1
    terms *= _weights().take(positions, mode="wrap").view(np.float32)
    halves = terms.view(np.complex64)
    pairs = halves[::2] + halves[1::2]
    np.add(pairs.real, pairs.imag, out)
