"""A delay line over whole blocks."""

from bisect import bisect_right

import numpy as np

from itmoc.ir.sample import Frames


class DelayLine:
    """A delay line that holds the latest block and `reach` frames before it, without copying.

    Silent blocks are left out, so that a long echo can skip the taps that have no sound.
    """

    def __init__(self, reach: int) -> None:
        self._reach, self._now = reach, 0
        self._ends: list[int] = []
        self._blocks: list[Frames] = []

    def push(self, block: Frames) -> None:
        forgotten = bisect_right(self._ends, self._now - self._reach)
        del self._ends[:forgotten], self._blocks[:forgotten]
        self._now += len(block)
        if block[-1] or block.any():
            self._ends.append(self._now)
            self._blocks.append(block)

    def sounds(self, delay: int, count: int) -> bool:
        """Says whether `tap` would give anything but silence."""
        stop = self._now - delay
        at = bisect_right(self._ends, stop - count)
        return at < len(self._ends) and self._ends[at] - len(self._blocks[at]) < stop

    def tap(self, delay: int, count: int, gain: float = 1.0) -> Frames:
        """Gives a new array of the `count` frames that end `delay` before the latest, scaled."""
        frames, start, filled = np.empty(count, np.float32), self._now - delay - count, 0
        for at in range(bisect_right(self._ends, start), len(self._ends)):
            first = self._ends[at] - len(self._blocks[at]) - start
            if first >= count:
                break
            heard, low = self._blocks[at][max(-first, 0) : count - first], max(first, 0)
            frames[filled:low], filled = 0, low + len(heard)
            np.multiply(heard, gain, frames[low:filled])
        frames[filled:] = 0
        return frames
