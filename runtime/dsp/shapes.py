"""Evaluates a shape on the frames of a note.

A shape's ramps are linear or exponential, so it is the product of two piecewise linear curves: one
of the value, and one of its logarithm. On each step one of the two is the identity.
"""

import math

import numpy as np

from itmoc.ir.curve import Floats, Values
from itmoc.ir.piecewise import Decay, Line, Piecewise, Segment
from itmoc.ir.shape import QUIETEST, Shape

_SLACK = 1e-6
"""A tolerance in frames, so that rounding never makes a step start one frame late."""


class ShapeControl:
    """A `Control` that follows a shape.

    The steps that repeat are laid out twice, since their first pass may ramp from another value
    than the later ones do. Every later pass reads the second copy.
    """

    def __init__(self, shape: Shape, rate: int) -> None:
        again = () if shape.repeat is None else shape.steps[shape.repeat :]
        points: list[tuple[float, float, float]] = []
        now, before = 0.0, shape.steps[0].value
        for value, seconds, approach in (*shape.steps, *again):
            end = now + seconds * rate
            if approach == "exponential":
                points += (now, 1, math.log2(max(before, QUIETEST))), (end, 1, math.log2(value))
            else:
                points += (now, before if approach == "linear" else value, 0), (end, value, 0)
            now, before = end, value
        self._frames, self._factors, self._octaves = np.array(points, np.float64).T.copy()
        self._is_linear = not self._octaves.any()
        self._end, self._last = now, before
        self._period = sum(step.seconds for step in again) * rate

    def __call__(self, frames: range) -> Values:
        if frames.start >= self._end and not self._period:
            return self._last
        times = np.arange(frames.start, frames.stop, frames.step, dtype=np.float64) + _SLACK
        if self._period:
            second_pass = self._end - self._period
            late = times[times.searchsorted(self._end) :]
            late[:] = second_pass + (late - second_pass) % self._period
        values: Floats = np.interp(times, self._frames, self._factors)
        if not self._is_linear:
            values *= np.exp2(np.interp(times, self._frames, self._octaves))
        return values


def as_envelope(shape: Shape, rate: int) -> Piecewise:
    """Gives a shape that does not repeat as an envelope."""
    segments: list[Segment] = []
    now, before = -_SLACK, shape.steps[0].value
    for value, seconds, approach in shape.steps:
        frames = seconds * rate
        if approach == "jump" or frames < _SLACK:
            segments.append(Line(now, value))
        elif approach == "linear":
            segments.append(Line(now, before, (value - before) / frames))
        else:
            level = max(before, QUIETEST)
            segments.append(Decay(now, level, math.log(level / value) / frames))
        now, before = now + frames, value
    return Piecewise(before, [*segments, Line(now, before)])
