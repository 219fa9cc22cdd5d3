"""A fractional delay that a sine modulates, as in a flanger or a chorus."""

import numpy as np

from itmoc.ir.curve import Floats
from itmoc.ir.sample import Frames
from itmoc.runtime.context import CHUNK

_ROW = 128


class ModulatedDelay:
    """Delays frame `i` by `least + depth * (1 + sin(2 pi (speed * i + phase))) / 2` frames.

    The sine needs float64, in which it is slow. So the frames are laid out in rows, and with
    `sin(a + b) = sin a cos b + cos a sin b` a few sines for each row give those of all its frames.
    """

    def __init__(self, least: float, depth: float, speed: float, phase: float) -> None:
        self.middle, self.speed, self.phase = least + depth / 2, speed, phase
        along = np.arange(_ROW, dtype=np.float64)
        angles = 2 * np.pi * speed * along
        self.along_a_row = np.array(
            [-depth / 2 * np.cos(angles), -depth / 2 * np.sin(angles), np.ones(_ROW), along]
        )

    def read(self, recent: Frames, start: int, count: int) -> Frames:
        """Delays the last `count` frames of `recent`, the first of which is frame `start`."""
        slopes = np.diff(recent, append=recent[-1:])
        frames = np.empty(count, np.float32)
        for first in range(0, count, CHUNK):
            part = frames[first : first + CHUNK]
            positions = self._positions(start + first, len(recent) - count + first, len(part))
            whole = positions.astype(np.int32)
            positions -= whole
            part[:] = positions
            indices = whole.astype(np.intp)
            part *= slopes.take(indices, mode="clip")
            part += recent.take(indices, mode="clip")
        return frames

    def _positions(self, start: int, index: int, count: int) -> Floats:
        """Gives the positions to read from, if the first would be `index` with no delay."""
        rows = np.arange(0, count, _ROW)
        angles = 2 * np.pi * ((start + rows) * self.speed % 1 + self.phase)
        heads = [np.sin(angles), np.cos(angles), index + rows - self.middle, np.ones(len(rows))]
        positions: Floats = (np.array(heads).T @ self.along_a_row).ravel()[:count]
        return positions
