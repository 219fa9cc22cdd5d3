"""Solves the state-variable filter for settings that change from step to step, in modal form.

Partial fractions split the filter into a mode for each of its two poles `a`. With
`g = tan(pi * cutoff / rate)`, each mode is a recursion of the first order:

    z[n + 1] = p z[n] + b x[n]          p = (1 + g a) / (1 - g a)
    y[n] = (z[n] + z[n + 1]) / 2        b = 2 g residue / (1 - g a)

The steps lie side by side as columns, and a Brent-Kung scan runs down them all at once. Its
up-sweep gives what each step adds to the state. A scan across the steps then gives the state before
each, and the down-sweep gives the state on every frame.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats, Values
from itmoc.ir.sample import Frames
from itmoc.runtime.dsp.svf.fixed import Response

_Array: TypeAlias = NDArray[Any]
_LEAST_GAP = 1e-5
"""Half the least distance between the poles. Partial fractions do not exist where they meet."""


def run(
    response: Response, cutoff: Values, q: Values, inputs: Frames, state: Floats
) -> tuple[Frames, Floats]:
    """Gives the output of whole steps, and the state before each step and after the last."""
    g = np.tan(np.pi * cutoff)
    square = 0.25 / (q * q) - 1
    gap = (square - (np.abs(square) < _LEAST_GAP**2) * 2 * _LEAST_GAP**2 + 0j) ** 0.5
    x = inputs.reshape(np.broadcast(g, q).size, -1).T
    # Rows that lie a power of two apart would fight over one set of the processor's cache.
    y = np.empty((len(x), x.shape[1] // 32 * 32 + 48), np.float32)[:, : x.shape[1]]

    if isinstance(q, np.ndarray) or q < 0.5:
        modes = [_Mode(response, g, q, each, x, np.complex128) for each in (gap, -gap)]
        states = _states_of_two(modes, state)
        first, second = (mode.sums(mode.of_state(states)) for mode in modes)
        np.multiply(first + second, 0.5, y)
    else:  # The second mode is the conjugate of the first, so the first is enough.
        mode = _Mode(response, g, q, gap, x, np.complex64)
        values = _scan(mode.of_state(state), mode.pushes, mode.carry, np.multiply)
        states = 2 * np.multiply.outer(mode.to_state, values).real
        mode.sums(values[:-1], y)
    if response.high:
        y += x if response.high == 1 else response.high * x
    return y.T.ravel(), states.T


class _Mode:
    """The recursion of the pole `gap - 1 / 2q`, after its up-sweep over the inputs `x`."""

    def __init__(
        self, response: Response, g: Values, q: Values, gap: Any, x: Frames, dtype: type
    ) -> None:
        pole = gap - 0.5 / q
        numerator = response.low + (response.band / q + response.high * pole) * pole
        residue, scale = numerator / (2 * gap), 2 / (1 - g * pole)
        self.to_state = np.array([pole / numerator, 1 / numerator])
        self.from_state = np.array([residue, residue * (pole + 1 / q)])

        self._z = z = np.empty((len(x) + 1, x.shape[1] // 32 * 32 + 40), dtype)[:, : x.shape[1]]
        z[1:] = x
        z[1:] *= dtype(g * residue * scale)
        self._levels: list[tuple[int, _Array]] = []
        self.carry: _Array = scale - 1
        """The factor by which each whole step carries the mode's value on."""
        for half in (1 << level for level in range(len(x).bit_length() - 1)):
            self._levels.append((half, factor := dtype(self.carry)))
            z[2 * half :: 2 * half] += z[half :: 2 * half] * factor
            self.carry = self.carry * self.carry
        self.pushes = z[-1]
        """What the inputs of each step add to the mode's value."""

    def of_state(self, state: Floats) -> _Array:
        """Gives the mode's value in one state of the integrators, or before each of the steps."""
        first, second = state if state.ndim == 1 else state[:, :-1]
        values: _Array = self.from_state[0] * first + self.from_state[1] * second
        return values

    def sums(self, starts: _Array, out: Frames | None = None) -> _Array:
        """Runs the down-sweep from each step's first value, and gives `Re(z[n] + z[n + 1])`."""
        z = self._z
        z[0], z[-1] = starts, self.pushes + self.carry * starts
        for half, factor in reversed(self._levels):
            z[half :: 2 * half] += z[: -1 : 2 * half] * factor
        sums: _Array = np.add(z.real[:-1], z.real[1:], out)
        return sums


def _states_of_two(modes: list[_Mode], state: Floats) -> Floats:
    """Gives both integrators' states on each step, for a filter whose `q` moves."""
    pushes, carry = np.zeros((2, 1, len(modes[0].pushes))), np.zeros((2, 2, len(modes[0].pushes)))
    for mode in modes:
        to_state = mode.to_state.reshape(2, 1, -1)
        pushes += (to_state * mode.pushes).real
        carry += (to_state * mode.carry * mode.from_state.reshape(2, -1)).real
    return _scan(state[:, np.newaxis], pushes, carry, partial(np.einsum, "ijn,jkn->ikn"))[:, 0]


def _scan(first: _Array, pushes: _Array, carry: _Array, times: Callable[..., _Array]) -> _Array:
    """Solves `s[n + 1] = carry[n] s[n] + pushes[n]` along the last axis, by recursive doubling."""
    states, distance = np.concatenate([np.asarray(first)[..., np.newaxis], pushes], axis=-1), 1
    # The scan stops once this bound on the size of `carry` is negligible.
    left = float(np.abs(carry).max()) * np.size(first)
    while carry.size and left > 1e-8:
        states[..., distance:] += times(carry, states[..., :-distance])
        carry = times(carry[..., distance:], carry[..., :-distance])
        distance, left = 2 * distance, min(left * left, 1)
    return states
