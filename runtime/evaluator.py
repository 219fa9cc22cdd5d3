"""Runs a verified graph one block at a time.

Each node becomes an operation, a function from its inputs' sound to its own. For every block of the
piece the operations run in graph order, and each hands its result to the nodes that read it, so
memory does not grow with the length. A node runs only over the frames on which it can sound, and
silence is not handed on at all, so a piece with a thousand instruments pays for those that play.

An effect that looks ahead needs the next block of its input. So it, and all that follows it, runs a
block behind: it has a lag.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from itmoc.ir.analysis import channel_counts
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Mix, Notes
from itmoc.ir.sample import Frames
from itmoc.runtime.blas import ONE_BLAS_THREAD
from itmoc.runtime.context import Context
from itmoc.runtime.operations import Fragment, Operation, operation_of, overlaid, summing
from itmoc.runtime.schedule import OUTPUT, Task, schedule
from itmoc.runtime.voices.cache import VoiceCache
from itmoc.runtime.voices.player import Player

_UFUNC_BUFFER = 1024
"""The size of NumPy's ufunc buffer. NumPy copies shorter rows, so its default, 8,192, is slow."""


def evaluate(graph: Graph, context: Context) -> Iterator[Frames]:
    """Gives the sound of a graph that does not loop, in blocks shaped `(channels, frames)`."""
    run, end = _Run(graph, context), graph.start + graph.frames
    for block, start in enumerate(range(graph.start, end, context.block)):
        count = min(context.block, end - start)
        frames = overlaid(run.output(block), start, count)
        yield np.zeros((graph.channels, count), np.float32) if frames is None else frames


class _Run:
    """One evaluation. Blocks count from the graph's start, and turn `n` runs block `n - lag`."""

    def __init__(self, graph: Graph, context: Context) -> None:
        tasks = schedule(graph, context.block)
        self._graph, self._context = graph, context
        self._channels = channel_counts(graph.nodes)
        self._cache = VoiceCache(graph, context)
        self._lag = max(task.lag for task in tasks)
        self._waiting = sorted((t for t in tasks if t.frames), key=self._first_turn, reverse=True)
        self._running: list[tuple[Task, Operation]] = []
        self._turn = self._first_turn(self._waiting[-1]) if self._waiting else 0
        self._inboxes: dict[int, dict[int, list[Fragment]]] = defaultdict(lambda: defaultdict(list))
        """The sound that waits to be read, by block and then by the node that reads it."""

    def output(self, block: int) -> list[Fragment]:
        while self._turn <= block + self._lag:
            # The output's peak meter reports any value that is not finite.
            with np.errstate(over="ignore", invalid="ignore"), ONE_BLAS_THREAD:
                np.setbufsize(_UFUNC_BUFFER)
                self._take_turn()
            if self._turn - self._lag < block:
                self._inboxes.pop(self._turn - self._lag, None)
            self._turn += 1
        return self._inboxes.pop(block, {}).get(OUTPUT, [])

    def _first_turn(self, task: Task) -> int:
        return (task.frames.start - self._graph.start) // self._context.block + task.lag

    def _take_turn(self) -> None:
        origin, size = self._graph.start, self._context.block
        self._cache.expire(origin + (self._turn - self._lag) * size)
        while self._waiting and self._first_turn(self._waiting[-1]) <= self._turn:
            task = self._waiting.pop()
            self._running.append((task, self._operation(task)))
        running, self._running = sorted(self._running, key=lambda each: each[0].node), []

        for task, operation in running:
            block = self._turn - task.lag
            start = max(origin + block * size, task.frames.start)
            stop = min(origin + (block + 1) * size, task.frames.stop)
            inbox = self._inboxes[block]
            inputs = inbox.pop(task.node, [])
            for later in range(block + 1, block + 1 + task.ahead):
                inputs += self._inboxes[later][task.node]
            frames = operation(inputs, start, stop - start)
            if frames is not None:
                for reader in task.readers:
                    inbox[reader].append(Fragment(start, frames))
            if stop < task.frames.stop:
                self._running.append((task, operation))

    def _operation(self, task: Task) -> Operation:
        node, channels = self._graph.nodes[task.node], self._channels[task.node]
        if isinstance(node, Notes | Mix):
            return summing(Player(self._cache, task.tables), channels)
        return operation_of(node, channels, self._context)
