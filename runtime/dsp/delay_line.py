"""A delay line over whole blocks."""

from collections import deque

import numpy as np

from itmoc.ir.sample import Frames


class DelayLine:
    """Remembers the latest block and `reach` frames before it, without copying them."""

    def __init__(self, reach: int) -> None:
        self.reach = reach
        self.blocks: deque[Frames] = deque()
        self.held = 0

    def push(self, block: Frames) -> None:
        while self.blocks and self.held - len(self.blocks[0]) >= self.reach:
            self.held -= len(self.blocks.popleft())
        self.blocks.append(block)
        self.held += len(block)

    def tap(self, lateness: int, count: int, level: float = 1.0) -> Frames:
        """A new array of the `count` frames that end `lateness` before the newest, scaled."""
        frames = np.empty(count, np.float32)
        stop = count + lateness  # Where the block at hand ends, as an index into `frames`.
        for block in reversed(self.blocks):
            start = stop - len(block)
            if start < count:
                first, last = max(start, 0), min(stop, count)
                np.multiply(block[first - start : last - start], level, out=frames[first:last])
            if start <= 0:
                return frames
            stop = start
        frames[:stop] = 0
        return frames
