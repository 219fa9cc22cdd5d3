"""The raw material of waves and modulators: phase, sine and noise.

A phase is an unsigned 64-bit fraction of a period, so `phase(i) = i * step` wraps exactly where the
wave does, and has no drift however long the note. Read as a signed number, the same bits run from
0 up to 1 and on from -1: a saw, and times pi the argument of a sine.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.sample import Frames
from itmoc.runtime.context import BLOCK

TURN = 1 << 64
"""One period, as a phase."""
_COUNTING = np.arange(BLOCK, dtype=np.uint64)


def progression(first: int, step: int, count: int) -> NDArray[np.uint64]:
    """`first + i * step`, modulo 2^64."""
    terms = (_COUNTING[:count] if count <= BLOCK else np.arange(count, dtype=np.uint64)) * step
    terms += first % TURN
    return terms


class Phasor:
    """Gives `frac(frequency * (i - origin) / rate)` for any stretch of frames, with no drift."""

    def __init__(self, frequency: float, rate: int, origin: Fraction | int = 0) -> None:
        top, bottom = frequency.as_integer_ratio()
        # Rounded up, so that a frame which lands exactly on an edge is never just short of it.
        self.step = -(-top * TURN // (bottom * rate)) % TURN
        self.offset = -int(origin * top * TURN // (bottom * rate))

    def phases(self, start: int, count: int) -> NDArray[np.uint64]:
        return progression(self.offset + start * self.step, self.step, count)

    def saw(self, start: int, count: int) -> Frames:
        """From 0 up to 1 over the first half of the period, and then from -1."""
        frames = self.phases(start, count).view(np.int64).astype(np.float32)
        frames *= 2 / TURN
        return frames

    def sine(self, start: int, count: int) -> Frames:
        angles = self.saw(start, count)
        angles *= np.pi
        return np.sin(angles, out=angles)


def white(seed: int) -> Callable[[int], Frames]:
    """A stream of noise, uniform from -1 to 1. NumPy keeps PCG64's raw output stable for good."""
    bits = np.random.PCG64(seed)
    return lambda count: bits.random_raw(count).astype(np.int32).astype(np.float32) * 2.0**-31
