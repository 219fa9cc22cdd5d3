"""The kernel of the `fm` type: two-operator phase modulation, with feedback on the modulator.

The modulator `m = sin(angle + feedback * m)` is the sine of the solution to Kepler's equation,
`E - feedback * sin E = angle`. It is read from a table, so it needs no loop over frames. At full
feedback it starts as the cube root of the angle, so the table is laid out by that root.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from itmoc.ir.declarations.waves import FM
from itmoc.ir.sample import Frames
from itmoc.runtime.context import Context, Reader
from itmoc.runtime.dsp.controls import shaped
from itmoc.runtime.dsp.generators import Phases, saw, sine
from itmoc.runtime.dsp.warp import Clock, Tuner

_CELLS = 4096
"""The table's cells in each half of a period."""


def fm_wave(wave: FM, context: Context) -> Tuner:
    index = shaped(wave.index, context.rate)
    modulator = _fed_back_sine(wave.feedback) if wave.feedback else sine

    def tune(clock: Clock) -> Reader:
        carrier_phases, modulator_phases = clock.phases(), clock.times(wave.ratio).phases()

        def read(start: int, count: int) -> Frames:
            angles = modulator(modulator_phases(start, count))
            angles *= index(range(start, start + count))
            angles += saw(carrier_phases(start, count)) * np.float32(np.pi)
            return np.sin(angles, out=angles)

        return read

    return tune


@lru_cache(64)
def _fed_back_sine(feedback: float) -> Callable[[Phases], Frames]:
    solutions = np.pi * np.linspace(-1, 1, 4 * _CELLS + 1) ** 3
    roots = np.cbrt((solutions - feedback * np.sin(solutions)) / np.pi)
    table = np.interp(np.arange(-_CELLS, _CELLS + 2) / _CELLS, roots, np.sin(solutions))
    values, slopes = table.astype(np.float32), np.diff(table).astype(np.float32)

    def modulator(phases: Phases) -> Frames:
        place = np.cbrt(saw(phases)) * _CELLS
        whole = np.floor(place)
        cells = whole.astype(np.intp) + _CELLS
        frames: Frames = values.take(cells) + slopes.take(cells) * (place - whole)
        return frames

    return modulator
