"""Measures integrated loudness by ITU-R BS.1770-4.

The signal is filtered to weigh it as the ear does, and its energy is summed in hops of 100 ms. Four
hops make a window. Windows under -70 LUFS are dropped, and then those 10 dB under the mean of the
rest. The loudness is `-0.691 + 10 log10` of the mean power of those that remain.
"""

import math

import numpy as np

from itmoc.runtime.blas import ONE_BLAS_THREAD
from itmoc.runtime.dsp.svf import StateVariableFilter
from itmoc.runtime.dsp.svf.fixed import Response
from itmoc.runtime.signal import Signal

_OFFSET = -0.691
_ABSOLUTE_GATE = 10 ** ((-70 - _OFFSET) / 10)
LOWEST_RATE = 8000


def _k_weighting(rate: int) -> tuple[StateVariableFilter, StateVariableFilter]:
    """Makes the analogue shelf and high-pass that give the standard's coefficients at 48 kHz."""
    lift = 10 ** (3.99984 / 20)
    return (
        StateVariableFilter(
            Response(1, lift**0.499667, lift), lambda _: (1681.974 / rate, 0.707175)
        ),
        StateVariableFilter(Response(high=1.004995), lambda _: (38.13547 / rate, 0.500327)),
    )


def integrated_loudness(signal: Signal) -> float | None:
    """Measures a signal in LUFS, or gives None if nothing passes the gate.

    A sound of under 400 ms is one window.
    """
    hop = round(signal.rate / 10)
    filters = [_k_weighting(signal.rate) for _ in range(signal.channels)]
    energy = np.zeros(signal.frames // hop + 1)
    for start, block in signal.placed():
        edges = np.r_[0, np.arange(hop - start % hop, block.shape[1], hop)]
        for (shelf, highpass), row in zip(filters, block, strict=True):
            with ONE_BLAS_THREAD:
                squares = np.square(highpass(shelf(row, start), start), dtype=np.float64)
            energy[start // hop :][: len(edges)] += np.add.reduceat(squares, edges)
    if len(energy) > 4:
        powers = np.convolve(energy[:-1], np.full(4, 1 / (4 * hop)), "valid")
    else:
        powers = energy.sum(keepdims=True) / max(signal.frames, 1)
    powers = powers[powers > _ABSOLUTE_GATE]
    if not len(powers):
        return None
    return _OFFSET + 10 * math.log10(powers[powers > powers.mean() / 10].mean())
