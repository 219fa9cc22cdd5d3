"""Integrates a moving pitch, to find how far a source has played by each frame.

A note that is `s(i)` semitones up runs `r(i) = 2^(s(i) / 12)` times as fast, so by frame `i` its
source has reached `time(i) = r(0) + ... + r(i - 1)`. An oscillator's phase and the position in a
sample are both that time, scaled, so neither ever jumps.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from itmoc.ir.curve import Floats
from itmoc.runtime.context import Reader
from itmoc.runtime.dsp.controls import Control
from itmoc.runtime.dsp.generators import TURN, Phases, Phasor


class Warp:
    """Tracks the playback position of one note, whose pitch is read once every `step` frames."""

    def __init__(self, semitones: Control, highest: float, step: int = 1) -> None:
        self.step = step
        self.fastest = 2 ** (highest / 12)
        """A bound on the speed, from the `highest` semitones that the control can give."""
        self._semitones = semitones
        self._frame, self._time = 0, 0.0
        self._asked, self._answer = (0, 0), (np.empty(0), np.empty(0))

    def advance(self, start: int, count: int) -> tuple[Floats, Floats]:
        """Gives the playback position, in steps, and the speed of each step in `count` frames.

        A call repeats the latest one, as each unison copy does, or goes forwards from it. Speeds
        are summed in order, so the result has the same bits at any block size.
        """
        if (start, count) != self._asked:
            self._asked, self._answer = (start, count), self._integrate(start, count)
        return self._answer

    def _integrate(self, start: int, count: int) -> tuple[Floats, Floats]:
        step, first, stop = self.step, self._frame, start + count
        middles = range(first + step // 2, stop + step // 2, step)
        terms = np.empty(len(middles) + 1)
        terms[0], speed = self._time, np.exp2(self._semitones(middles) / 12, terms[1:])
        time, skipped, whole = terms.cumsum(), (start - first) // step, (stop - first) // step
        self._frame, self._time = first + whole * step, time[whole]
        return time[skipped:-1], speed[skipped:]


class Clock(NamedTuple):
    """The running phase of one oscillator, which starts at `phase` cycles."""

    frequency: float
    rate: int
    warp: Warp | None = None
    phase: float = 0.0

    @property
    def highest(self) -> float:
        """A bound on the frequency that the oscillator reaches."""
        return self.frequency * (self.warp.fastest if self.warp else 1)

    def times(self, ratio: float) -> "Clock":
        """Gives the clock whose running phase is always `ratio` times this one's."""
        return self._replace(frequency=self.frequency * ratio, phase=self.phase * ratio)

    def cycles(self, start: int, count: int) -> Floats:
        """Gives the cycles that have passed by each of `count` frames from `start`."""
        time = self.warp.advance(start, count)[0] if self.warp else np.arange(start, start + count)
        return time * (self.frequency / self.rate) + self.phase

    def phases(self) -> Callable[[int, int], Phases]:
        """Returns a function `(start, count)` that gives the oscillator's phase on those frames."""
        if self.warp is None:
            return Phasor(self.frequency, self.rate, phase=self.phase).phases
        return lambda start, count: phases_at(self.cycles(start, count))


Tuner: TypeAlias = Callable[[Clock], Reader]
"""`tune(clock)` starts the source of one note. A wave's kernel gives such a function."""


def phases_at(cycles: Floats) -> Phases:
    """Converts a count of cycles to a phase."""
    # NumPy converts floats to int64 faster than to uint64, so half the phase is converted.
    halves = ((cycles - np.floor(cycles)) * (TURN / 2)).astype(np.int64)
    return (halves << 1).view(np.uint64)
