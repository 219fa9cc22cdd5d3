"""Runs a verified graph one block at a time.

Each node becomes a step, a function from its inputs' sound to its own. For every block of the piece
the steps run in graph order, and each hands its result to the nodes that read it, so memory does
not grow with the length. A node runs only over the frames on which it can sound, and silence is not
handed on at all, so a piece with a thousand instruments pays for those that play.

An effect that looks ahead needs the next block of its input. So it, and all that follows it, runs a
block behind: it has a lag.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

import numpy as np
from attrs import evolve

from itmoc.ir.analysis import channel_counts, needed_from
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Mix, Notes
from itmoc.ir.sample import Frames
from itmoc.runtime.branching import branched
from itmoc.runtime.context import Context
from itmoc.runtime.players import VOICE_ROOM, Players
from itmoc.runtime.schedule import OUTPUT, Task, divided, schedule
from itmoc.runtime.steps import Piece, Step, laid_out, step_of, summing
from itmoc.runtime.voices.filtered import with_filtered_voices


def evaluate(
    graph: Graph, context: Context, first: int = 0, *, fork: bool = False
) -> Iterator[Frames]:
    """The graph's sound from its frame `first` on, in blocks shaped `(channels, frames)`.

    With `fork`, a second process may do a part of the work. The sound is the same either way.
    """
    begin, end, size = graph.start + first, graph.start + graph.frames, context.block
    with _running(_heard_from(graph, begin) if begin else graph, context, fork=fork) as run:
        for block in range(first // size, -(-graph.frames // size)):
            start = max(graph.start + block * size, begin)
            count = min(graph.start + (block + 1) * size, end) - start
            frames = laid_out(run.output(block), start, count)
            yield np.zeros((graph.channels, count), np.float32) if frames is None else frames


@contextmanager
def _running(graph: Graph, context: Context, *, fork: bool) -> Iterator["_Run"]:
    graph, branch = branched(with_filtered_voices(graph, VOICE_ROOM * 3 // 4))
    tasks = schedule(graph, context.block)
    if not branch:
        yield _Run(graph, tasks, context)
        return
    own, lent = divided(tasks, branch.node)

    def stream() -> Iterator[Frames | None]:
        return _Run(graph, lent, context, branch.share).results()

    with ExitStack() as stack:
        if fork:
            from itmoc.runtime.forking import forked

            channels = channel_counts(graph.nodes)[branch.node]
            blocks = stack.enter_context(forked(stream, channels, context.block))
        else:
            blocks = stream()
        given: dict[int, Step] = {branch.node: lambda pieces, start, count: next(blocks)}
        yield _Run(graph, own, context, 1 - branch.share, given)


def _heard_from(graph: Graph, first: int) -> Graph:
    """Without the notes that every effect has forgotten by then."""
    needed = needed_from(graph.nodes, graph.rate, first)
    nodes = (
        node.keeping(node.ends(graph.rate) > since) if isinstance(node, Notes) else node
        for node, since in zip(graph.nodes, needed, strict=True)
    )
    return evolve(graph, nodes=tuple(nodes))


class _Run:
    """Blocks are numbered from the graph's start. On turn `n`, a task runs block `n - lag`.

    It has that `share` of the room in the caches, and the `given` steps in place of its own.
    """

    def __init__(
        self,
        graph: Graph,
        tasks: list[Task],
        context: Context,
        share: float = 1.0,
        given: Mapping[int, Step] | None = None,
    ) -> None:
        self._graph, self._context = graph, context
        self._last, self._given = tasks[-1], given or {}
        self._channels = channel_counts(graph.nodes)
        self._players = Players(graph, [i for task in tasks for i in task.tables], context, share)
        self._lag = max(task.lag for task in tasks)
        self._waiting = sorted((t for t in tasks if t.frames), key=self._first_turn, reverse=True)
        self._running: list[tuple[Task, Step]] = []
        self._turn = self._first_turn(self._waiting[-1]) if self._waiting else 0
        self._inboxes: dict[int, dict[int, list[Piece]]] = defaultdict(lambda: defaultdict(list))
        """By block, and then by reader."""

    def output(self, block: int) -> list[Piece]:
        while self._turn <= block + self._lag:
            with np.errstate(over="ignore", invalid="ignore"):  # The output's meter reports these.
                self._take_turn()
            if self._turn - self._lag < block:
                self._inboxes.pop(self._turn - self._lag, None)
            self._turn += 1
        return self._inboxes.pop(block, {}).get(OUTPUT, [])

    def results(self) -> Iterator[Frames | None]:
        """What the step of the last task gives, each time that it runs."""
        frames, origin, size = self._last.frames, self._graph.start, self._context.block
        for block in range((frames.start - origin) // size, -((origin - frames.stop) // size)):
            pieces = self.output(block)
            yield pieces[0].frames if pieces else None

    def _first_turn(self, task: Task) -> int:
        return (task.frames.start - self._graph.start) // self._context.block + task.lag

    def _take_turn(self) -> None:
        origin, size = self._graph.start, self._context.block
        self._players.expire(origin + (self._turn - self._lag) * size)
        while self._waiting and self._first_turn(self._waiting[-1]) <= self._turn:
            task = self._waiting.pop()
            self._running.append((task, self._step(task)))
        running, self._running = sorted(self._running, key=lambda each: each[0].node), []

        for task, step in running:
            block = self._turn - task.lag
            start = max(origin + block * size, task.frames.start)
            stop = min(origin + (block + 1) * size, task.frames.stop)
            inbox = self._inboxes[block]
            pieces = inbox.pop(task.node, [])
            for later in range(block + 1, block + 1 + task.ahead):
                pieces += self._inboxes[later][task.node]
            frames = step(pieces, start, stop - start)
            if frames is not None:
                for reader in task.readers:
                    inbox[reader].append(Piece(start, frames))
            if stop < task.frames.stop:
                self._running.append((task, step))

    def _step(self, task: Task) -> Step:
        node, channels = self._graph.nodes[task.node], self._channels[task.node]
        if task.node in self._given:
            return self._given[task.node]
        if isinstance(node, Notes | Mix):
            return summing([self._players.of(table, channels) for table in task.tables], channels)
        return step_of(node, channels, self._context)
