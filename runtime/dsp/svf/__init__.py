"""The state-variable filter (SVF), discretised by the trapezoidal rule.

This is the topology-preserving transform of Vadim Zavalishin's "The Art of VA Filter Design". Its
state is the contents of two integrators, so it stays stable however its settings move. With `s` in
units of the cutoff, and the three weights of a `Response`:

    H(s) = (low + band s / q + high s^2) / (s^2 + s / q + 1)

`fixed.py` has its equations. That module and `moving.py` solve them without a loop over frames.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from itmoc.ir.curve import Floats, Values
from itmoc.ir.sample import Frames
from itmoc.runtime.dsp.svf import fixed, moving
from itmoc.runtime.dsp.svf.fixed import STRIDE, Response

RESPONSES = {
    "low": Response(low=1),
    "band": Response(band=1),
    "high": Response(high=1),
    "notch": Response(low=1, high=1),
}
ONE_POLE_Q, ONE_POLE = 0.5, {"low": Response(1, 0.5, 0), "high": Response(0, 0.5, 1)}
"""At this `q` the two poles meet, and each of these responses has a zero that cancels one."""
_WORTH_FIXING = 16_384
"""The fewest frames on which the quicker solver for fixed settings repays a call of its own."""

Settings: TypeAlias = Callable[[range], tuple[Values, Values]]
"""Gives the cutoff, as a fraction of the rate, and `q` for the steps that start on those frames.

Each is one number, or an array that divides those steps into equal stretches.
"""


class StateVariableFilter:
    """Filters consecutive blocks of any length, and reads its settings once for each `step`."""

    def __init__(self, response: Response, settings: Settings, step: int = STRIDE) -> None:
        self._response, self._settings, self._step = response, settings, step
        self.state: Floats = np.zeros(2)
        """The integrators' contents at the start of the step that is under way."""
        self.states: Floats = np.zeros((1, 2))
        """The state before each step of the latest block, and after the last."""
        self._pending: Frames | None = None
        """The input that the step under way has had so far."""

    def __call__(self, block: Frames, start: int) -> Frames:
        step, lead = self._step, start % self._step
        end, inputs = lead + len(block), block
        if lead or end % step:
            inputs = np.zeros(end + -end % step, np.float32)
            inputs[:lead] = self._pending if lead and self._pending is not None else 0
            inputs[lead:end] = block
            self._pending = inputs[end - end % step : end].copy()

        steps = range(start - lead, start + len(block), step)
        cutoff, q = map(_collapsed, self._settings(steps))
        outputs, self.states = self._solved(cutoff, q, inputs, self.state)
        self.state = self.states[end // step]
        return outputs[lead:end]

    def _solved(self, cutoff: Values, q: Values, x: Frames, state: Floats) -> tuple[Frames, Floats]:
        """Gives the output of whole steps, and the state before each and after the last."""
        steps = len(x) // self._step
        if not (isinstance(cutoff, np.ndarray) or isinstance(q, np.ndarray)):
            outputs, states = fixed.run(self._response, cutoff, q, x, state)
        elif isinstance(q, np.ndarray) or not (edge := _still_edge(cutoff, steps, self._step)):
            outputs, states = moving.run(self._response, cutoff, q, x, state)
        else:
            early, late = map(_collapsed, np.split(cutoff, [np.size(cutoff) // steps * edge]))
            head, before = self._solved(early, q, x[: edge * self._step], state)
            tail, after = self._solved(late, q, x[edge * self._step :], before[-1])
            return np.concatenate([head, tail]), np.concatenate([before[:-1], after])
        return outputs, states[:: (len(states) - 1) // steps]


def _still_edge(cutoff: Values, steps: int, step: int) -> int:
    """Finds the step that parts a long start or end at one cutoff from the rest, or else 0."""
    if steps * step <= _WORTH_FIXING:
        return 0
    by_step = np.reshape(cutoff, (steps, -1))
    start = int((by_step != by_step[0, 0]).any(axis=1).argmax())
    end = int((by_step != by_step[-1, -1]).any(axis=1)[::-1].argmax())
    if max(start, end) * step < _WORTH_FIXING:
        return 0
    return start if start > end else steps - end


def _collapsed(values: Values) -> Values:
    """Turns an array whose values are all equal into that one number."""
    if isinstance(values, np.ndarray) and values[0] == values[-1] and (values == values[0]).all():
        return float(values[0])
    return values
