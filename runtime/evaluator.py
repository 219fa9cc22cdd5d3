"""Runs a verified graph one block at a time.

Each node becomes a step, a function from its inputs' blocks to its own. For every block of the
piece the steps run in graph order, and a block is let go once its last reader has had it, so memory
does not grow with the length. Silence travels as None, and a node is passed over before its first
sound and after its last, so a piece with a thousand instruments pays for those that play.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from itmoc.ir.analysis import channel_counts, reader_counts, sounding_frames
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Mix, Node, Notes, Source, Track
from itmoc.ir.sample import Frames
from itmoc.runtime.context import Context
from itmoc.runtime.players import Players, Playing
from itmoc.runtime.steps import Block, Step, step_of, summing


class _Task(NamedTuple):
    node: int
    inputs: Sequence[int]
    step: Step


def evaluate(graph: Graph, context: Context) -> Iterator[Frames]:
    """The graph's sound, in blocks shaped `(channels, frames)`."""
    players = Players(graph, context)
    tasks = _schedule(graph, players, context)
    awake = sounding_frames(graph.nodes, graph.rate, graph.frames)
    last_reader = {other: task.node for task in tasks for other in task.inputs}
    for start in range(0, graph.frames, context.block):
        count = min(context.block, graph.frames - start)
        players.expire(start)
        blocks: list[Block] = [None] * len(graph.nodes)
        # One block more lets an effect see that it is done, and drop its buffers.
        since, until = start - context.block, start + count
        due = [t for t in tasks if awake[t.node].start < until and since < awake[t.node].stop]
        with np.errstate(over="ignore", invalid="ignore"):  # The output's meter reports these.
            for node, inputs, step in due:
                blocks[node] = step([blocks[other] for other in inputs], start, count)
                for other in inputs:
                    if last_reader[other] == node:
                        blocks[other] = None
        output = blocks[-1]
        yield np.zeros((graph.channels, count), np.float32) if output is None else output


def _schedule(graph: Graph, players: Players, context: Context) -> list[_Task]:
    nodes, channels = graph.nodes, channel_counts(graph.nodes)
    shortcuts = _shortcuts(nodes)
    bypassed = {*shortcuts, *shortcuts.values()}

    def player(table: int) -> Playing:
        return players.of(table, channels[table])

    tasks = []
    for index, node in enumerate(nodes):
        if index in bypassed or isinstance(node, Source):
            continue
        if isinstance(node, Notes):
            tasks.append(_Task(index, [], summing([player(index)], channels[index])))
        elif isinstance(node, Mix):
            direct = [player(shortcuts[other]) for other in node.inputs if other in shortcuts]
            others = [other for other in node.inputs if other not in shortcuts]
            tasks.append(_Task(index, others, summing(direct, channels[index])))
        else:
            tasks.append(_Task(index, node.inputs, step_of(node, channels[index], context)))
    return tasks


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
