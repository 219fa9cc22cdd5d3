"""A two-pole filter, computed by matrix products in place of a loop over frames.

`advance` is the filter: a state-variable one, discretised by the trapezoidal rule. It is linear in
its input and its two states, so a stride of 32 frames is one linear map. With `x` the stride's
inputs and `s` the state before it:

    outputs    = x @ D + s @ C
    next state = x @ B + s @ A

Calling `advance` on units gives them for one frame, and powers give the rest. All that is left of
the recursion is `s[n + 1] = u[n] + s[n] @ A` from stride to stride, which `_scan` solves in a few
whole-array steps. Only that recursion piles up rounding, so only it is in float64.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from itmoc.ir.curve import Floats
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
        from_state, pushes = powers[:STRIDE] @ (c0, c1), b @ powers[STRIDE - 1 :: -1]
        response = np.concatenate([[d], from_state[:-1] @ b, [0]])
        self.pushes = _narrowed(pushes)
        """`B`. Its last rows are that of a shorter stride."""
        self.to_outputs = _narrowed(np.concatenate([response[_LATENESS], from_state.T]))
        """`D` above `C`."""
        self.powers = powers
        self.carries = _carries(powers[STRIDE])
        self.state = np.zeros(2)

    def __call__(self, block: Frames) -> Frames:
        # A row is a stride's inputs and then its state. Only the last row may be part full.
        full_rows, last = divmod(len(block) - 1, STRIDE)
        rows = np.empty((full_rows + 1, STRIDE + 2), np.float32)
        rows[:-1, :STRIDE] = block[: full_rows * STRIDE].reshape(full_rows, STRIDE)
        rows[-1, : last + 1], rows[-1, last + 1 :] = block[full_rows * STRIDE :], 0

        states = np.empty((2, full_rows + 1))
        states[:, 0], states[:, 1:] = self.state, (rows[:-1, :STRIDE] @ self.pushes).T
        _scan(states, self.carries)
        rows[:, STRIDE], rows[:, STRIDE + 1] = states
        pushed = rows[-1, : last + 1] @ self.pushes[-last - 1 :]
        self.state = pushed + states[:, -1] @ self.powers[last + 1]
        frames: Frames = (rows @ self.to_outputs).ravel()
        return frames[: len(block)]


def _narrowed(matrix: Floats) -> Frames:
    """As float32, without the values so small that their products would be subnormal, and slow."""
    return np.where(np.abs(matrix) > 1e-20, matrix, 0).astype(np.float32)


def _carries(carry: Floats) -> list[Floats]:
    """`A` for 1, 2, 4, ... strides, to act on columns. They stop when the filter has forgotten."""
    carries: list[Floats] = []
    while np.abs(carry).max() > 1e-10 and len(carries) < 32:
        carries.append(carry.T.copy())
        carry = carry @ carry
    return carries


def _scan(terms: Floats, carries: list[Floats]) -> None:
    """Turns each column `n` into the sum of every column `n - k`, carried `k` times.

    A column that has its sum for `k < d` gets that for `k < 2d` from the one `d` before it.
    """
    for level, carry in enumerate(carries[: (terms.shape[1] - 1).bit_length()]):
        terms[:, 1 << level :] += carry @ terms[:, : -(1 << level)]
