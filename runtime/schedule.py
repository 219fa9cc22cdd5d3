"""Turns a graph's nodes into tasks: when each runs, and who reads it."""

from collections.abc import Sequence
from typing import NamedTuple

from itmoc.ir.analysis import bare_table, longest_path, reader_counts, sounding_frames
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Mix, Node, Notes, Process, Source

OUTPUT = -1
"""The reader of the last node."""


class Task(NamedTuple):
    node: int
    frames: range
    """Those on which it can sound."""
    readers: list[int]
    tables: list[int]
    """The tables of notes that it adds itself."""
    lag: int
    ahead: int
    """The blocks of input after the one at hand that it needs."""


def schedule(graph: Graph, block: int) -> list[Task]:
    nodes, rate = graph.nodes, graph.rate
    beyond = longest_path(nodes, lambda effect: effect.lookahead(rate))
    awake = sounding_frames(nodes, rate, graph.start + graph.frames + beyond)
    shortcuts = _shortcuts(nodes)
    bypassed = {*shortcuts, *shortcuts.values()}

    tasks: dict[int, Task] = {}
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
        tasks[index] = Task(index, awake[index], [], own, lag, ahead)
    tasks[len(nodes) - 1].readers.append(OUTPUT)
    return list(tasks.values())


def _shortcuts(nodes: Sequence[Node]) -> dict[int, int]:
    """The inputs of mixes that are only a note table, or a track of one, each with that table.

    Such notes are added straight to the mix, which saves clearing and adding a block of their own.
    """
    readers = reader_counts(nodes)
    found = {}
    for mix in (node for node in nodes if isinstance(node, Mix)):
        for index in mix.inputs:
            table = bare_table(nodes, index)
            if table is not None and readers[index] == readers[table] == 1:
                found[index] = table
    return found


def divided(tasks: list[Task], branch: int) -> tuple[list[Task], list[Task]]:
    """Those that give the output once they have the branch's sound, and those that give that."""
    own, lent = {OUTPUT}, {branch}
    for task in reversed(tasks):
        if not own.isdisjoint(set(task.readers) - {branch}):
            own.add(task.node)
        if not lent.isdisjoint(task.readers):
            lent.add(task.node)
    return (
        [t._replace(tables=[]) if t.node == branch else t for t in tasks if t.node in own],
        [t._replace(readers=[OUTPUT]) if t.node == branch else t for t in tasks if t.node in lent],
    )
