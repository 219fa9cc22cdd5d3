"""Two ways to run a two-pole filter on many strides at once, each from a state of its own.

Over one frame a filter's state goes to `A s + B x`. For each stride, both ways give `A^32`, what
its inputs add to its state, and, once the states are known, its outputs. Inputs are shaped `(spans,
strides, frames)`, and states `(2, spans, strides)`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from itmoc.ir.curve import Floats
from itmoc.ir.sample import Frames

STRIDE = 32
STRIDES_IN_A_SPAN = 64
SPAN = STRIDE * STRIDES_IN_A_SPAN


class Filters:
    """Many filters. The last axis of every array runs over them.

    Each is `two_pole.advance`, arranged around `change = g high = scale (x - damping s0 - s1)`:

        s0 += 2 change        s1 += 2 g (s0 + change)
    """

    def __init__(self, cutoff: Floats, q: Floats) -> None:
        g = self.g = np.tan(np.pi * cutoff)
        self.damping = g + 1 / q
        self.scale = g / (1 + g * self.damping)
        self.b = np.array([2 * self.scale, 2 * self.scale * g])
        top = 1 - self.b[0] * self.damping
        self.a = np.array([[top, -self.b[0]], [g * (1 + top), 1 - self.b[1]]])


class Stepped:
    """A filter for each stride. The strides lie side by side, and take their 32 steps together."""

    def __init__(self, spans: Frames, filters: Filters, *, high: bool) -> None:
        self.filters, self.high = filters, high
        self.steps = spans.reshape(-1, STRIDE).T.copy()

    def stride_matrices(self) -> Floats:
        matrices = self.filters.a
        for _ in range(STRIDE.bit_length() - 1):
            matrices = matrix_product(matrices, matrices)
        return matrices.reshape(2, 2, -1, STRIDES_IN_A_SPAN)

    def pushes(self) -> Frames:
        states = np.zeros((2, self.steps.shape[1]), np.float32)
        for _ in self._run(states):
            pass
        return states.reshape(2, -1, STRIDES_IN_A_SPAN)

    def outputs(self, states: Frames) -> Frames:
        g = self.filters.g.astype(np.float32)
        for x, (change, low) in zip(self.steps, self._run(states.reshape(2, -1)), strict=True):
            x[:] = change / g if self.high else low
        return self.steps.T.reshape(-1, STRIDES_IN_A_SPAN, STRIDE)

    def _run(self, states: Frames) -> Iterator[tuple[Frames, Frames]]:
        """Advances the states in place, and gives `change` and the low-pass output of each step."""
        filters = self.filters
        g, damping, scale = np.array([filters.g, filters.damping, filters.scale], np.float32)
        (s0, s1), (change, low, term) = states, np.empty((3, len(g)), np.float32)
        for x in self.steps:
            np.multiply(damping, s0, term)
            term += s1
            np.subtract(x, term, change)
            change *= scale
            s0 += change
            np.multiply(g, s0, term)
            s0 += change
            np.add(s1, term, low)
            np.add(low, term, s1)
            yield change, low


def matrix_product(a: Floats, b: Floats) -> Floats:
    product: Floats = np.einsum("ijn,jkn->ikn", a, b)
    return product


class StrideMaps(NamedTuple):
    """A whole stride of each of many filters, as matrices. The first axis runs over the filters."""

    carry: Floats
    pushes: Frames
    from_state: Frames
    from_inputs: Frames
    """Each row is the response to an impulse, one frame later than the row above."""


def stride_maps(filters: Filters, *, high: bool) -> StrideMaps:
    """The powers of `A` come by doubling.

    With `y = C s + D x` for one frame, frame `j` of a stride is `C A^j s`, plus the stride's inputs
    convolved with `D, C B, C A B, ...`.
    """
    a, b, g = filters.a, filters.b, filters.g
    powers, highest = np.empty((2, 2, STRIDE, len(g))), a
    s0, s1 = powers[:, :, 0] = np.eye(2)[..., None]
    for known in (1 << level for level in range(STRIDE.bit_length() - 1)):
        powers[:, :, known : 2 * known] = np.einsum("ijpn,jkn->ikpn", powers[:, :, :known], highest)
        highest = matrix_product(highest, highest)

    c, d = ((a[0] - s0) / (2 * g), b[0] / (2 * g)) if high else ((a[1] + s1) / 2, b[1] / 2)
    from_state = np.einsum("in,ijpn->jpn", c, powers)
    response = np.zeros((2 * STRIDE - 1, len(g)))
    response[STRIDE - 1], response[STRIDE:] = d, np.einsum("jpn,jn->pn", from_state[:, :-1], b)
    pushes = np.einsum("ijpn,jn->pin", powers[:, :, ::-1], b)
    pushes, from_state, impulse = (
        np.moveaxis(each, -1, 0).astype(np.float32, order="C")
        for each in (pushes, from_state, response)
    )
    from_inputs = sliding_window_view(impulse, STRIDE, axis=1)[:, ::-1]
    return StrideMaps(np.moveaxis(highest, -1, 0), pushes, from_state, from_inputs)


class Held:
    """A filter for each span, whose strides then go through it as the rows of one matrix."""

    def __init__(self, spans: Frames, maps: StrideMaps) -> None:
        self.spans, self.maps = spans, maps

    def stride_matrices(self) -> Floats:
        return self.maps.carry.transpose(1, 2, 0)[..., None]

    def pushes(self) -> Frames:
        pushes: Frames = self.spans @ self.maps.pushes
        return pushes.transpose(2, 0, 1)

    def outputs(self, states: Frames) -> Frames:
        outputs: Frames = self.spans @ self.maps.from_inputs.copy()  # BLAS takes no window.
        outputs += states.transpose(1, 2, 0) @ self.maps.from_state
        return outputs
