"""The two-pole filter, with a cutoff and a resonance that move.

Time is cut into strides of 32 frames, on a grid that starts with the effect's clock, and the
coefficients hold still for a stride. Over one frame the state goes to `A s + B x`, so a stride's
inputs add some `u[n]` to it, and the next stride starts at

    s[n + 1] = A[n]^32 s[n] + u[n]

which is solved by doubling, as for the fixed filter. That leaves getting `u`, and then the outputs,
for every stride at once. `Stepped` does so for any sweep. Most of the time a key is still or moves
slowly, and a whole span of strides can share one filter. `Held` does those, at half the cost.

A state-variable filter keeps its energy in its integrators, so it is stable however it is swept.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Curve, Floats, Movable
from itmoc.ir.sample import Frames
from itmoc.runtime.dsp.strides import (
    SPAN,
    STRIDE,
    STRIDES_IN_A_SPAN,
    Filters,
    Held,
    Stepped,
    StrideMaps,
    matrix_product,
    stride_maps,
)

_SPANS_AHEAD = 256
"""Filters are set up for several blocks at a time, which costs little more than for one."""
_UNHEARD = 0.003
"""A change over one span, as a share of the value, that need not be followed: 0.03 dB at most."""


class _Ahead(NamedTuple):
    """What is known of the spans from one frame to another, before their sound comes."""

    start: int
    stop: int
    slow: NDArray[np.bool_]
    maps: StrideMaps


class SweptTwoPole:
    def __init__(self, cutoff: Movable, q: Movable, rate: int, *, high: bool) -> None:
        self.cutoff, self.q = (v if isinstance(v, Curve) else Curve([0], [v]) for v in (cutoff, q))
        self.rate, self.high = rate, high
        self.state = np.zeros(2)
        """At the start of the span that is under way."""
        self.begun: Frames | None = None
        """The inputs that that span has had."""
        self.ahead: _Ahead | None = None

    def __call__(self, block: Frames, start: int) -> Frames:
        lead = start % SPAN
        whole, end = (lead + len(block)) // SPAN, lead + len(block)
        inputs = np.zeros(-(-end // SPAN) * SPAN, np.float32)
        inputs[:lead], inputs[lead:end] = 0 if self.begun is None else self.begun, block
        self.begun = inputs[whole * SPAN : end].copy()
        spans = inputs.reshape(-1, STRIDES_IN_A_SPAN, STRIDE)

        groups = list(self._groups(spans, start - lead))
        pushes, matrices = np.empty((2, *spans.shape[:2])), np.empty((2, 2, *spans.shape[:2]))
        for which, group in groups:
            pushes[:, which], matrices[:, :, which] = group.pushes(), group.stride_matrices()
        states = _scan(self.state, pushes.reshape(2, -1), matrices.reshape(2, 2, -1))
        self.state = states[:, whole * STRIDES_IN_A_SPAN]
        starting = states[:, :-1].reshape(pushes.shape).astype(np.float32)
        for which, group in groups:
            spans[which] = group.outputs(starting[:, which])
        return inputs[lead:end]

    def _groups(self, spans: Frames, start: int) -> Iterator[tuple[Any, Held | Stepped]]:
        """Each group of spans, after the index that picks them."""
        if self.ahead is None or start + spans.size > self.ahead.stop:
            self.ahead = self._look_ahead(start, max(len(spans), _SPANS_AHEAD))
        first = (start - self.ahead.start) // SPAN
        here = slice(first, first + len(spans))
        slow = self.ahead.slow[here]
        if slow.any():
            which = slice(None) if slow.all() else slow
            maps = StrideMaps._make(each[here][which] for each in self.ahead.maps)
            yield which, Held(spans[which], maps)
        if not slow.all():
            starts = np.arange(start, start + spans.size, STRIDE).reshape(len(spans), -1)[~slow]
            filters = self._filters(starts.ravel(), STRIDE)
            yield ~slow, Stepped(spans[~slow], filters, high=self.high)

    def _look_ahead(self, start: int, count: int) -> _Ahead:
        """Resonance makes a step in the cutoff stand out."""
        edges = start + SPAN * np.arange(count + 1.0)
        cutoff, q = self.cutoff.at(edges[:-1]), self.q.at(edges[:-1])
        moved = self.cutoff.travel(edges) / cutoff * np.maximum(q, 1) + self.q.travel(edges) / q
        maps = stride_maps(self._filters(edges[:-1], SPAN), high=self.high)
        return _Ahead(start, start + count * SPAN, moved <= _UNHEARD, maps)

    def _filters(self, starts: NDArray[Any], frames: int) -> Filters:
        middles = starts + (frames - 1) / 2
        return Filters(self.cutoff.at(middles) / self.rate, self.q.at(middles))


def _scan(state: Floats, pushes: Floats, matrices: Floats) -> Floats:
    """The state before each stride, and after the last. Each matrix spans `distance` strides."""
    states, distance = np.column_stack([state, pushes]), 1
    while matrices.size and max(matrices.max(), -matrices.min()) > 1e-8:
        states[:, distance:] += np.einsum("ijn,jn->in", matrices, states[:, :-distance])
        matrices = matrix_product(matrices[..., distance:], matrices[..., :-distance])
        distance *= 2
    return states
