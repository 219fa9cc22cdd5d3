"""Turns a graph's nodes into tasks: when each runs, and who reads it."""

from collections.abc import Sequence
from typing import NamedTuple

from itmoc.ir.analysis import reader_counts, sounding_frames
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Mix, Node, Notes, Process, Source

OUTPUT = -1
"""The index that stands for the reader of the last node."""


class Task(NamedTuple):
    """A node as the evaluator runs it."""

    node: int
    frames: range
    """The frames on which the node can sound."""
    readers: list[int]
    tables: list[int]
    """The nodes of notes whose voices this task adds to its own block."""
    lag: int
    """The blocks by which the task runs behind, since it or an input looks ahead."""
    ahead: int
    """The blocks of input that the task needs after the one at hand."""


def schedule(graph: Graph, block: int) -> list[Task]:
    nodes, rate = graph.nodes, graph.rate
    awake, played = sounding_frames(graph), _played_by_mixes(nodes)

    tasks: dict[int, Task] = {}
    for index, node in enumerate(nodes):
        if index in played or isinstance(node, Source):
            continue
        inputs = [tasks[other] for other in node.inputs if other in tasks]
        for task in inputs:
            task.readers.append(index)
        tables = [other for other in node.inputs if other in played]
        ahead = -(-node.effect.lookahead(rate) // block) if isinstance(node, Process) else 0
        lag = max((task.lag for task in inputs), default=0) + ahead
        own = [index] if isinstance(node, Notes) else tables
        tasks[index] = Task(index, awake[index], [], own, lag, ahead)
    tasks[len(nodes) - 1].readers.append(OUTPUT)
    return list(tasks.values())


def _played_by_mixes(nodes: Sequence[Node]) -> set[int]:
    """Finds the note tables that only a mix reads.

    Their notes are added straight to the mix, which saves clearing and adding a block of their own.
    """
    readers = reader_counts(nodes)
    inputs = (index for node in nodes if isinstance(node, Mix) for index in node.inputs)
    return {index for index in inputs if isinstance(nodes[index], Notes) and readers[index] == 1}
