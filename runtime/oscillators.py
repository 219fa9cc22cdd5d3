"""Kernels of the computed waves: the exact formulas, or their partials below half the rate."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.sample import Frames
from itmoc.ir.waves import Noise, Saw, Sine, Square, Triangle
from itmoc.runtime.kernels import Context, Reader, Tuner, kernel, phases, sine, white

Series: TypeAlias = Callable[[NDArray[np.float64]], NDArray[Any]]
"""The complex Fourier coefficients of a wave, given `2 pi k` for the partials `k` from 1."""

_MOST_PARTIALS = 8192


def _naive(shape: Callable[[NDArray[np.float64]], Frames], rate: int) -> Tuner:
    return lambda frequency: lambda start, count: shape(phases(frequency, start, count, rate))


def _band_limited(series: Series, rate: int, mean: float = 0.0) -> Tuner:
    """Reads a table of one period, so fine that interpolating it adds nothing within 80 dB."""

    def tune(frequency: float) -> Reader:
        partials = min(math.ceil(rate / 2 / frequency) - 1, _MOST_PARTIALS)
        size = max(1024, 1 << (128 * partials).bit_length()) // 2
        spectrum = np.zeros(size // 2 + 1, np.complex64)
        spectrum[0] = mean
        spectrum[1 : partials + 1] = series(2 * np.pi * np.arange(1.0, partials + 1))
        table = np.fft.irfft(spectrum, size, norm="forward")
        slope = np.roll(table, -1) - table

        def read(start: int, count: int) -> Frames:
            position = phases(frequency, start, count, rate) * size
            index = position.astype(np.intp)
            frames: Frames = (position - index).astype(np.float32)
            frames *= slope.take(index)
            frames += table.take(index)
            return frames

        return read

    return tune


@kernel(Sine)
def sine_wave(wave: Sine, context: Context) -> Tuner:
    def tune(frequency: float) -> Reader:
        if context.quality == "high" and frequency >= context.rate / 2:
            return lambda start, count: np.zeros(count, np.float32)
        return lambda start, count: sine(frequency, start, count, context.rate)

    return tune


@kernel(Square)
def square_wave(wave: Square, context: Context) -> Tuner:
    duty = wave.duty / 100
    if context.quality == "high":
        return _band_limited(
            lambda w: 2 * (1 - np.exp(-1j * w * duty)) / (1j * w), context.rate, 2 * duty - 1
        )
    return _naive(lambda phase: (phase < duty).astype(np.float32) * 2 - 1, context.rate)


@kernel(Saw)
def saw_wave(wave: Saw, context: Context) -> Tuner:
    return _ramps(1.0, context)


@kernel(Triangle)
def triangle_wave(wave: Triangle, context: Context) -> Tuner:
    return _ramps(wave.midway, context)


def _ramps(rising: float, context: Context) -> Tuner:
    """Rises through 0 at phase 0 for the share `rising` of the period, and falls for the rest."""
    falling = 1 - rising

    def series(w: NDArray[np.float64]) -> NDArray[Any]:
        if rising < 0.5:  # The two forms are equal; each is safe where the other divides by 0.
            return -2j * np.sinc(w * rising / (2 * np.pi)) / (w * falling)
        return 2j * np.cos(w / 2) * np.sinc(w * falling / (2 * np.pi)) / (w * rising)

    def shape(phase: NDArray[np.float64]) -> Frames:
        if rising < 1e-9:
            return np.where(phase > 0, 1 - 2 * phase, 0).astype(np.float32)
        phase += rising / 2  # Now counted from the lowest point.
        phase -= np.floor(phase)
        height = phase * (2 / rising)
        if falling > 1e-9:
            np.minimum(height, (1 - phase) * (2 / falling), out=height)
        return height.astype(np.float32) - 1

    if context.quality == "high":
        return _band_limited(series, context.rate)
    return _naive(shape, context.rate)


@kernel(Noise)
def noise_wave(wave: Noise, context: Context) -> Tuner:
    def tune(frequency: float) -> Reader:
        draw = white(wave.seed)
        return lambda start, count: draw(count)

    return tune
