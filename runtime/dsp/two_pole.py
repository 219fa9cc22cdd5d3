"""A two-pole filter, computed by matrix products in place of a loop over frames.

`advance` is the filter: a state-variable one, discretised by the trapezoidal rule. It is linear in
its input and its two states, so a stride of 32 frames is one linear map. With `x` the stride's
inputs and `s` the state before it:

    outputs    = x @ D + s @ C
    next state = x @ B + s @ A

Calling `advance` on units gives them for one frame, and powers give the rest. All that is left of
the recursion is `s[n + 1] = u[n] + s[n] @ A` from stride to stride, which `_scan` solves in a few
whole-array steps.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.sample import Frames

STRIDE = 32
_LATENESS = np.maximum(np.arange(STRIDE) - np.arange(STRIDE)[:, np.newaxis], -1)
"""How long after each input of a stride each output comes; -1 if it comes before."""


class Responses(NamedTuple):
    """Values, or weights, for `1`, `s` and `s^2` over `s^2 + s / q + 1`."""

    low: Any = 0.0
    band: Any = 0.0
    high: Any = 0.0

    def weighted(self, weights: "Responses") -> Any:
        return sum(weight * value for weight, value in zip(weights, self, strict=True) if weight)


def advance(x: Any, state: tuple[Any, Any], g: Any, q: Any) -> tuple[Responses, tuple[Any, Any]]:
    """One frame, where `g = tan(pi * cutoff / rate)`. Each state belongs to one integrator."""
    first, second = state
    high = (x - (g + 1 / q) * first - second) / (1 + g / q + g * g)
    band = g * high + first
    low = g * band + second
    return Responses(low, band, high), (g * high + band, g * band + low)


class TwoPole:
    """`cutoff` is a share of the sample rate."""

    def __init__(self, cutoff: float, q: float, weights: Responses) -> None:
        g = math.tan(math.pi * cutoff)
        units = (advance(x, (s0, s1), g, q) for x, s0, s1 in ((1, 0, 0), (0, 1, 0), (0, 0, 1)))
        (d, *b), (c0, *a0), (c1, *a1) = ((y.weighted(weights), *state) for y, state in units)
        powers = np.empty((STRIDE + 1, 2, 2))
        """Of one frame's `A`, by doubling."""
        powers[0], powers[1], known = np.eye(2), (a0, a1), 1
        while known < STRIDE:
            powers[known + 1 : 2 * known + 1] = powers[1 : known + 1] @ powers[known]
            known *= 2
        from_state, self.pushes = powers[:STRIDE] @ (c0, c1), b @ powers[STRIDE - 1 :: -1]
        """`pushes` is `B`, and its last rows are that of a shorter stride."""
        response = np.concatenate([[d], from_state[:-1] @ b, [0]])
        self.to_outputs = np.concatenate([response[_LATENESS], from_state.T])
        """`D` above `C`."""
        self.powers = powers
        self.state = np.zeros(2)

    def __call__(self, block: Frames) -> Frames:
        # A row is a stride's inputs and then its state. Only the last row may be part full.
        full_rows, last = divmod(len(block) - 1, STRIDE)
        rows = np.zeros((full_rows + 1, STRIDE + 2))
        rows[:-1, :STRIDE] = block[: full_rows * STRIDE].reshape(full_rows, STRIDE)
        rows[-1, : last + 1] = block[full_rows * STRIDE :]

        pushes = np.concatenate([[self.state], rows[:-1, :STRIDE] @ self.pushes])
        rows[:, STRIDE:] = _scan(pushes, self.powers[STRIDE])
        inputs, state = rows[-1, : last + 1], rows[-1, STRIDE:]
        self.state = inputs @ self.pushes[-last - 1 :] + state @ self.powers[last + 1]
        frames: Frames = (rows @ self.to_outputs).astype(np.float32).ravel()
        return frames[: len(block)]


def _scan(terms: NDArray[np.float64], carry: NDArray[np.float64]) -> NDArray[np.float64]:
    """Turns each `terms[n]` into the sum of `terms[n - k] @ carry^k` over every `k` from 0.

    A row that has its sum for `k < d` gets that for `k < 2d` from the row `d` above, carried `d`
    times. A stable filter forgets, so the doubling stops once `carry^d` is negligible.
    """
    distance = 1
    while distance < len(terms) and np.abs(carry).max() > 1e-20:
        terms[distance:] += terms[:-distance] @ carry
        carry, distance = carry @ carry, 2 * distance
    return terms
