"""The one integrator: turns a pitch that moves into the time that a wave has got to.

A note that is `s(i)` semitones up runs `r(i) = 2^(s(i) / 12)` times as fast, so by frame `i` its
wave has got to `time(i) = r(0) + ... + r(i - 1)`. An oscillator's phase and a sampler's position
are both that time, scaled, so neither ever jumps.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Curve, Floats, sampled
from itmoc.ir.declarations.pitch import Motion
from itmoc.ir.units import exact
from itmoc.runtime.context import Reader
from itmoc.runtime.dsp.generators import TURN, Phasor


class Stretch(NamedTuple):
    time: Floats
    """In frames of the note at its written pitch."""
    speed: Floats


class Warp:
    """Is asked for consecutive stretches of one note, from frame 0."""

    def __init__(self, motion: Motion, rate: int) -> None:
        self.motion = motion
        self._onset = Curve([0, motion.pitch_time * rate], [motion.pitch_from, 0])
        delay = exact(motion.vibrato_delay) * rate
        self._wobble = Phasor(float(motion.vibrato_rate), rate, delay)
        self._first_wobble = math.ceil(delay)
        self._time = 0.0

    def semitones(self, start: int, count: int) -> Floats:
        motion, total = self.motion, np.zeros(count)
        for part in (motion.slide, motion.bend, self._onset):
            total += sampled(part, start, count, np.float64)
        first = max(start, self._first_wobble)
        if motion.vibrato and (left := start + count - first) > 0:
            depth = sampled(motion.vibrato, first, left)
            total[first - start :] += depth * self._wobble.sine(first, left)
        return total

    def advance(self, start: int, count: int) -> Stretch:
        """The sum runs on from the last call term by term, so how it is cut up changes no bit."""
        speed = np.exp2(self.semitones(start, count) / 12)
        time = np.concatenate([[self._time], speed]).cumsum()
        self._time = time[-1]
        return Stretch(time[:-1], speed)


Tuner: TypeAlias = Callable[[float, Warp | None], Reader]
"""A wave's kernel makes one of these, which starts a note of the given frequency."""


class WarpedPhasor(Phasor):
    def __init__(self, frequency: float, rate: int, warp: Warp) -> None:
        self.cycles_in_a_frame = frequency / rate
        self.warp = warp

    def phases(self, start: int, count: int) -> NDArray[np.uint64]:
        return self.phases_at(self.warp.advance(start, count).time)

    def phases_at(self, time: Floats) -> NDArray[np.uint64]:
        cycles = time * self.cycles_in_a_frame
        cycles -= np.floor(cycles)
        halves: NDArray[np.int64] = (cycles * (TURN / 2)).astype(np.int64)  # The quick conversion.
        return (halves << 1).view(np.uint64)


def phasor_for(frequency: float, rate: int, warp: Warp | None) -> Phasor:
    return WarpedPhasor(frequency, rate, warp) if warp else Phasor(frequency, rate)
