"""The tempo map, which turns a Score's ticks into seconds and frames.

A piece is a series of segments, in each of which the tempo is constant or linear in beats. After
`x` beats of a segment that starts at `a` bpm and gains `k` bpm per beat, the seconds passed are

    60 x / a                  if k is 0, which is a fraction, and exact
    60 ln(1 + k x / a) / k    otherwise

Arrays of times are converted in floats. Only a time that falls almost halfway between two frames
can round the wrong way, and those few are recomputed exactly.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable
from fractions import Fraction
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.changes import Change, corners
from itmoc.ir.curve import Floats
from itmoc.ir.units import frame

Ticks: TypeAlias = NDArray[Any]
"""Exact times: int64, or Python integers where those would overflow."""
_FINEST = 1 << 256
"""The largest denominator of a segment's start in seconds. Rounding to it is far below a frame."""
_NEAR_A_TIE = 1e-3


def tick_type(largest: int) -> type:
    """Gives the NumPy type for a column of times that reach up to `largest`."""
    return np.int64 if largest < 2**62 else object


def rescale(times: Ticks, factor: Fraction) -> NDArray[np.int64]:
    """Computes `floor(times * factor + 1/2)` exactly."""
    top, bottom = factor.numerator, factor.denominator
    if 2 * (int(times.max(initial=1)) * top + bottom) >= 2**63:
        times = times.astype(object)
    return np.asarray((times * (2 * top) + bottom) // (2 * bottom), np.int64)


class Segment(NamedTuple):
    """A stretch of the piece, from the tick `start`, whose tempo is constant or linear in beats."""

    start: int
    seconds: Fraction
    bpm: Fraction
    slope: float = 0.0
    """The bpm that the tempo gains in each beat."""

    def seconds_after(self, beats: Fraction) -> Fraction:
        if not self.slope:
            return self.seconds + 60 * beats / self.bpm
        return self.seconds + Fraction(60 * math.log1p(self.slope * beats / self.bpm) / self.slope)


class TempoMap:
    """The tempo over a piece, from an opening `bpm` and tempo changes that are timed in ticks."""

    def __init__(
        self, bpm: Fraction, ticks_per_beat: Fraction, changes: Iterable[Change] = ()
    ) -> None:
        self.bpm = bpm
        self.ticks_per_beat = ticks_per_beat
        self.segments: list[Segment] = []
        seconds = Fraction(0)
        ticks, tempos = corners(bpm, changes)
        for (start, old), (end, new) in pairwise(zip(ticks, map(Fraction, tempos), strict=True)):
            if end > start:
                beats = (end - start) / ticks_per_beat
                self.segments.append(Segment(start, seconds, old, float((new - old) / beats)))
                seconds = self.segments[-1].seconds_after(beats)
                if seconds.denominator > _FINEST:
                    seconds = Fraction(round(seconds * _FINEST), _FINEST)
        self.segments.append(Segment(ticks[-1], seconds, Fraction(tempos[-1])))

    def seconds_at(self, tick: int | Fraction) -> Fraction:
        segment = self.segments[bisect_right(self.segments, tick, key=lambda each: each.start) - 1]
        return segment.seconds_after((tick - segment.start) / self.ticks_per_beat)

    def in_seconds(self, ticks: Ticks) -> Floats:
        starts: Ticks = np.array(
            [each.start for each in self.segments], tick_type(self.segments[-1].start)
        )
        which = starts.searchsorted(ticks.astype(np.result_type(ticks, starts)), "right") - 1
        seconds, bpm, slope = self._columns[:, which]
        beats = (ticks - starts[which]).astype(np.float64) / float(self.ticks_per_beat)
        growth = slope * beats / bpm
        share = np.divide(np.log1p(growth), growth, out=np.ones(len(ticks)), where=growth != 0)
        times: Floats = seconds + 60 * beats / bpm * share
        return times

    @cached_property
    def _columns(self) -> Floats:
        return np.array([segment[1:] for segment in self.segments], np.float64).T

    def in_frames(self, ticks: Ticks, rate: int) -> NDArray[Any]:
        """Rounds times to the nearest frame: as int64, or as floats if they may be too large."""
        if len(self.segments) == 1:
            factor = 60 * rate / (self.segments[0].bpm * self.ticks_per_beat)
            if int(ticks.max(initial=0)) * factor < 2**62:
                return rescale(ticks, factor)
        times = self.in_seconds(ticks) * rate
        frames = np.floor(times + 0.5)
        doubtful = np.flatnonzero(np.abs(times % 1 - 0.5) < _NEAR_A_TIE)
        exactly = cache(lambda tick: frame(self.seconds_at(tick), rate))
        frames[doubtful] = [exactly(tick) for tick in ticks[doubtful].tolist()]
        return frames
