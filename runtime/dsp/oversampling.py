"""Runs a waveshaper at a multiple of the sample rate, so that its harmonics do not alias.

One linear-phase low-pass filter serves on the way up and on the way down. It is applied to `_HOP`
frames at a time as a Toeplitz matrix, which is a polyphase filter in one matrix product.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from itmoc.ir.sample import Frames

_HOP = 64
_CUTOFF, _KAISER_BETA = 0.94, 9
"""The windowed sinc's design. With a radius of 48, it is flat to 0.44 of the rate, and stops 90 dB
from half the rate on."""


def oversampled(
    shape: Callable[[Frames], Frames], frames: Frames, factor: int, margin: int
) -> Frames:
    """Gives `shape` of some frames, except for the `margin` at each end that the filters use up."""
    count = len(frames) - 2 * margin
    up, down = _matrices(factor, margin // 2)
    shaped = shape(_filtered(frames, up, _HOP))
    return _filtered(shaped, down, _HOP * factor)[:count]


def _filtered(frames: Frames, matrix: Frames, hop: int) -> Frames:
    windows = sliding_window_view(np.pad(frames, (0, hop)), len(matrix))[::hop]
    products: Frames = np.ascontiguousarray(windows) @ matrix
    return products.ravel()


@cache
def _matrices(factor: int, radius: int) -> tuple[Frames, Frames]:
    """Gives the matrices that upsample and downsample one hop, given `radius` more at each end."""

    def sinc(inputs_in_a_frame: int, outputs_in_a_frame: int) -> Frames:
        inputs = np.arange(-radius, _HOP + radius, 1 / inputs_in_a_frame)
        lags = inputs[:, np.newaxis] - np.arange(0, _HOP, 1 / outputs_in_a_frame)
        window = np.i0(_KAISER_BETA * np.sqrt((1 - (lags / radius) ** 2).clip(min=0)))
        taps = np.sinc(_CUTOFF * lags) * window * (np.abs(lags) < radius)
        return np.asarray(taps / taps.sum(axis=0), np.float32)

    return sinc(1, factor), sinc(factor, 1)
