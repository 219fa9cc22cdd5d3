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
from itmoc.runtime.dsp.generators import TURN, white
from itmoc.runtime.dsp.warp import Tuner, Warp, phasor_for


def _band_limited(series: Callable[[Any], Any], rate: int, mean: float = 0.0) -> Tuner:
    from itmoc.runtime.dsp.wavetable import BandLimited

    return BandLimited(series, rate, mean).tune


def sine_wave(wave: Sine, context: Context) -> Tuner:
    def tune(frequency: float, warp: Warp | None) -> Reader:
        highest = frequency * (2 ** (warp.motion.span()[1] / 12) if warp else 1)
        if context.quality == "high" and highest >= context.rate / 2:
            one_partial = _band_limited(lambda w: np.where(w == 2 * np.pi, -0.5j, 0), context.rate)
            return one_partial(frequency, warp)
        return phasor_for(frequency, context.rate, warp).sine

    return tune


def square_wave(wave: Square, context: Context) -> Tuner:
    """Its series is `2 (1 - e^(-i w duty)) / (i w)`, about a mean of `2 duty - 1`."""
    duty = wave.duty / 100
    if context.quality == "high":
        return _band_limited(
            lambda w: 2 * (1 - np.exp(-1j * w * duty)) / (1j * w), context.rate, 2 * duty - 1
        )
    edge = int(exact(wave.duty) * TURN / 100)

    def tune(frequency: float, warp: Warp | None) -> Reader:
        phasor = phasor_for(frequency, context.rate, warp)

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

    def tune(frequency: float, warp: Warp | None) -> Reader:
        saw = phasor_for(frequency, context.rate, warp).saw

        def read(start: int, count: int) -> Frames:
            ramp = saw(start, count)
            distance = np.abs(ramp)
            height = np.minimum(distance * (1 / max(rising, 1e-20)), (1 - distance) * (1 / falling))
            np.copysign(height, ramp, out=ramp)
            return ramp

        return read if falling else saw

    return _band_limited(series, context.rate) if context.quality == "high" else tune


def noise_wave(wave: Noise, context: Context) -> Tuner:
    def tune(frequency: float, warp: Warp | None) -> Reader:
        draw = white(wave.seed)
        return lambda start, count: draw(count)

    return tune
