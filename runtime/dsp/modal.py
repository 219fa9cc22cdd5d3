"""A filter whose cutoff may jump on every step, and which costs little to start.

A bank's notes each have a filter of their own, so setting one up must be cheap. A pair of poles is
one complex pole `a` and its mirror image, so with `s` in units of the cutoff,

    H(s) = direct + residue / (s - a) + the conjugate of that term

The trapezoidal rule, with `g = tan(pi * cutoff / rate)`, makes that a recursion of the first order:

    z[n + 1] = p z[n] + b x[n]          p = (1 + g a) / (1 - g a)
    y[n] = direct x[n] + Re(z[n] + z[n + 1])          b = 2 g residue / (1 - g a)

Since `|p| < 1`, no sweep can make it unstable. The steps lie side by side as columns. Folding each
in halves gives what it adds to the state, a scan across them gives the state before each, and
unfolding gives the state on every frame.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.declarations.zones import STEP
from itmoc.ir.sample import Frames

States: TypeAlias = NDArray[np.complex128]
_HALVES = [1 << level for level in range(STEP.bit_length() - 1)]


class Section(NamedTuple):
    """`pole` and `gain` are `p` and `b`: each one number, or one for each step."""

    pole: Any
    gain: Any
    direct: float


def section(kind: str, g: Any, q: Any | None) -> Section:
    """A pair of poles, where `q` is above 1/2. With no `q`, it is a single pole."""
    if q is None:
        a, residue = -1 + 0j, 0.5 if kind == "low" else -0.5
    else:
        height = 1j * np.sqrt(1 - 0.25 / (q * q))
        a = height - 0.5 / q
        top = 1 if kind == "low" else a * a if kind == "high" else a / (q if kind == "band" else -q)
        residue = top / (2 * height)
    scale = 2 / (1 - g * a)
    return Section(scale - 1, g * residue * scale, float(kind in ("high", "notch")))


def run(section: Section, frames: Frames, state: complex) -> States:
    """Filters whole steps in place, and gives the state before each step and after the last."""
    x = frames.reshape(-1, STEP).T
    z = np.empty((STEP + 1, x.shape[1]), np.complex64)
    z[1:] = x
    z[1:] *= np.complex64(section.gain)
    carry, carries = section.pole, []
    for half in _HALVES:
        carries.append(np.complex64(carry))
        z[2 * half :: 2 * half] += z[half :: 2 * half] * carries[-1]
        carry = carry * carry

    states = _scan(state, z[-1], carry)
    z[0], z[-1] = states[:-1], states[1:]
    for half in reversed(_HALVES):
        z[half :: 2 * half] += z[: -1 : 2 * half] * carries.pop()
    # Rows that lie a power of two apart would fight over one set of the processor's cache.
    y = np.empty((STEP, x.shape[1] // 32 * 32 + 48), np.float32)[:, : x.shape[1]]
    np.add(z.real[:-1], z.real[1:], y)
    if section.direct:
        y += x
    x[:] = y
    return states


def _scan(state: complex, pushes: NDArray[np.complex64], carry: Any) -> States:
    """Solves `s[n + 1] = carry[n] s[n] + pushes[n]` by doubling, until the filter has forgotten."""
    states = np.empty(len(pushes) + 1, np.complex128)
    states[0], states[1:] = state, pushes
    distance, left = 1, float(np.abs(carry).max())
    while distance < len(states) and left > 1e-8:
        states[distance:] += carry * states[:-distance]
        carry = carry[distance:] * carry[:-distance] if np.ndim(carry) else carry * carry
        distance, left = 2 * distance, left * left
    return states
