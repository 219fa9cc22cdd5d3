"""Facts about each node of a graph. Inputs come first, so one sweep works out each fact."""

import math
from collections.abc import Callable, Sequence

from itmoc.ir.declarations.effects import Effect
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Node, Notes, Process, Source


def reader_counts(nodes: Sequence[Node]) -> list[int]:
    """Counts how many times each node is an input."""
    counts = [0] * len(nodes)
    for node in nodes:
        for index in node.inputs:
            counts[index] += 1
    return counts


def channel_counts(nodes: Sequence[Node]) -> list[int]:
    counts: list[int] = []
    for node in nodes:
        counts.append(node.channels([counts[index] for index in node.inputs]))
    return counts


def fed_by(nodes: Sequence[Node], chosen: Callable[[Node], bool]) -> set[int]:
    """Finds the chosen nodes, and every node that reads one of them, directly or indirectly."""
    found: set[int] = set()
    for index, node in enumerate(nodes):
        if chosen(node) or not found.isdisjoint(node.inputs):
            found.add(index)
    return found


def sounding(nodes: Sequence[Node], rate: int) -> set[int]:
    """Finds the nodes that may make a sound, among them every effect whose `memory` is unknown."""

    def starts_a_sound(node: Node) -> bool:
        if isinstance(node, Process):
            return node.effect.memory(rate) is None
        return isinstance(node, Source) or (isinstance(node, Notes) and len(node.notes) > 0)

    return fed_by(nodes, starts_a_sound)


def sounding_frames(graph: Graph) -> list[range]:
    """Gives the range of frames on which each node can sound, up to the end of the render."""
    beyond = longest_path(graph.nodes, lambda effect: effect.lookahead(graph.rate))
    end, found = graph.start + graph.frames + beyond, [range(0)] * len(graph.nodes)
    for index, node in enumerate(graph.nodes):
        if not isinstance(node, Source):  # A source has no place in time: its notes do.
            inputs = [found[other] for other in node.inputs if found[other]] or [range(0)]
            fed = range(min(each.start for each in inputs), max(each.stop for each in inputs))
            own = node.sounding(fed, graph.rate)
            found[index] = range(own.start, min(own.stop, end))
    return found


def needed_from(graph: Graph) -> list[float]:
    """Gives the first frame of each node's output that can still affect the graph's sound."""
    needed = [math.inf] * (len(graph.nodes) - 1) + [graph.start]
    for index, node in reversed(list(enumerate(graph.nodes))):
        memory = node.effect.memory(graph.rate) if isinstance(node, Process) else 0
        since = -math.inf if memory is None else needed[index] - memory
        for other in node.inputs:
            needed[other] = min(needed[other], since)
    return needed


def longest_path(nodes: Sequence[Node], frames: Callable[[Effect], int]) -> int:
    """Sums `frames(effect)` along each path to the output, and gives the largest sum."""
    sums: list[int] = []
    for node in nodes:
        own = frames(node.effect) if isinstance(node, Process) else 0
        sums.append(own + max((sums[index] for index in node.inputs), default=0))
    return sums[-1]


def longest_tail(nodes: Sequence[Node], rate: int) -> int:
    return longest_path(nodes, lambda effect: effect.tail(rate))
