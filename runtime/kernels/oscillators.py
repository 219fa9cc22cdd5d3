"""Kernels of the computed waves.

At standard quality a wave is its formula, applied to the phase. That aliases, since a corner has
partials without end. At high quality, one period is built from the wave's Fourier series, up to
half the rate, by an inverse FFT, and the phase reads that table.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.declarations.waves import Noise, Saw, Sine, Square, Triangle
from itmoc.ir.sample import Frames
from itmoc.ir.units import exact
from itmoc.runtime.context import Context, Reader, Tuner
from itmoc.runtime.dsp.generators import TURN, Phasor, white

Series: TypeAlias = Callable[[NDArray[np.float64]], NDArray[Any]]
"""The complex Fourier coefficients of a wave, given `2 pi k` for the partials `k` from 1."""

_MOST_PARTIALS = 8192
_POINTS_IN_A_PARTIAL = 128
"""For the highest one; rounding the table down to a power of two may halve it."""
_SMALLEST_TABLE = 512


def _band_limited(series: Series, rate: int, mean: float = 0.0) -> Tuner:
    """Reads a table of one period, so fine that interpolating it adds nothing within 80 dB."""

    def tune(frequency: float) -> Reader:
        partials = min(math.ceil(rate / 2 / frequency) - 1, _MOST_PARTIALS)
        size = max(_SMALLEST_TABLE, (1 << (_POINTS_IN_A_PARTIAL * partials).bit_length()) // 2)
        spectrum = np.zeros(size // 2 + 1, np.complex64)
        spectrum[0] = mean
        spectrum[1 : partials + 1] = series(2 * np.pi * np.arange(1.0, partials + 1))
        table = np.fft.irfft(spectrum, size, norm="forward")
        slope = (np.roll(table, -1) - table) * (size / TURN)

        phasor, cell = Phasor(frequency, rate), TURN // size

        def read(start: int, count: int) -> Frames:
            phases = phasor.phases(start, count)
            index = (phases // cell).view(np.int64)
            frames: Frames = (phases & cell - 1).view(np.int64).astype(np.float32)
            frames *= slope.take(index)
            frames += table.take(index)
            return frames

        return read

    return tune


def sine_wave(wave: Sine, context: Context) -> Tuner:
    def tune(frequency: float) -> Reader:
        if context.quality == "high" and frequency >= context.rate / 2:
            return lambda start, count: np.zeros(count, np.float32)
        return Phasor(frequency, context.rate).sine

    return tune


def square_wave(wave: Square, context: Context) -> Tuner:
    """Its series is `2 (1 - e^(-i w duty)) / (i w)`, about a mean of `2 duty - 1`."""
    duty = wave.duty / 100
    if context.quality == "high":
        return _band_limited(
            lambda w: 2 * (1 - np.exp(-1j * w * duty)) / (1j * w), context.rate, 2 * duty - 1
        )
    edge = int(exact(wave.duty) * TURN / 100)

    def tune(frequency: float) -> Reader:
        phasor = Phasor(frequency, context.rate)

        def read(start: int, count: int) -> Frames:
            high = (phasor.phases(start, count) < edge).view(np.int8)
            return (high + high - 1).astype(np.float32)

        return read

    return tune


def saw_wave(wave: Saw, context: Context) -> Tuner:
    return _ramps(1.0, context)


def triangle_wave(wave: Triangle, context: Context) -> Tuner:
    return _ramps(wave.midway, context)


def _ramps(rising: float, context: Context) -> Tuner:
    """Rises through 0 at phase 0 for the share `rising` of the period, and falls for the rest.

    With `r` the saw, that is `sign(r) * min(|r| / rising, (1 - |r|) / falling)`. Its series is
    `-4i sin(w rising / 2) / (w^2 rising falling)`.
    """
    falling = 1 - rising

    def series(w: NDArray[np.float64]) -> NDArray[Any]:
        if rising < 0.5:  # The two forms are equal; each is safe where the other divides by 0.
            return -2j * np.sinc(w * rising / (2 * np.pi)) / (w * falling)
        return 2j * np.cos(w / 2) * np.sinc(w * falling / (2 * np.pi)) / (w * rising)

    def tune(frequency: float) -> Reader:
        saw = Phasor(frequency, context.rate).saw

        def read(start: int, count: int) -> Frames:
            ramp = saw(start, count)
            distance = np.abs(ramp)
            height = np.minimum(distance * (1 / max(rising, 1e-20)), (1 - distance) * (1 / falling))
            np.copysign(height, ramp, out=ramp)
            return ramp

        return read if falling else saw

    return _band_limited(series, context.rate) if context.quality == "high" else tune


def noise_wave(wave: Noise, context: Context) -> Tuner:
    def tune(frequency: float) -> Reader:
        draw = white(wave.seed)
        return lambda start, count: draw(count)

    return tune
