"""Automation curves: values that change over time.

Any parameter that is declared as automatable may hold a `Curve` in place of a number, and a kernel
reads either through `sampled`. The IR has no other form of fades, sweeps, slides and bends.
"""

from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Values: TypeAlias = float | Floats
"""A constant, or an array with a value for each frame."""
_FRAMES_FOR_A_POINT = 2000
"""The cost of handling one curve point in Python, measured in frames interpolated by NumPy."""


class Curve:
    """A piecewise linear function through (frame, value) points, constant beyond its ends.

    Two points on one frame are a jump, and that frame has the later value. With `octaves`, the
    logarithm of the value is interpolated.
    """

    __slots__ = ("frames", "octaves", "values")

    def __init__(self, frames: ArrayLike, values: ArrayLike, octaves: bool = False) -> None:
        self.frames: Floats = np.asarray(frames, np.float64)
        self.values: Floats = np.asarray(values, np.float64)
        self.octaves = octaves

    def at(self, frames: NDArray[Any]) -> Floats:
        """Gives the curve's value at each of `frames`, which must be in ascending order."""
        near = self.around(frames[0], frames[-1])
        heights = np.log2(self.values[near]) if self.octaves else self.values[near]
        line: Floats = np.interp(frames, self.frames[near], heights)
        return np.exp2(line) if self.octaves else line

    def repeated(self, start: float, period: float, passes: range) -> "Curve":
        """Copies the `period` frames from `start`, `n` periods on, for each `n` in `passes`.

        The frames from 0 up to `start` are an intro, and are kept once.
        """
        frames, values = self._points_within(start, start + period - 1)
        moved = np.add.outer(np.array(passes, float) * period, frames).ravel()
        return Curve(moved, np.tile(values, len(passes)), self.octaves).after(self, start)

    def after(self, intro: "Curve", start: float) -> "Curve":
        """Gives a curve that follows `intro` from frame 0, and this one from the frame `start`."""
        if not start:
            return self
        rest = self._points_within(start, max(self.frames[-1], start))
        frames, values = np.hstack([intro._points_within(0, start - 1), rest])
        return Curve(frames, values, self.octaves)

    def _points_within(self, first: float, last: float) -> tuple[Floats, Floats]:
        """Gives the frames and the values of the points in a range, with one on each end of it."""
        inside = (self.frames > first) & (self.frames <= last)
        opening, closing = self.at(np.array([first, last]))
        frames = np.concatenate([[first], self.frames[inside], [last]])
        return frames, np.concatenate([[opening], self.values[inside], [closing]])

    def placed(self, start: float, scale: float = 1) -> "Curve":
        """Stretches the curve in time by `scale`, and then moves its frame 0 to `start`."""
        return Curve(start + scale * self.frames, self.values, self.octaves)

    def travel(self, edges: Floats) -> Floats:
        """Gives the total variation (rises plus falls) from each frame of `edges` to the next."""
        corners = self.frames[self.around(edges[0], edges[-1])].clip(edges[0], edges[-1])
        frames = np.sort(np.concatenate([edges, corners, np.maximum(corners - 1, edges[0])]))
        values = self.at(frames)
        so_far = np.abs(np.diff(values, prepend=values[0])).cumsum()
        return np.diff(so_far[frames.searchsorted(edges, "right") - 1])

    def survey(self, firsts: NDArray[Any], lasts: NDArray[Any]) -> tuple[Floats, NDArray[np.intp]]:
        """Gives two arrays about the curve on each range of frames from `firsts[i]` to `lasts[i]`.

        They are its value if it is constant there, or else NaN; and the number of points that shape
        it there, which is 0 if it is constant.
        """
        before = np.maximum(self.frames.searchsorted(firsts, "right") - 1, 0)
        after = np.minimum(self.frames.searchsorted(lasts, "right"), len(self.frames) - 1)
        moves_so_far = np.diff(self.values, prepend=self.values[0]).astype(bool).cumsum()
        level = moves_so_far[before] == moves_so_far[after]
        return np.where(level, self.values[before], np.nan), np.where(level, 0, after - before + 1)

    def around(self, first: float, last: float) -> slice:
        """Finds the points that decide the curve's values from `first` to `last`."""
        start, stop = self.frames.searchsorted((first, last), "right")
        return slice(max(start - 1, 0), stop + 1)

    def __add__(self, offset: float) -> "Curve":
        return Curve(self.frames, self.values + offset, self.octaves)

    @property
    def well_formed(self) -> bool:
        in_order = bool(np.isfinite(self.frames).all() and (np.diff(self.frames) >= 0).all())
        return len(self.frames) > 0 and in_order and not (self.octaves and self.values.min() <= 0)

    def _identity(self) -> tuple[bytes, bytes, bool]:
        return self.frames.tobytes(), self.values.tobytes(), self.octaves

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Curve) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"<Curve from {self.values.min():g} to {self.values.max():g}>"


Movable: TypeAlias = float | Curve


def between(value: Movable, first: float, last: float) -> Movable:
    """Cuts a curve to the frames `first` to `last`, timed from `first`. Gives a number if flat."""
    if not isinstance(value, Curve):
        return value
    near = value.around(first, last)
    frames, values = value.frames[near], value.values[near]
    level = (values == values[0]).all()
    return float(values[0]) if level else Curve(frames - first, values, value.octaves)


def sampled(value: Movable, start: int, count: int, dtype: type = np.float32) -> Any:
    """Samples a number or curve on `count` frames from `start`. Gives one number if constant."""
    value = between(value, start, start + count - 1)
    return _on_each_frame(value, count, dtype) if isinstance(value, Curve) else value


def _on_each_frame(curve: Curve, count: int, dtype: type) -> NDArray[Any]:
    """Evaluates a curve on frames 0 to `count - 1`, filling flat segments without interpolation."""
    if len(curve.frames) * _FRAMES_FOR_A_POINT > count:
        return curve.at(np.arange(count, dtype=np.float64)).astype(dtype, copy=False)
    edges = [0, *np.ceil(curve.frames.clip(0, count)).astype(int).tolist(), count]
    heights = [curve.values[0], *curve.values, curve.values[-1]]
    values: NDArray[Any] = np.empty(count, dtype)
    for (first, stop), (old, new) in zip(pairwise(edges), pairwise(heights), strict=True):
        if first < stop:
            values[first:stop] = old if old == new else curve.at(np.arange(first, stop, 1.0))
    return values


def extremes(value: Movable) -> tuple[float, float]:
    if isinstance(value, Curve):
        return float(value.values.min()), float(value.values.max())
    return value, value


def magnitude(value: Movable) -> float:
    """Gives the largest absolute value that a number or a curve has."""
    return max(map(abs, extremes(value)))
