"""The peak level of a signal."""

import math

import numpy as np

from itmoc.ir.sample import Frames
from itmoc.ir.units import clock
from itmoc.support.diagnostics import failure

CLIPPING = 32767.5 / 32767
"""The lowest level that no longer rounds into 16 bits."""


class Peak:
    """A peak meter, which also refuses a signal that is not finite."""

    def __init__(self, rate: int) -> None:
        self.rate = rate
        self.level = 0.0
        self.frame = 0

    def __call__(self, start: int, block: Frames) -> None:
        level = max(float(block.max()), -float(block.min()))
        if not math.isfinite(level):
            time = clock((start + int(np.isfinite(block).all(axis=0).argmin())) / self.rate)
            raise failure("overflow", f"the sound is infinite or NaN at {time}", "lower the gains")
        if level > self.level:
            self.level = level
            self.frame = start + int(np.abs(block).argmax()) % block.shape[1]

    @property
    def decibels(self) -> float:
        return 20 * math.log10(self.level) if self.level else -math.inf

    @property
    def clips(self) -> bool:
        return self.level >= CLIPPING
