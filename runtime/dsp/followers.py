"""The parts of an envelope follower, each computed without a loop over frames."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats


def highest_of(values: NDArray[Any], size: int) -> NDArray[Any]:
    """Gives the sliding maximum over each `size` values, by doubling the window."""
    known = 1
    while known < size:
        shift = min(known, size - known)
        values, known = np.maximum(values[:-shift], values[shift:]), known + shift
    return values


def mean_of(values: Floats, size: int) -> Floats:
    """Gives the moving average over each `size` values."""
    sums: Floats = np.concatenate([[0], values.cumsum()])
    return (sums[size:] - sums[:-size]) / size


def recovering(needed: NDArray[Any], before: float, frames: float, slack: float) -> Floats:
    """Follows peaks: it jumps up to each value, and decays with a time constant of `frames`.

        y[n] + slack = max(needed[n] + slack, (y[n - 1] + slack) * e^(-1 / frames))

    In logarithms the fall is a straight line. With that line added, this is a running maximum.
    """
    line = np.arange(1, len(needed) + 1) / max(frames, 0.05)
    raised = np.maximum.accumulate(np.log(needed.astype(np.float64) + slack) + line)
    fallen: Floats = np.exp(np.maximum(raised, math.log(before + slack)) - line) - slack
    fallen[fallen < 1e-9] = 0
    return fallen
