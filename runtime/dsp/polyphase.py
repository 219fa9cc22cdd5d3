"""A quicker form of `sinc` for sound banks, whose width moves in quarter tones.

At one width, the sinc is a fixed low-pass filter. So one matrix product can filter the recording
and oversample it, and a cubic B-spline then reads between those points. The spline's own images lie
88 dB down, below what the sinc lets through.
"""

import math
from functools import lru_cache

import numpy as np

from itmoc.ir.curve import Values
from itmoc.ir.sample import Frames
from itmoc.runtime.dsp.interpolation import SINC_RADIUS, WIDEST_SINC, on_spline, sinc, windowed_sinc
from itmoc.runtime.dsp.recording import FRACTION_BITS, Positions, Recording

_WIDTHS_IN_AN_OCTAVE = 24
_OVERSAMPLING = 5
"""The fewest points that the spline has in each frame, at a width of 1."""
_B_SPLINE = ((-1, 3, -3, 1), (3, -6, 3, 0), (-3, 0, 3, 0), (1, 4, 1, 0))
_PREFILTER = math.sqrt(3) * (math.sqrt(3) - 2) ** np.abs(np.arange(-10, 11))
"""The filter that turns values into the points of a B-spline that passes through them."""


def stepped_sinc(recording: Recording, whole: int, positions: Positions, speeds: Values) -> Frames:
    """Interpolates as `sinc` does, with each width rounded up to the next quarter tone."""
    if np.max(speeds) > WIDEST_SINC:
        return sinc(recording, whole, positions, speeds)
    steps = np.ceil(_WIDTHS_IN_AN_OCTAVE * np.log2(np.maximum(speeds, 1)) - 1e-6)
    if len(distinct := np.unique(steps).tolist()) == 1:
        return _at_one_width(recording, whole, positions, distinct[0])
    stretches = positions.reshape(len(steps), -1)
    frames = np.empty(stretches.shape, np.float32)
    for step in distinct:
        own = stretches[steps == step]
        frames[steps == step] = _at_one_width(recording, whole, own.ravel(), step).reshape(
            own.shape
        )
    return frames.ravel()


def _at_one_width(recording: Recording, whole: int, positions: Positions, step: float) -> Frames:
    matrix = _oversampler(step)
    reach = len(matrix) // 3
    factor = matrix.shape[1] // reach
    # The points start two frames early, since the spline reads one on each side.
    first, last = (int(positions[0]) >> FRACTION_BITS) - 2, int(positions[-1]) >> FRACTION_BITS
    count = (last + 2 - first) // reach + 1
    rows = recording.stretch(whole + first - reach, (count + 2) * reach).reshape(-1, reach)
    points = np.concatenate([rows[:-2], rows[1:-1], rows[2:]], axis=1) @ matrix
    positions *= factor
    positions -= (first * factor + 1) << FRACTION_BITS
    return on_spline(points.ravel(), positions, _B_SPLINE)


@lru_cache(64)
def _oversampler(step: float) -> Frames:
    """Gives the matrix from three rows of frames to the spline's points over the middle row."""
    width = 2 ** (step / _WIDTHS_IN_AN_OCTAVE)
    reach, factor = 8 * math.ceil(SINC_RADIUS * width / 8), math.ceil(_OVERSAMPLING / width)
    middle = 2 * reach * factor
    kernel = windowed_sinc(np.arange(-middle, middle + 1) / (factor * width)) / width
    kernel = np.convolve(kernel, _PREFILTER, "same").astype(np.float32)
    lags = np.subtract.outer(factor * np.arange(-reach, 2 * reach), np.arange(reach * factor))
    matrix: Frames = kernel[middle + lags]
    return matrix
