"""The kernels of `eq`, and of `lowpass` and `highpass`, whose keys may move."""

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Curve, Floats, Movable, Values, between
from itmoc.ir.declarations.base import has_curves
from itmoc.ir.declarations.effects import Eq, Filter, Highpass
from itmoc.runtime.context import Context, Processor
from itmoc.runtime.dsp.svf import RESPONSES, StateVariableFilter
from itmoc.runtime.dsp.svf.fixed import STRIDE, Response

SPAN = 2048
"""The frames for which a filter's keys are held while they move slowly."""
_SLOW = 0.003
"""The largest change over a span, as a fraction of the value, that is slow: 0.03 dB at most."""
_SPANS_AHEAD = 512
"""The extra spans past a block that are checked for slowness with it, which costs little more."""
_QUICKEST_STRIDE = 128
"""The stride at which the moving filter runs fastest, where the keys leave a choice."""


def two_pole(effect: Filter, context: Context) -> Processor:
    response = RESPONSES["high" if isinstance(effect, Highpass) else "low"]
    step = SPAN if has_curves(effect) else STRIDE
    return StateVariableFilter(response, _Keys(effect, context.rate).settings, step)


def equaliser(effect: Eq, context: Context) -> Processor:
    """Makes a peaking or shelving biquad, as a mix of a state-variable filter's three outputs."""
    a, poles = effect.amplitude, effect.poles(context.rate)
    responses = {
        "peak": Response(1, a * a, 1),
        "low": Response(a * a, a, 1),
        "high": Response(1, a, a * a),
    }
    return StateVariableFilter(responses[effect.band], lambda steps: poles)


class _Keys:
    """Reads a filter's keys once for each span while they move slowly, or else for each stride."""

    def __init__(self, effect: Filter, rate: int) -> None:
        self._effect, self._rate = effect, rate
        self._surveyed, self._slow = range(0), np.empty(0, bool)

    def settings(self, spans: range) -> tuple[Values, Values]:
        keys = self._effect.cutoff, self._effect.q
        cutoff, q = (between(key, spans.start, spans[-1] + SPAN) for key in keys)
        if isinstance(cutoff, Curve) or isinstance(q, Curve):
            slow = self._are_slow(spans)[:, np.newaxis]
            stride = _QUICKEST_STRIDE if slow.all() else STRIDE
            offsets = np.where(slow, (SPAN - 1) / 2, np.arange((stride - 1) / 2, SPAN, stride))
            middles = (SPAN * np.arange(len(spans), dtype=float)[:, np.newaxis] + offsets).ravel()
            return _at(cutoff, middles) / self._rate, _at(q, middles)
        return cutoff / self._rate, q

    def _are_slow(self, spans: range) -> NDArray[np.bool_]:
        if spans[-1] not in self._surveyed:
            edges = spans.start + SPAN * np.arange(len(spans) + _SPANS_AHEAD + 1.0)
            cutoff, q = self._effect.cutoff, self._effect.q
            # High resonance makes a jump in the cutoff easier to hear.
            resonance = np.maximum(_at(q, edges[:-1]), 1)
            self._slow = _change(cutoff, edges) * resonance + _change(q, edges) <= _SLOW
            self._surveyed = range(spans.start, int(edges[-1]), SPAN)
        return self._slow[self._surveyed.index(spans.start) :][: len(spans)]


def _at(value: Movable, frames: Floats) -> Values:
    return value.at(frames) if isinstance(value, Curve) else value


def _change(value: Movable, edges: Floats) -> Values:
    """Gives how far a value moves from each edge to the next, as a fraction of the value."""
    return value.travel(edges) / value.at(edges[:-1]) if isinstance(value, Curve) else 0
