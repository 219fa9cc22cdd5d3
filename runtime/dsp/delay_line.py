"""A multi-tap delay line over whole blocks."""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Sequence

import numpy as np

from itmoc.ir.sample import Frames


class DelayLine:
    """Remembers the latest block and `reach` frames before it, without copying them.

    Silent blocks are not kept, so the taps of a long echo cost nothing while they have no sound.
    """

    def __init__(self, reach: int) -> None:
        self._reach, self._now = reach, 0
        self._blocks: deque[tuple[int, Frames]] = deque()

    def push(self, block: Frames) -> None:
        blocks = self._blocks
        while blocks and blocks[0][0] + len(blocks[0][1]) + self._reach <= self._now:
            blocks.popleft()
        if block[-1] or block.any():
            blocks.append((self._now, block))
        self._now += len(block)

    def add_taps(self, out: Frames, delays: Sequence[int], gains: Sequence[float]) -> Frames:
        """Adds the taps, whose delays rise, to `out`. That ends where the latest block does."""
        start = self._now - len(out)
        for first, block in self._blocks:
            soonest = bisect_right(delays, start - first - len(block))
            for tap in range(soonest, bisect_left(delays, self._now - first)):
                at = first + delays[tap] - start
                heard = block[max(-at, 0) : len(out) - at]
                part = out[max(at, 0) :][: len(heard)]
                part += heard if gains[tap] == 1 else heard * gains[tap]
        return out

    def tap(self, delay: int, count: int) -> Frames:
        """Gives a new array of the `count` frames that end `delay` frames before the latest."""
        return self.add_taps(np.zeros(count, np.float32), [delay], [1])
