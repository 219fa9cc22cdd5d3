"""A sound that can be streamed again and again, so that nothing has to hold all of it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from itmoc.ir.graph import Graph
from itmoc.ir.sample import Frames
from itmoc.runtime.context import BLOCK, Context
from itmoc.runtime.evaluator import evaluate


class Signal(NamedTuple):
    rate: int
    channels: int
    frames: int
    blocks: Callable[[], Iterator[Frames]]
    """Streams it from the start, in blocks shaped `(channels, frames)`."""

    @staticmethod
    def of_graph(graph: Graph, quality: str = "standard", block: int = BLOCK) -> "Signal":
        context = Context(graph.rate, quality, block)
        return Signal(graph.rate, graph.channels, graph.frames, lambda: evaluate(graph, context))

    @staticmethod
    def of_array(samples: Frames, rate: int) -> "Signal":
        rows = np.atleast_2d(samples.T)
        starts = range(0, len(samples), BLOCK)
        return Signal(
            rate, len(rows), len(samples), lambda: (rows[:, i : i + BLOCK] for i in starts)
        )

    def to_array(self) -> Frames:
        """Shaped `(frames,)` or `(frames, 2)`."""
        samples = np.empty((self.frames, self.channels), np.float32)
        for start, block in self.placed():
            for channel, row in enumerate(block):
                samples[start : start + len(row), channel] = row
        return samples.reshape(-1) if self.channels == 1 else samples

    def placed(self) -> Iterator[tuple[int, Frames]]:
        """Each block with its first frame."""
        start = 0
        for block in self.blocks():
            yield start, block
            start += block.shape[1]

    def scaled(self, gain: float) -> "Signal":
        if gain == 1:
            return self
        return self._replace(blocks=lambda: (block * gain for block in self.blocks()))

    def between(self, first: int, stop: int) -> "Signal":
        """Some of the frames. What comes before is still computed, for the sake of its tails."""

        def blocks() -> Iterator[Frames]:
            for start, block in self.placed():
                if max(start, first) >= stop:
                    return
                if start + block.shape[1] > first:
                    yield block[:, max(first - start, 0) : stop - start]

        return self._replace(frames=stop - first, blocks=blocks)

    def watched(self, watch: Callable[[int, Frames], None]) -> "Signal":
        """The same sound, with each block shown to `watch` on its way out."""

        def blocks() -> Iterator[Frames]:
            for start, block in self.placed():
                watch(start, block)
                yield block

        return self._replace(blocks=blocks)
