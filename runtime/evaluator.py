"""Runs a verified graph one block at a time.

Each node becomes a step, a function from its inputs' sound to its own. For every block of the piece
the steps run in graph order, and each hands its result to the nodes that read it, so memory does
not grow with the length. A node runs only over the frames on which it can sound, and silence is not
handed on at all, so a piece with a thousand instruments pays for those that play.

An effect that looks ahead needs the next block of its input. So it, and all that follows it, runs a
block behind: it has a lag.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from itmoc.ir.analysis import (
    channel_counts,
    longest_path,
    needed_from,
    reader_counts,
    sounding_frames,
)
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Mix, Node, Notes, Process, Source, Track
from itmoc.ir.sample import Frames
from itmoc.runtime.context import Context
from itmoc.runtime.players import Players
from itmoc.runtime.steps import Piece, Step, laid_out, step_of, summing

_OUTPUT = -1
"""The reader of the last node."""


class _Task(NamedTuple):
    node: int
    frames: range
    """Those on which it can sound."""
    readers: list[int]
    tables: list[int]
    """The tables of notes that it adds itself."""
    lag: int
    ahead: int
    """The blocks of input after the one at hand that it needs."""


def evaluate(graph: Graph, context: Context, first: int = 0) -> Iterator[Frames]:
    """The graph's sound from its frame `first` on, in blocks shaped `(channels, frames)`."""
    begin, end, size = graph.start + first, graph.start + graph.frames, context.block
    run = _Run(_heard_from(graph, begin) if begin else graph, context)
    for block in range(first // size, -(-graph.frames // size)):
        start = max(graph.start + block * size, begin)
        count = min(graph.start + (block + 1) * size, end) - start
        frames = laid_out(run.output(block), start, count)
        yield np.zeros((graph.channels, count), np.float32) if frames is None else frames


def _heard_from(graph: Graph, first: int) -> Graph:
    """Without the notes that every effect has forgotten by then."""
    needed = needed_from(graph.nodes, graph.rate, first)
    nodes = (
        node.keeping(node.ends(graph.rate) > since) if isinstance(node, Notes) else node
        for node, since in zip(graph.nodes, needed, strict=True)
    )
    return replace(graph, nodes=tuple(nodes))


class _Run:
    """Blocks are numbered from the graph's start. On turn `n`, a task runs block `n - lag`."""

    def __init__(self, graph: Graph, context: Context) -> None:
        self._graph, self._context = graph, context
        self._channels = channel_counts(graph.nodes)
        self._players = Players(graph, context)
        tasks = _schedule(graph, context.block)
        self._lag = max(task.lag for task in tasks)
        self._waiting = sorted((t for t in tasks if t.frames), key=self._first_turn, reverse=True)
        self._running: list[tuple[_Task, Step]] = []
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
        return self._inboxes.pop(block, {}).get(_OUTPUT, [])

    def _first_turn(self, task: _Task) -> int:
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

    def _step(self, task: _Task) -> Step:
        node, channels = self._graph.nodes[task.node], self._channels[task.node]
        if isinstance(node, Notes | Mix):
            return summing([self._players.of(table, channels) for table in task.tables], channels)
        return step_of(node, channels, self._context)


def _schedule(graph: Graph, block: int) -> list[_Task]:
    nodes, rate = graph.nodes, graph.rate
    beyond = longest_path(nodes, lambda effect: effect.lookahead(rate))
    awake = sounding_frames(nodes, rate, graph.start + graph.frames + beyond)
    shortcuts = _shortcuts(nodes)
    bypassed = {*shortcuts, *shortcuts.values()}

    tasks: dict[int, _Task] = {}
    for index, node in enumerate(nodes):
        if index in bypassed or isinstance(node, Source):
            continue
        inputs = [tasks[other] for other in node.inputs if other in tasks]
        for task in inputs:
            task.readers.append(index)
        tables = [shortcuts[other] for other in node.inputs if other in shortcuts]
        ahead = -(-node.effect.lookahead(rate) // block) if isinstance(node, Process) else 0
        lag = max((task.lag for task in inputs), default=0) + ahead
        own = [index] if isinstance(node, Notes) else tables
        tasks[index] = _Task(index, awake[index], [], own, lag, ahead)
    tasks[len(nodes) - 1].readers.append(_OUTPUT)
    return list(tasks.values())


def _shortcuts(nodes: Sequence[Node]) -> dict[int, int]:
    """The inputs of mixes that are only a note table, or a track of one, each with that table.

    Such notes are added straight to the mix, which saves clearing and adding a block of their own.
    """
    readers = reader_counts(nodes)
    found = {}
    for mix in (node for node in nodes if isinstance(node, Mix)):
        for index in mix.inputs:
            table = nodes[index].inputs[0] if isinstance(nodes[index], Track) else index
            if isinstance(nodes[table], Notes) and readers[index] == readers[table] == 1:
                found[index] = table
    return found
