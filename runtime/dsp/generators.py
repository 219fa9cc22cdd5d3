"""Generates phases, sines and noise, for oscillators and modulators.

A phase is an unsigned 64-bit fraction of a period, so `phase(i) = i * step` wraps exactly where the
wave does, and has no drift however long the note. Read as a signed number, the same bits run from
0 up to 1 and on from -1: a saw, and times pi the argument of a sine.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.sample import Frames
from itmoc.runtime.context import BLOCK

TURN = 1 << 64
"""One period, as a phase."""
Phases: TypeAlias = NDArray[np.uint64]
_COUNTING = np.arange(BLOCK, dtype=np.uint64)


def progression(first: int, step: int, count: int) -> NDArray[np.uint64]:
    """Gives `first + i * step` for each `i` below `count`, modulo 2^64."""
    terms = (_COUNTING[:count] if count <= BLOCK else np.arange(count, dtype=np.uint64)) * step
    terms += first % TURN
    return terms


class Phasor:
    """A phase accumulator. Frame `i` has `frac(phase + frequency * (i - origin) / rate)`."""

    def __init__(
        self, frequency: float, rate: int, origin: Fraction | int = 0, phase: float = 0
    ) -> None:
        top, bottom = frequency.as_integer_ratio()
        # The step is rounded up, so that a frame exactly on a wave's edge never falls short of it.
        self.step = -(-top * TURN // (bottom * rate)) % TURN
        self.offset = math.ceil(phase * TURN) - int(origin * top * TURN // (bottom * rate))

    def phases(self, start: int, count: int, every: int = 1) -> Phases:
        """Gives the phase on `count` frames from `start`, which lie `every` frames apart."""
        return progression(self.offset + start * self.step, self.step * every % TURN, count)


def saw(phases: Phases) -> Frames:
    """Rises from 0 to 1 over the first half of the period, and then from -1."""
    frames = phases.view(np.int64).astype(np.float32)
    frames *= 2 / TURN
    return frames


def sine(phases: Phases) -> Frames:
    angles = saw(phases)
    angles *= np.pi
    return np.sin(angles, out=angles)


def white(seed: int) -> Callable[[int], Frames]:
    """Gives a stream of white noise from -1 to 1. NumPy never changes PCG64's raw output."""
    bits = np.random.PCG64(seed)
    return lambda count: bits.random_raw(count).astype(np.int32).astype(np.float32) * 2.0**-31
