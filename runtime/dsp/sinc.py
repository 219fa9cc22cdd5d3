"""Reads a signal between its frames, at a speed that may change on every frame, with no aliasing.

The value at `p` is the sum of `x[k] * h((k - p) / w) / w`, where `h` is a sinc under a Kaiser
window. `w` is 1 up to the recorded speed. Above that it is the speed, which widens the sinc and so
lowers its cutoff to what the output can hold.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats
from itmoc.ir.sample import Frames

_RADIUS = 20
"""Of `h`, in frames."""
_WIDEST = 16
"""Four octaves up. The work grows with the width, so past here some aliasing is let through."""
_CUTOFF, _BETA = 0.86, 8.6
"""With this radius, they leave 85 dB between what passes and all from half the rate up."""
_POINTS_IN_A_FRAME = 512


@cache
def _kernel() -> tuple[Frames, Frames]:
    """`h` from 0 to its radius, where it is 0, and its slope."""
    x = np.arange(_RADIUS * _POINTS_IN_A_FRAME + 1) / _POINTS_IN_A_FRAME
    window = np.i0(_BETA * np.sqrt(1 - (x / _RADIUS) ** 2)) / np.i0(_BETA)
    values = (_CUTOFF * np.sinc(_CUTOFF * x) * window).astype(np.float32)
    values[-1] = 0
    return values, np.diff(values, append=np.float32(0))


def interpolate(
    signal: Callable[[NDArray[np.int64]], Frames], positions: Floats, speeds: Floats
) -> Frames:
    """`signal` gives the frames at any indices, and `positions` rise."""
    values, slopes = _kernel()
    widths = speeds.clip(1, _WIDEST).astype(np.float32)
    reach = math.ceil(_RADIUS * float(widths.max()))
    whole = positions.astype(np.int64)
    fractions = (positions - whole).astype(np.float32)
    near = signal(np.arange(whole[0] - reach, whole[-1] + reach + 1))
    whole -= whole[0]

    total, scale = np.zeros(len(positions), np.float32), _POINTS_IN_A_FRAME / widths
    for offset in range(-reach, reach + 1):
        place = np.abs(offset - fractions) * scale
        point = place.astype(np.int32)
        place -= np.floor(place)
        weights = values.take(point, mode="clip") + place * slopes.take(point, mode="clip")
        total += weights * near[reach + offset :].take(whole)
    return total / widths
