"""The kernel of `lowpass` and `highpass`, whose keys may move."""

from functools import partial

import numpy as np

from itmoc.ir.curve import Curve, Floats, Movable, Values, between
from itmoc.ir.declarations.base import has_curves
from itmoc.ir.declarations.effects import Filter, Highpass
from itmoc.runtime.context import Context, Processor
from itmoc.runtime.dsp.svf import RESPONSES, StateVariableFilter
from itmoc.runtime.dsp.svf.fixed import STRIDE

SPAN = 2048
"""The frames for which a filter's keys are held while they move slowly."""
_SLOW = 0.003
"""The largest change over a span, as a fraction of the value, that is slow: 0.03 dB at most."""
_QUICKEST_STRIDE = 128
"""The stride at which the moving filter runs fastest, where the keys leave a choice."""


def two_pole(effect: Filter, context: Context) -> Processor:
    response = RESPONSES["high" if isinstance(effect, Highpass) else "low"]
    step = SPAN if has_curves(effect) else STRIDE
    return StateVariableFilter(response, partial(_settings, effect, context.rate), step)


def _settings(effect: Filter, rate: int, spans: range) -> tuple[Values, Values]:
    cutoff, q = (between(v, spans.start, spans[-1] + SPAN) for v in (effect.cutoff, effect.q))
    if not (isinstance(cutoff, Curve) or isinstance(q, Curve)):
        return cutoff / rate, q
    edges = SPAN * np.arange(len(spans) + 1.0)
    resonance = np.maximum(_at(q, edges[:-1]), 1)  # It makes a step in the cutoff stand out.
    slow = _change(cutoff, edges) * resonance + _change(q, edges) <= _SLOW
    stride = _QUICKEST_STRIDE if slow.all() else STRIDE
    strides = np.arange((stride - 1) / 2, SPAN, stride)
    middles = edges[:-1, np.newaxis] + np.where(slow[:, np.newaxis], (SPAN - 1) / 2, strides)
    return _at(cutoff, middles.ravel()) / rate, _at(q, middles.ravel())


def _at(value: Movable, frames: Floats) -> Values:
    return value.at(frames) if isinstance(value, Curve) else value


def _change(value: Movable, edges: Floats) -> Values:
    """Gives how far a value moves from each edge to the next, as a fraction of the value."""
    return value.travel(edges) / value.at(edges[:-1]) if isinstance(value, Curve) else 0
