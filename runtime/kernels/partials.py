"""The kernel of the `partials` type: additive synthesis of exponentially decaying sines.

At a steady pitch, partial `k` is the imaginary part of `a e^(s t)`. With the frames laid out in
rows, `e^(s (row + column))` is `e^(s row) e^(s column)`, so the whole sum is one matrix product.
A pitch that moves takes a sine for each partial on each frame, which is many times slower.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats
from itmoc.ir.declarations.waves import Partials
from itmoc.ir.piecewise import Decay
from itmoc.ir.sample import Frames
from itmoc.runtime.context import Context, Reader
from itmoc.runtime.dsp.warp import Clock, Tuner

_ROW = 256
_INAUDIBLE = 1e-9
"""The level under which a partial is dropped, well before its products become subnormal."""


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
    ratios, levels = np.array(wave.listed()).T
    decays = math.log(1000) * ratios**wave.fade / ((wave.ring or math.inf) * context.rate)
    sines = _Sines(ratios * np.sqrt(1 + wave.stiffness * ratios**2), levels, decays.clip(0, 100))
    return lambda clock: partial(_moving, sines, clock) if clock.warp else _steady(sines, clock)


def _steady(sines: _Sines, clock: Clock) -> Reader:
    sines = sines.only(sines.ratios * clock.frequency < clock.rate / 2)
    turns = 2j * np.pi * sines.ratios
    poles = turns * (clock.frequency / clock.rate) - sines.decays
    firsts = sines.levels * np.exp(turns * clock.phase)
    columns = _narrowed(_powers(poles, 0, _ROW))
    basis = np.stack([columns.imag.T, columns.real.T], 1)

    def read(start: int, count: int) -> Frames:
        row, lead = divmod(start, _ROW)
        heard = sines.audible_at(row * _ROW)
        heads = _narrowed(
            firsts[heard] * _powers(poles[heard] * _ROW, row, -(-(lead + count) // _ROW))
        )
        frames: Frames = heads.view(np.float32) @ basis[heard].reshape(-1, _ROW)
        return frames.ravel()[lead : lead + count]

    return read


def _powers(poles: NDArray[Any], first: int, count: int) -> NDArray[Any]:
    """Gives `e^(pole n)` for `count` rows `n` from `first`, as products of far fewer powers."""
    side = math.isqrt(count) + 1
    coarse = np.exp(np.multiply.outer(first + side * np.arange(side), poles))
    fine = np.exp(np.multiply.outer(np.arange(side), poles))
    powers: NDArray[Any] = (coarse[:, np.newaxis] * fine).reshape(side * side, len(poles))[:count]
    return powers


def _narrowed(values: NDArray[Any]) -> NDArray[np.complex64]:
    parts = values.view(np.float64)
    return np.where(np.abs(parts) > _INAUDIBLE**2, parts, 0).astype(np.float32).view(np.complex64)


def _moving(sines: _Sines, clock: Clock, start: int, count: int) -> Frames:
    assert clock.warp
    cycles, total = clock.cycles(start, count), np.zeros(count, np.float32)
    highest_ratio = clock.rate / 2 / (clock.frequency * clock.warp.advance(start, count)[1])
    always_under = highest_ratio.min()
    heard = sines.audible_at(start) & (sines.ratios < highest_ratio.max())
    for ratio, level, decay in zip(*(each.tolist() for each in sines.only(heard)), strict=True):
        turns = cycles * ratio
        turns -= np.rint(turns)
        frames = np.sin(turns.astype(np.float32) * np.float32(2 * np.pi))
        frames *= Decay(0, level, decay).run(start, count) if decay else level
        total += frames if ratio < always_under else frames * (ratio < highest_ratio)
    return total
