"""Solves the state-variable filter for fixed settings, in block state-space form.

`advance` is the filter. It is linear in its input and its state, so a stride of 32 frames is one
linear map. With `x` the stride's inputs and `s` the state before it:

    outputs    = x @ D + s @ C
    next state = x @ B + s @ A

All that is left of the recursion is `s[n + 1] = u[n] + s[n] @ A` from stride to stride, which a
parallel prefix scan solves. Only that recursion piles up rounding, so only it is in float64.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from itmoc.ir.curve import Floats
from itmoc.ir.sample import Frames

STRIDE = 32
_LAGS = np.maximum(np.arange(STRIDE) - np.arange(STRIDE)[:, np.newaxis], -1)
"""The frames from each input of a stride to each output, or -1 if the output comes first."""


class Response(NamedTuple):
    """The weights with which a filter mixes its low-pass, band-pass and high-pass outputs."""

    low: float = 0.0
    band: float = 0.0
    high: float = 0.0


def advance(
    x: float, first: float, second: float, g: float, q: float, response: Response
) -> tuple[float, float, float]:
    """Gives one frame's output and the two next states, where `g = tan(pi * cutoff / rate)`."""
    high = (x - (g + 1 / q) * first - second) / (1 + g / q + g * g)
    band = g * high + first
    low = g * band + second
    output = response.low * low + response.band * band / q + response.high * high
    return output, g * high + band, g * band + low


def run(
    response: Response, cutoff: float, q: float, inputs: Frames, state: Floats
) -> tuple[Frames, Floats]:
    """Gives the output of whole strides, and the state before each stride and after the last."""
    to_state, to_outputs, carries = _matrices(response, cutoff, q)
    rows = np.empty((len(inputs) // STRIDE, STRIDE + 2), np.float32)
    rows[:, :STRIDE] = inputs.reshape(-1, STRIDE)
    states = np.empty((2, len(rows) + 1))
    states[:, 0], states[:, 1:] = state, (rows[:, :STRIDE] @ to_state).T
    for level, carry in enumerate(carries[: len(rows).bit_length()]):
        states[:, 1 << level :] += carry @ states[:, : -(1 << level)]
    rows[:, STRIDE], rows[:, STRIDE + 1] = states[:, :-1]
    return (rows @ to_outputs).ravel(), states.T


@lru_cache(256)
def _matrices(response: Response, cutoff: float, q: float) -> tuple[Frames, Frames, list[Floats]]:
    """Gives `B`; `D` above `C`; and `A` for 1, 2, 4, ... strides, until it has decayed away."""
    g = math.tan(math.pi * cutoff)
    units = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
    (d, *b), (c0, *a0), (c1, *a1) = (advance(*unit, g, q, response) for unit in units)
    powers, known = np.empty((STRIDE + 1, 2, 2)), 1
    powers[0], powers[1] = np.eye(2), (a0, a1)
    while known < STRIDE:
        powers[known + 1 : 2 * known + 1] = powers[1 : known + 1] @ powers[known]
        known *= 2
    from_state = powers[:STRIDE] @ (c0, c1)
    impulse = np.concatenate([[d], from_state[:-1] @ b, [0]])
    carries: list[Floats] = []
    carry = powers[STRIDE].T.copy()
    while np.abs(carry).max() > 1e-10 and len(carries) < 32:
        carries.append(carry)
        carry = carry @ carry
    to_outputs = np.concatenate([impulse[_LAGS], from_state.T])
    return _narrowed(b @ powers[STRIDE - 1 :: -1]), _narrowed(to_outputs), carries


def _narrowed(matrix: Floats) -> Frames:
    """Converts to float32, and drops values whose products would be subnormal, and so slow."""
    return np.where(np.abs(matrix) > 1e-20, matrix, 0).astype(np.float32)
