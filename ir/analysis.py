"""Facts about each node of a graph. Inputs come first, so one sweep works out each fact."""

import math
from collections.abc import Callable, Sequence

from itmoc.ir.declarations.effects import Effect
from itmoc.ir.nodes import Contour, Node, Notes, Process, Source, Track, Zones


def reader_counts(nodes: Sequence[Node]) -> list[int]:
    """How many times each node is an input."""
    counts = [0] * len(nodes)
    for node in nodes:
        for index in node.inputs:
            counts[index] += 1
    return counts


def bare_table(nodes: Sequence[Node], index: int) -> int | None:
    """The table of notes that a node is, or is only a track of."""
    index = nodes[index].inputs[0] if isinstance(nodes[index], Track) else index
    return index if isinstance(nodes[index], Notes) else None


def channel_counts(nodes: Sequence[Node]) -> list[int]:
    counts: list[int] = []
    for node in nodes:
        counts.append(node.channels([counts[index] for index in node.inputs]))
    return counts


def fed_by(nodes: Sequence[Node], chosen: Callable[[Node], bool]) -> set[int]:
    """The chosen nodes, and all that read one of them, however indirectly."""
    found: set[int] = set()
    for index, node in enumerate(nodes):
        if chosen(node) or not found.isdisjoint(node.inputs):
            found.add(index)
    return found


def sounding(nodes: Sequence[Node], rate: int) -> set[int]:
    """The nodes that may make a sound. An effect that promises nothing may make one unfed."""

    def starts_a_sound(node: Node) -> bool:
        if isinstance(node, Process):
            return node.effect.memory(rate) is None
        return isinstance(node, Source) or (isinstance(node, Zones) and len(node.notes) > 0)

    return fed_by(nodes, starts_a_sound)


def sounding_frames(nodes: Sequence[Node], rate: int, end: int) -> list[range]:
    """For each node, frames before `end` outside which it is silent."""
    found: list[range] = []
    for node in nodes:
        if isinstance(node, Source):  # Most nodes are, and they have no place in time.
            found.append(range(0))
            continue
        fed = [found[index] for index in node.inputs if found[index]]
        first, stop = (
            min((r.start for r in fed), default=end),
            max((r.stop for r in fed), default=0),
        )
        if isinstance(node, Notes) and len(node.notes):
            # One more, so that it holds the start of every note, even of one that has no length.
            first, stop = int(node.notes["start"][0]), int(node.ends(rate).max()) + 1
        elif isinstance(node, Process):
            memory = node.effect.memory(rate)
            first, stop = (0, end) if memory is None else (first, stop + memory)
            first, stop = (
                max(first, node.origin),
                stop if node.stop is None else min(stop, node.stop),
            )
        elif isinstance(node, Contour):
            last = node.start + node.length + node.envelope.overhang(rate)
            first, stop = max(first, node.start), min(stop, last)
        found.append(range(first, min(stop, end)))
    return found


def needed_from(nodes: Sequence[Node], rate: int, first: int) -> list[float]:
    """For each node, the frame before which it cannot change the last node from `first` on."""
    needed = [math.inf] * (len(nodes) - 1) + [first]
    for index, node in reversed(list(enumerate(nodes))):
        memory = node.effect.memory(rate) if isinstance(node, Process) else 0
        for other in node.inputs:
            needed[other] = min(
                needed[other], -math.inf if memory is None else needed[index] - memory
            )
    return needed


def longest_path(nodes: Sequence[Node], frames: Callable[[Effect], int]) -> int:
    """The largest sum of the effects' frames along any path to the last node."""
    sums: list[int] = []
    for node in nodes:
        own = frames(node.effect) if isinstance(node, Process) else 0
        sums.append(own + max((sums[index] for index in node.inputs), default=0))
    return sums[-1]


def longest_tail(nodes: Sequence[Node], rate: int) -> int:
    return longest_path(nodes, lambda effect: effect.tail(rate))
