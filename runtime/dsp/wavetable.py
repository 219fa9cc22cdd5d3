"""Band-limited wavetable synthesis: waves with no partial above half the rate.

A table is the inverse FFT of the partials that fit. Reading it with linear interpolation gives
partial `k` images of about `(k / size)^2` of its amplitude, which would alias, so the table is made
large enough to bury them.

A moving pitch needs fewer partials as it rises, and dropping one at once would click. So there
is a table for every sixth of an octave, and each frame is a blend of the two around its pitch.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.sample import Frames
from itmoc.runtime.dsp.generators import TURN, Phases
from itmoc.runtime.dsp.warp import Clock, Warp

Series: TypeAlias = Callable[[NDArray[np.float64]], NDArray[Any]]
"""Gives the complex Fourier coefficients of a wave, from `2 pi k` for the partials `k` from 1."""
Waveform: TypeAlias = Callable[[Phases, int], Frames]
"""`waveform(phases, start)` gives a wave at the phases of consecutive frames from `start`."""

_MOST_PARTIALS = 8192
_SMALLEST, _LARGEST = 512, 1 << 22
_POINTS_IN_A_PARTIAL = 64
"""The fewest points that a table has in one cycle of its highest partial."""
_LOUDEST_IMAGE = 10 ** (-108 / 20)
_TABLES_IN_AN_OCTAVE = 6
_TABLES_KEPT = 32


class Wavetable:
    """One period of a wave, made from the first `partials` of its Fourier series."""

    def __init__(self, series: Series, mean: float, partials: int) -> None:
        numbers = np.arange(1.0, partials + 1)
        coefficients = series(2 * np.pi * numbers)
        size = _size_for(numbers, np.abs(coefficients))
        spectrum = np.zeros(size // 2 + 1, np.complex64)
        spectrum[0], spectrum[1 : partials + 1] = mean, coefficients
        self.values = np.fft.irfft(spectrum, size, norm="forward")
        self.slopes = (np.roll(self.values, -1) - self.values) * (size / TURN)
        self.cell = TURN // size

    def at(self, phases: NDArray[np.uint64]) -> Frames:
        index = (phases // self.cell).view(np.int64)
        frames: Frames = (phases & self.cell - 1).view(np.int64).astype(np.float32)
        frames *= self.slopes.take(index)
        frames += self.values.take(index)
        return frames


def _size_for(numbers: NDArray[np.float64], amplitudes: NDArray[np.float64]) -> int:
    worst = float((numbers**2 * amplitudes).max(initial=0) / amplitudes.max(initial=1e-9))
    points = max(_POINTS_IN_A_PARTIAL * len(numbers), math.sqrt(worst / _LOUDEST_IMAGE))
    return min(max(1 << int(points).bit_length(), _SMALLEST), _LARGEST)


class BandLimited:
    """A wavetable oscillator, which picks its tables by the pitch."""

    def __init__(self, series: Series, mean: float = 0.0) -> None:
        self._table = lru_cache(_TABLES_KEPT)(partial(Wavetable, series, mean))

    def waveform(self, clock: Clock) -> Waveform:
        cycles_in_a_frame = clock.frequency / clock.rate
        if clock.warp:
            return partial(self._gliding, cycles_in_a_frame, clock.warp)
        table = self._table(_partials(cycles_in_a_frame))
        return lambda phases, start: table.at(phases)

    def _gliding(self, cycles_in_a_frame: float, warp: Warp, phases: Phases, start: int) -> Frames:
        count = len(phases)
        _, speed = warp.advance(start, count)
        # `place` counts tables down from half the rate. Beyond the clip, all are the same.
        octaves = np.log2(2 * cycles_in_a_frame * speed)
        place = octaves.clip(-math.log2(_MOST_PARTIALS) - 1, 0) * _TABLES_IN_AN_OCTAVE
        frames = np.zeros(count, np.float32)
        for step in range(math.floor(place.min()), math.ceil(place.max()) + 1):
            weights = 1 - np.abs(place - step)
            near = np.flatnonzero(weights > 0)
            highest_served = 2 ** ((step + 1) / _TABLES_IN_AN_OCTAVE) / 2
            table = self._table(_partials(highest_served))
            frames[near] += weights[near] * table.at(phases[near])
        return frames


def _partials(cycles_in_a_frame: float) -> int:
    return min(math.ceil(0.5 / cycles_in_a_frame) - 1, _MOST_PARTIALS)
