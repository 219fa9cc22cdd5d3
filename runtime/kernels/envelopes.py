"""Kernels of the envelopes.

A held envelope is an onset, a level and a release, and most of a long note lies in the level. So
the onset and the release are tables that scale only the frames they cover, and a level of 1 touches
nothing. SPEC.md has the formulas.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.declarations.envelopes import AD, ADSR, AR
from itmoc.ir.units import exact
from itmoc.runtime.context import Context, Shaper

_LONGEST_TABLE = 1 << 17


class _Ramp:
    """A formula over `size` frames, which is tabled for float32 sound if it is short enough."""

    def __init__(self, formula: Callable[[NDArray[np.float64]], NDArray[Any]], size: int) -> None:
        self.formula = formula
        self.size = size
        self.table = self.compute(0, size).astype(np.float32) if size <= _LONGEST_TABLE else None

    def compute(self, first: int, stop: int) -> NDArray[np.float64]:
        return self.formula(np.arange(first, stop, dtype=np.float64))

    def scale(self, frames: NDArray[Any], start: int) -> None:
        """Applies it where it overlaps `frames`, whose first is frame `start` of the curve."""
        first, stop = start if start > 0 else 0, start + len(frames)
        if stop > self.size:  # This runs twice for each note, and `min` is slow to call.
            stop = self.size
        if first < stop:
            part = frames[first - start : stop - start]
            if self.table is not None and frames.itemsize == 4:
                part *= self.table[first:stop]
            else:
                part *= self.compute(first, stop)


def _in_frames(seconds: float, rate: int) -> float:
    frames = float(exact(seconds) * rate)
    return max(frames, 1e-9) if frames else 0.0


def held(envelope: AR, context: Context) -> Shaper:
    attack, release = (_in_frames(t, context.rate) for t in (envelope.attack, envelope.release))
    peak, decay, sustain = 1.0, 0.0, 1.0
    if isinstance(envelope, ADSR):
        peak, sustain = envelope.peak, envelope.sustain
        decay = _in_frames(envelope.decay, context.rate)

    def onset(i: NDArray[np.float64]) -> NDArray[Any]:
        rising = peak * i / (attack or 1)
        falling = peak + (sustain - peak) * (i - attack) / (decay or 1)
        return np.where(i < attack, rising, np.where(i < attack + decay, falling, sustain))

    head = _Ramp(onset, math.ceil(attack + decay))

    def hold(frames: NDArray[Any], start: int) -> None:
        if start < head.size:
            head.scale(frames, start)
        if sustain != 1:
            frames[max(head.size - start, 0) :] *= sustain

    if envelope.release_mode == "after":
        ring = _Ramp(lambda j: 1 - j / (release or 1), envelope.overhang(context.rate))

        def shape_after(frames: NDArray[Any], start: int, length: int) -> None:
            inside = max(length - start, 0)
            hold(frames[:inside], start)
            level = sustain if length >= head.size else float(head.compute(length, length + 1)[0])
            if level != 1:
                frames[inside:] *= level
            ring.scale(frames, start - length)

        return shape_after

    size = math.floor(release)
    fade = _Ramp(lambda j: (size - j) / (release or 1), size)

    def shape_inside(frames: NDArray[Any], start: int, length: int) -> None:
        hold(frames, start)
        if size:
            fade.scale(frames, start - length + size)

    return shape_inside


def struck(envelope: AD, context: Context) -> Shaper:
    attack = _in_frames(envelope.attack, context.rate)

    def shape(frames: NDArray[Any], start: int, length: int) -> None:
        i = np.arange(start, start + len(frames), dtype=np.float64)
        level = (length - i) / (length - attack) if length > attack else np.ones(len(i))
        if attack:
            np.minimum(level, i / attack, out=level)
        frames *= envelope.peak * level

    return shape
