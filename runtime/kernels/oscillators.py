"""Kernels of the computed waves. Each maps phase to sound, however the phase was made.

At standard quality a wave is its formula, applied to the phase. That aliases, since a corner has
partials without end. At high quality the phase reads a table made from the wave's Fourier series.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.declarations.waves import ChipNoise, Noise, Saw, Sine, Square, Triangle
from itmoc.ir.sample import Frames
from itmoc.ir.shape import Shape
from itmoc.ir.units import exact
from itmoc.runtime.context import Context, Reader
from itmoc.runtime.dsp.controls import shaped
from itmoc.runtime.dsp.generators import TURN, Phases, saw, sine, white
from itmoc.runtime.dsp.warp import Clock, Tuner, phases_at
from itmoc.runtime.dsp.wavetable import BandLimited, Series

_SHIFTS_IN_A_CYCLE = 93
"""The period of the NES's noise in its short mode, which is in tune at this many shifts a cycle."""


def _band_limited(series: Series, mean: float = 0.0) -> Tuner:
    tables = BandLimited(series, mean)

    def tune(clock: Clock) -> Reader:
        phases, waveform = clock.phases(), tables.waveform(clock)
        return lambda start, count: waveform(phases(start, count), start)

    return tune


def _exact(formula: Callable[[Phases], Frames]) -> Tuner:
    def tune(clock: Clock) -> Reader:
        phases = clock.phases()
        return lambda start, count: formula(phases(start, count))

    return tune


def sine_wave(wave: Sine, context: Context) -> Tuner:
    """Makes a sine. At high quality it falls silent above half the rate, where it would alias."""

    def tune(clock: Clock) -> Reader:
        if context.quality == "high" and clock.highest >= context.rate / 2:
            return _band_limited(lambda w: np.where(w == 2 * np.pi, -0.5j, 0))(clock)
        return _exact(sine)(clock)

    return tune


def square_wave(wave: Square, context: Context) -> Tuner:
    """Makes a pulse, whose series is `2 (1 - e^(-i w duty)) / (i w)` about `2 duty - 1`."""
    if isinstance(wave.duty, Shape):
        return _modulated_pulse(wave, context)
    duty, keeps_mean = wave.duty / 100, wave.dc == "yes"
    mean = 2 * duty - 1
    if context.quality == "high":
        return _band_limited(
            lambda w: 2 * (1 - np.exp(-1j * w * duty)) / (1j * w), mean if keeps_mean else 0
        )
    edge = int(exact(wave.duty) * TURN / 100)

    def pulse(phases: Phases) -> Frames:
        frames = _signs(phases < edge)
        return frames if keeps_mean else frames - np.float32(mean)

    return _exact(pulse)


def _signs(high: NDArray[np.bool_]) -> Frames:
    ones = high.view(np.int8)
    return (ones + ones - 1).astype(np.float32)


def _modulated_pulse(wave: Square, context: Context) -> Tuner:
    """Makes a pulse whose width moves. Band-limited, it is the difference of two shifted saws."""
    percent, ramps = shaped(wave.duty, context.rate), BandLimited(lambda w: 2j / w)

    def tune(clock: Clock) -> Reader:
        phases = clock.phases()
        ramp = ramps.waveform(clock) if context.quality == "high" else None

        def read(start: int, count: int) -> Frames:
            duty, now = (
                np.atleast_1d(percent(range(start, start + count))) / 100,
                phases(start, count),
            )
            mean = (2 * duty - 1).astype(np.float32)
            if ramp:
                about_zero = ramp(now - phases_at(duty), start) - ramp(now, start)
                return about_zero + mean if wave.dc == "yes" else about_zero
            pulse = _signs((now >> 11).view(np.int64) < duty * (TURN >> 11))
            return pulse if wave.dc == "yes" else pulse - mean

        return read

    return tune


def saw_wave(wave: Saw, context: Context) -> Tuner:
    return _ramps(1.0, context)


def triangle_wave(wave: Triangle, context: Context) -> Tuner:
    return _ramps(wave.midway, context)


def _ramps(rising: float, context: Context) -> Tuner:
    """Makes a wave that rises through 0 for the share `rising` of its period, and then falls.

    With `r` the saw, that is `sign(r) * min(|r| / rising, (1 - |r|) / falling)`. Its series is
    `-4i sin(w rising / 2) / (w^2 rising falling)`.
    """
    falling = 1 - rising

    def series(w: NDArray[np.float64]) -> NDArray[Any]:
        if rising < 0.5:  # The two forms are equal; each is safe where the other divides by 0.
            return -2j * np.sinc(w * rising / (2 * np.pi)) / (w * falling)
        return 2j * np.cos(w / 2) * np.sinc(w * falling / (2 * np.pi)) / (w * rising)

    def triangle(phases: Phases) -> Frames:
        ramp = saw(phases)
        distance = np.abs(ramp)
        height = np.minimum(distance * (1 / max(rising, 1e-20)), (1 - distance) * (1 / falling))
        np.copysign(height, ramp, out=ramp)
        return ramp

    if context.quality == "high":
        return _band_limited(series)
    return _exact(triangle if falling else saw)


def noise_wave(wave: Noise, context: Context) -> Tuner:
    def tune(clock: Clock) -> Reader:
        draw = white(wave.seed)
        return lambda start, count: draw(count)

    return tune


def chip_noise_wave(wave: ChipNoise, context: Context) -> Tuner:
    outputs = _shift_register(6 if wave.mode == "short" else 1)

    def tune(clock: Clock) -> Reader:
        shifts = clock.times(_SHIFTS_IN_A_CYCLE).cycles
        # A frame that lands exactly on a shift must not be just short of it.
        return lambda start, count: outputs[
            (shifts(start, count) + 1e-7).astype(np.int64) % len(outputs)
        ]

    return tune


@cache
def _shift_register(tap: int) -> Frames:
    """Gives one period of a 15-bit linear-feedback shift register that feeds back 0 xor `tap`."""
    states = [1]
    while (state := states[-1] >> 1 | ((states[-1] ^ states[-1] >> tap) & 1) << 14) != 1:
        states.append(state)
    return _signs(np.array(states) % 2 == 0)
