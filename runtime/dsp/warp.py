"""Integrates a pitch that moves into the time that a source has got to.

A note that is `s(i)` semitones up runs `r(i) = 2^(s(i) / 12)` times as fast, so by frame `i` its
source has got to `time(i) = r(0) + ... + r(i - 1)`. An oscillator's phase and the position in a
sample are both that time, scaled, so neither ever jumps.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from itmoc.ir.curve import Floats
from itmoc.runtime.context import Reader
from itmoc.runtime.dsp.controls import Control
from itmoc.runtime.dsp.generators import TURN, Phases, Phasor


class Warp:
    """The time of one note, whose pitch is read in the middle of each `step` frames."""

    def __init__(self, semitones: Control, highest: float, step: int = 1) -> None:
        self.step = step
        self.fastest = 2 ** (highest / 12)
        """A bound on the speed, from the `highest` semitones that the control can give."""
        self._semitones = semitones
        self._frame, self._time = 0, 0.0

    def advance(self, start: int, count: int) -> tuple[Floats, Floats]:
        """Gives the time, in steps, and the speed of each step that holds some of those frames.

        Calls only move forwards. The sum runs on term by term, so how it is cut up changes no bit.
        """
        step, first, stop = self.step, self._frame, start + count
        middles = range(first + step // 2, stop + step // 2, step)
        terms = np.empty(len(middles) + 1)
        terms[0], speed = self._time, np.exp2(self._semitones(middles) / 12, terms[1:])
        time, skipped, whole = terms.cumsum(), (start - first) // step, (stop - first) // step
        self._frame, self._time = first + whole * step, time[whole]
        return time[skipped:-1], speed[skipped:]


Tuner: TypeAlias = Callable[[float, Warp | None], Reader]
"""`tune(frequency, warp)` starts the source of one note. A wave's kernel gives such a function."""


def phases_at(cycles: Floats) -> Phases:
    """Converts a count of cycles to a phase."""
    halves = ((cycles - np.floor(cycles)) * (TURN / 2)).astype(np.int64)  # The quick conversion.
    return (halves << 1).view(np.uint64)


def phases_of(frequency: float, rate: int, warp: Warp | None) -> Callable[[int, int], Phases]:
    """Gives the function that gives an oscillator's phase on `count` frames from `start`."""
    if warp is None:
        return Phasor(frequency, rate).phases
    return lambda start, count: phases_at(warp.advance(start, count)[0] * (frequency / rate))
