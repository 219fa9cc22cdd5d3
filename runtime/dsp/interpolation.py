"""Three ways to read a recording between its frames. Each is an `Interpolator`."""

import math
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats, Values
from itmoc.ir.sample import Frames
from itmoc.runtime.dsp.recording import FRACTION_BITS, ONE, Positions, Recording

Basis: TypeAlias = tuple[tuple[int, ...], ...]
"""The weights of a spline's four points, up to a factor. The rows are for t^3, t^2, t and 1."""
_CATMULL_ROM = ((-1, 3, -3, 1), (2, -5, 4, -1), (-1, 0, 1, 0), (0, 2, 0, 0))
_SPARSE = 16
"""The speed above which picking single frames is quicker than laying out all that lie between."""
_CUBIC_BITS = 12
"""The bits of a position's fraction that pick the cubic weights."""
SINC_RADIUS, _SINC_CUTOFF, _KAISER_BETA = 20, 0.86, 8.6
"""The windowed sinc's design, which leaves 85 dB between its passband and half the rate."""
WIDEST_SINC = 16
"""The most that the sinc is widened: four octaves. Past that, some aliasing is let through."""
_SINC_POINTS = 512
"""The points in each frame of the table of the sinc."""


def _fractions(positions: Positions) -> Frames:
    fractions = positions.astype(np.uint32).astype(np.float32)
    fractions *= 1 / ONE
    return fractions


def linear(recording: Recording, whole: int, positions: Positions, speeds: Values) -> Frames:
    """Interpolates linearly between the two nearest frames."""
    frames = _fractions(positions)
    positions >>= FRACTION_BITS
    if positions[-1] < _SPARSE * len(positions):
        near = recording.stretch(whole, int(positions[-1]) + 2)
        before, after = near.take(positions, mode="wrap"), near[1:].take(positions, mode="wrap")
    else:
        before, after = recording.pick(whole, positions), recording.pick(whole + 1, positions)
    after -= before
    frames *= after
    frames += before
    return frames


def cubic(recording: Recording, whole: int, positions: Positions, speeds: Values) -> Frames:
    """Interpolates on the Catmull-Rom spline through the four nearest frames."""
    near = recording.stretch(whole - 1, (int(positions[-1]) >> FRACTION_BITS) + 4)
    return on_spline(near, positions, _CATMULL_ROM)


def on_spline(points: Frames, positions: Positions, basis: Basis) -> Frames:
    """Evaluates a cubic spline at some positions, which count from the second of its points.

    The four nearest points, and their weights, are each fetched as one item of 16 bytes, which is
    much quicker than four look-ups.
    """
    fours = np.ndarray(len(points) - 3, np.complex128, points, strides=(points.itemsize,))
    terms = fours.take(positions >> FRACTION_BITS, mode="wrap").view(np.float32)
    positions >>= FRACTION_BITS - _CUBIC_BITS
    positions &= (1 << _CUBIC_BITS) - 1
    terms *= _spline_weights(basis).take(positions, mode="wrap").view(np.float32)
    halves = terms.view(np.complex64)
    pairs = halves[::2] + halves[1::2]
    frames: Frames = pairs.real + pairs.imag
    return frames


@cache
def _spline_weights(basis: Basis) -> NDArray[np.complex128]:
    t = np.arange(1 << _CUBIC_BITS) / (1 << _CUBIC_BITS)
    powers = np.column_stack([t**3, t**2, t, t**0])
    weights: Frames = (powers @ basis / sum(basis[-1])).astype(np.float32)
    return weights.view(np.complex128).ravel()


def sinc(recording: Recording, whole: int, positions: Positions, speeds: Values) -> Frames:
    """Interpolates with a Kaiser-windowed sinc `h`, which does not alias.

    The value at `p` is the sum of `x[k] * h((k - p) / w) / w`. `w` is 1 up to the recorded speed.
    Above that it is the speed, which widens the sinc and so lowers its cutoff.
    """
    values, slopes = _sinc_table()
    widths = np.clip(speeds, 1, WIDEST_SINC).astype(np.float32)
    widths = widths.repeat(len(positions) // widths.size)
    reach, fractions = math.ceil(SINC_RADIUS * float(widths.max())), _fractions(positions)
    positions >>= FRACTION_BITS
    near = recording.stretch(whole - reach, int(positions[-1]) + 2 * reach + 1)

    total, scale = np.zeros(len(positions), np.float32), _SINC_POINTS / widths
    for offset in range(-reach, reach + 1):
        place = np.abs(offset - fractions) * scale
        point = place.astype(np.int32)
        place -= np.floor(place)
        weights = values.take(point, mode="clip") + place * slopes.take(point, mode="clip")
        total += weights * near[reach + offset :].take(positions)
    total /= widths
    return total


@cache
def _sinc_table() -> tuple[Frames, Frames]:
    """Gives the windowed sinc from 0 to its radius, where it is 0, and its slope."""
    values = windowed_sinc(np.arange(SINC_RADIUS * _SINC_POINTS + 1) / _SINC_POINTS)
    return values, np.diff(values, append=np.float32(0))


def windowed_sinc(x: Floats) -> Frames:
    """Gives the Kaiser-windowed sinc `h(x)`, which is 0 from its radius on."""
    inside = np.maximum(1 - (x / SINC_RADIUS) ** 2, 0)
    window = np.i0(_KAISER_BETA * np.sqrt(inside)) / np.i0(_KAISER_BETA) * (inside > 0)
    values: Frames = (_SINC_CUTOFF * np.sinc(_SINC_CUTOFF * x) * window).astype(np.float32)
    return values
