"""Kernels of the computed waves. Each maps phase to sound, however the phase was made.

At standard quality a wave is its formula, applied to the phase. That aliases, since a corner has
partials without end. At high quality the phase reads a table made from the wave's Fourier series.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.declarations.waves import Noise, Saw, Sine, Square, Triangle
from itmoc.ir.sample import Frames
from itmoc.ir.units import exact
from itmoc.runtime.context import Context, Reader
from itmoc.runtime.dsp.generators import TURN, Phases, saw, sine, white
from itmoc.runtime.dsp.warp import Tuner, Warp, phases_of


def _band_limited(series: Callable[[Any], Any], rate: int, mean: float = 0.0) -> Tuner:
    from itmoc.runtime.dsp.wavetable import BandLimited

    return BandLimited(series, rate, mean).tune


def _exact(shape: Callable[[Phases], Frames], rate: int) -> Tuner:
    def tune(frequency: float, warp: Warp | None) -> Reader:
        phases = phases_of(frequency, rate, warp)
        return lambda start, count: shape(phases(start, count))

    return tune


def sine_wave(wave: Sine, context: Context) -> Tuner:
    def tune(frequency: float, warp: Warp | None) -> Reader:
        if (
            context.quality == "high"
            and frequency * (warp.fastest if warp else 1) >= context.rate / 2
        ):
            one_partial = _band_limited(lambda w: np.where(w == 2 * np.pi, -0.5j, 0), context.rate)
            return one_partial(frequency, warp)
        return _exact(sine, context.rate)(frequency, warp)

    return tune


def square_wave(wave: Square, context: Context) -> Tuner:
    """Makes a pulse, whose series is `2 (1 - e^(-i w duty)) / (i w)` about `2 duty - 1`."""
    duty = wave.duty / 100
    if context.quality == "high":
        return _band_limited(
            lambda w: 2 * (1 - np.exp(-1j * w * duty)) / (1j * w), context.rate, 2 * duty - 1
        )
    edge = int(exact(wave.duty) * TURN / 100)

    def pulse(phases: Phases) -> Frames:
        high = (phases < edge).view(np.int8)
        return (high + high - 1).astype(np.float32)

    return _exact(pulse, context.rate)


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
        return _band_limited(series, context.rate)
    return _exact(triangle if falling else saw, context.rate)


def noise_wave(wave: Noise, context: Context) -> Tuner:
    def tune(frequency: float, warp: Warp | None) -> Reader:
        draw = white(wave.seed)
        return lambda start, count: draw(count)

    return tune
