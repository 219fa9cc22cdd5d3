"""Defines `Signal`, a sound that is streamed afresh on each use, so that none is held whole."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from attrs import evolve

from itmoc.ir.graph import Graph
from itmoc.ir.sample import Frames
from itmoc.runtime.context import BLOCK, Context
from itmoc.runtime.parallel import evaluate_in_halves
from itmoc.runtime.passes import prepared
from itmoc.runtime.passes.unroll_loop import unroll_loop


class Signal(NamedTuple):
    """A lazy stream of sound, whose rate, channels and length are known beforehand."""

    rate: int
    channels: int
    frames: int
    blocks_from: Callable[[int], Iterator[Frames]]
    """Streams the sound from a frame on, in blocks shaped `(channels, frames)`."""

    @staticmethod
    def of_graph(
        graph: Graph, quality: str = "standard", block: int = BLOCK, *, fork: bool = False
    ) -> "Signal":
        """Gives a graph's sound. With `fork`, a second process may compute a part of it."""
        plain, context = unroll_loop(graph), Context(graph.rate, quality, block)

        def blocks_from(first: int) -> Iterator[Frames]:
            # Blocks lie where they do in the whole piece, so that a part has the same rounding.
            skipped, lead = first - first % block, first % block
            if first < plain.frames:
                rest = evolve(plain, start=plain.start + skipped, frames=plain.frames - skipped)
                for frames in evaluate_in_halves(prepared(rest), context, fork=fork):
                    yield frames[:, lead:]
                    lead = 0

        return Signal(graph.rate, graph.channels, graph.frames, blocks_from)

    @staticmethod
    def of_array(samples: Frames, rate: int) -> "Signal":
        rows = np.atleast_2d(samples.T)

        def blocks_from(first: int) -> Iterator[Frames]:
            return (rows[:, i : i + BLOCK] for i in range(first, len(samples), BLOCK))

        return Signal(rate, len(rows), len(samples), blocks_from)

    def blocks(self) -> Iterator[Frames]:
        return self.blocks_from(0)

    def to_array(self) -> Frames:
        """Renders the whole sound, shaped `(frames,)` or `(frames, 2)`."""
        samples = np.empty((self.frames, self.channels), np.float32)
        for start, block in self.placed():
            for channel, row in enumerate(block):
                samples[start : start + len(row), channel] = row
        return samples.reshape(-1) if self.channels == 1 else samples

    def placed(self, first: int = 0) -> Iterator[tuple[int, Frames]]:
        """Yields the start frame and the sound of each block, from the frame `first` on."""
        for block in self.blocks_from(first):
            yield first, block
            first += block.shape[1]

    def scaled(self, gain: float) -> "Signal":
        if gain == 1:
            return self
        return self._replace(blocks_from=lambda first: (b * gain for b in self.blocks_from(first)))

    def between(self, first: int, stop: int) -> "Signal":
        """Gives an excerpt, which has the tails of what comes before it."""

        def blocks_from(offset: int) -> Iterator[Frames]:
            for start, block in self.placed(first + offset) if first + offset < stop else ():
                yield block[:, : stop - start]
                if start + block.shape[1] >= stop:
                    return

        return self._replace(frames=stop - first, blocks_from=blocks_from)

    def followed_by(self, loop: range, times: int) -> "Signal":
        """Gives the whole sound, and then its frames in `loop` so many more times."""
        again, frames = self.between(loop.start, loop.stop), self.frames + times * len(loop)

        def blocks_from(first: int) -> Iterator[Frames]:
            yield from self.blocks_from(first)
            for start in range(self.frames, frames, len(loop) or 1):
                yield from again.blocks_from(max(first - start, 0))

        return self._replace(frames=frames, blocks_from=blocks_from)

    def watched(self, watch: Callable[[int, Frames], None]) -> "Signal":
        """Gives the same sound, and shows each block to `watch` on its way out."""

        def blocks_from(first: int) -> Iterator[Frames]:
            for start, block in self.placed(first):
                watch(start, block)
                yield block

        return self._replace(blocks_from=blocks_from)
