"""The kernel of the `partials` type: additive synthesis of exponentially decaying sines.

At a steady pitch, partial `k` is the imaginary part of `a e^(s t)`. With the frames laid out in
rows, `e^(s (row + column))` is `e^(s row) e^(s column)`, so the whole sum is one matrix product.
A pitch that moves takes a sine for each partial on each frame, which is many times slower,
unless the partials are harmonics that never decay: those are read from a wavetable.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats
from itmoc.ir.declarations.waves import Partials
from itmoc.ir.piecewise import Decay
from itmoc.ir.sample import Frames
from itmoc.runtime.context import Context, Reader
from itmoc.runtime.dsp.warp import Clock, Tuner, phases_at
from itmoc.runtime.dsp.wavetable import Wavetable

_ROW = 256
_TABLES_KEPT = 32
_INAUDIBLE = 1e-7
"""The level under which a partial is dropped. All of them together are under half a 16-bit step."""
_NEGLIGIBLE = 1e-9
"""The size under which a factor counts as 0, well before its products become subnormal."""


class _Sines(NamedTuple):
    """Each partial's multiple of the pitch, its level, and its decay in nepers for each frame."""

    ratios: Floats
    levels: Floats
    decays: Floats

    def only(self, chosen: NDArray[np.bool_]) -> "_Sines":
        return _Sines._make(column[chosen] for column in self)

    def audible_at(self, frame: int) -> NDArray[np.bool_]:
        return np.abs(self.levels) * np.exp(-self.decays * frame) > _INAUDIBLE


def partials_wave(wave: Partials, context: Context) -> Tuner:
    ratios, levels = wave.listed()
    decays = math.log(1000) * ratios**wave.fade / ((wave.ring or math.inf) * context.rate)
    sines = _Sines(ratios * np.sqrt(1 + wave.stiffness * ratios**2), levels, decays.clip(0, 100))
    is_periodic = not (wave.ring or wave.stiffness or wave.ratios)

    @lru_cache(_TABLES_KEPT)
    def table_of(count: int) -> Wavetable:
        return Wavetable(lambda _: -0.5j * levels[:count], 0, count)

    moving = partial(_moving, sines, table_of if is_periodic else None)
    return lambda clock: partial(moving, clock) if clock.warp else _steady(sines, clock)


def _steady(sines: _Sines, clock: Clock) -> Reader:
    sines = sines.only((sines.ratios * clock.frequency < clock.rate / 2) & sines.audible_at(0))
    turns = 2j * np.pi * sines.ratios
    poles = turns * (clock.frequency / clock.rate) - sines.decays
    firsts = sines.levels * np.exp(turns * clock.phase)
    # The imaginary part of `h c` is the dot product of `h` and `i conj(c)`, each as two floats.
    basis = _powers(1j, poles.conj(), _ROW).view(np.float32)

    def read(start: int, count: int) -> Frames:
        row, lead = divmod(start, _ROW)
        heard = np.flatnonzero(sines.audible_at(row * _ROW)).max(initial=-1) + 1
        steps = poles[:heard] * _ROW
        heads = _powers(firsts[:heard] * np.exp(steps * row), steps, -(-(lead + count) // _ROW))
        frames: Frames = heads.view(np.float32) @ basis[:, : 2 * heard].T
        return frames.ravel()[lead : lead + count]

    return read


def _powers(first: complex | NDArray[Any], poles: NDArray[Any], count: int) -> NDArray[Any]:
    """Gives `first e^(pole n)` for `count` rows `n`, as products of coarse and fine powers."""
    side = math.isqrt(count - 1) + 1
    factors = np.empty((2, side, len(poles)), complex)
    factors[0, 0], factors[0, 1:] = first, np.exp(poles * side)
    factors[1, 0], factors[1, 1:] = 1, np.exp(poles)
    parts = factors.cumprod(axis=1).view(np.float64)
    coarse, fine = (parts * (np.abs(parts) > _NEGLIGIBLE)).astype(np.float32).view(np.complex64)
    powers: NDArray[Any] = (coarse[:, np.newaxis] * fine).reshape(side * side, len(poles))[:count]
    return powers


def _moving(
    sines: _Sines,
    table_of: Callable[[int], Wavetable] | None,
    clock: Clock,
    start: int,
    count: int,
) -> Frames:
    assert clock.warp
    cycles, total = clock.cycles(start, count), np.zeros(count, np.float32)
    highest_ratio = clock.rate / 2 / (clock.frequency * clock.warp.advance(start, count)[1])
    always_under = highest_ratio.min()
    heard = sines.audible_at(start) & (sines.ratios < highest_ratio.max())
    if table_of and (tabled := int((sines.ratios < always_under).sum())):
        total, heard[:tabled] = table_of(tabled).at(phases_at(cycles)), False
    for ratio, level, decay in zip(*(each.tolist() for each in sines.only(heard)), strict=True):
        turns = cycles * ratio
        turns -= np.rint(turns)
        frames = np.sin(turns.astype(np.float32) * np.float32(2 * np.pi))
        frames *= Decay(0, level, decay).run(start, count) if decay else level
        total += frames if ratio < always_under else frames * (ratio < highest_ratio)
    return total
