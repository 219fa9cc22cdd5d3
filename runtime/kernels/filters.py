"""The kernel of `lowpass` and `highpass`, whose keys may move."""

import numpy as np

from itmoc.ir.curve import Curve, Values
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
    response, rate = RESPONSES["high" if isinstance(effect, Highpass) else "low"], context.rate
    if not (isinstance(effect.cutoff, Curve) or isinstance(effect.q, Curve)):
        fixed = effect.cutoff / rate, effect.q
        return StateVariableFilter(response, lambda steps: fixed)
    cutoff, q = (v if isinstance(v, Curve) else Curve([0], [v]) for v in (effect.cutoff, effect.q))

    def settings(spans: range) -> tuple[Values, Values]:
        edges = spans.start + SPAN * np.arange(len(spans) + 1.0)
        starts = edges[:-1]
        resonance = q.at(starts)  # It makes a step in the cutoff stand out.
        moved = cutoff.travel(edges) / cutoff.at(starts) * np.maximum(resonance, 1)
        slow = moved + q.travel(edges) / resonance <= _SLOW
        stride = _QUICKEST_STRIDE if slow.all() else STRIDE
        strides = np.arange(0, SPAN, stride) + (stride - 1) / 2
        middles = starts[:, np.newaxis] + np.where(slow[:, np.newaxis], (SPAN - 1) / 2, strides)
        return cutoff.at(middles.ravel()) / rate, q.at(middles.ravel())

    return StateVariableFilter(response, settings, SPAN)
