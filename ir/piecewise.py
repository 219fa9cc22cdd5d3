"""A level that follows lines and exponential decays in turn, as every envelope does."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from itmoc.ir.curve import Floats, Values
from itmoc.ir.sample import Frames

_COUNTING = np.arange(1 << 17, dtype=np.float32)
_ROW = 1024
_NEVER = 1 << 62


class Line(NamedTuple):
    """A straight line from `level` at frame `start`, which rises by `slope` on each frame."""

    start: float
    level: float
    slope: float = 0.0

    def at(self, frames: Values) -> Values:
        return self.level + self.slope * (frames - self.start) if self.slope else self.level

    def run(self, first: int, count: int) -> Frames | float:
        if not self.slope:
            return float(self.level)
        return _counting(count) * self.slope + float(self.at(first))


class Decay(NamedTuple):
    """An exponential decay from `level` at frame `start`, by the factor `e^-rate` on each frame."""

    start: float
    level: float
    rate: float

    def at(self, frames: Values) -> Values:
        return self.level * np.exp((self.start - frames) * self.rate)

    def run(self, first: int, count: int) -> Frames:
        # `e^(a + b)` is `e^a e^b`, and a product is much quicker than a power.
        along = np.exp(_COUNTING[: min(count, _ROW)] * -self.rate)
        heads = np.exp(_counting(count)[::_ROW] * -self.rate) * float(self.at(first))
        levels: Frames = np.multiply.outer(heads, along).ravel()[:count]
        return levels


class Convex(NamedTuple):
    """A logarithmic rise: `level + height * ln(1 + t / knee)`, at `t` frames after `start`."""

    start: float
    level: float
    height: float
    knee: float

    def at(self, frames: Values) -> Values:
        return self.level + self.height * np.log1p((frames - self.start) / self.knee)

    def run(self, first: int, count: int) -> Frames:
        return np.asarray(self.at(np.arange(first, first + count, 1.0)), np.float32)


Segment: TypeAlias = Line | Decay | Convex
"""One stage of an envelope. `at` gives its level anywhere, and `run` on consecutive frames."""


def _counting(count: int) -> Frames:
    return _COUNTING[:count] if count <= len(_COUNTING) else np.arange(count, dtype=np.float32)


class Piecewise:
    """A level that holds until its first segment, and then follows each until the next starts.

    If it is `shared` by many notes, the levels of its short segments are worked out once.
    """

    def __init__(self, level: float, segments: Sequence[Segment], *, shared: bool = False) -> None:
        self._level, self._segments = level, segments
        every = [Line(-_NEVER, level), *segments]
        edges = [*(math.ceil(each.start) for each in every), _NEVER]
        self._spans = [
            (first, stop, each, each.run(first, stop - first) if tabled else None)
            for (first, stop), each in zip(pairwise(edges), every, strict=True)
            if first < stop and each[1:] != (1, 0)
            for tabled in [shared and stop - first <= len(_COUNTING)]
        ]
        """The segments that are not level at 1, each with its frames and any table."""

    def at(self, frames: Floats) -> Floats:
        """Gives the level on each of some frames, which are whole numbers and in order."""
        levels, low, high = np.ones(len(frames)), frames[0], frames[-1]
        for first, stop, segment, _ in self._spans:
            if first <= high and low < stop:
                inside = slice(*frames.searchsorted((first, stop)))
                levels[inside] = segment.at(frames[inside])
        return levels

    def scale(self, frames: Frames, start: int) -> None:
        """Multiplies some sound by the levels from frame `start` on, in place."""
        end = start + len(frames)
        for first, stop, segment, table in self._spans:
            if first < end and start < stop:
                # This runs several times for each note, and `min` and `max` are slow to call.
                low, high = first if first > start else start, stop if stop < end else end
                part = frames[low - start : high - start]
                if isinstance(table, np.ndarray):
                    part *= table[low - first : high - first]
                else:
                    part *= segment.run(low, high - low)

    def level_at(self, frame: float) -> float:
        begun = [each for each in self._segments if each.start <= frame]
        return float(begun[-1].at(frame)) if begun else self._level

    def then(self, *segments: Segment) -> "Piecewise":
        """Gives a copy in which `segments` take over, from the start of the first of them."""
        kept = [each for each in self._segments if each.start < segments[0].start]
        return Piecewise(self._level, [*kept, *segments])
