"""Facts about each node of a graph. Inputs come first, so one sweep works out each fact."""

from collections.abc import Callable, Sequence

from itmoc.ir.nodes import Node, Notes, Process, Source, Zones


def reader_counts(nodes: Sequence[Node]) -> list[int]:
    """How many times each node is an input."""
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


def sounding_frames(nodes: Sequence[Node], rate: int, frames: int) -> list[range]:
    """For each node, frames outside which it is silent, in a piece of that length."""
    found: list[range] = []
    for node in nodes:
        memory = node.effect.memory(rate) if isinstance(node, Process) else 0
        fed = [found[index] for index in node.inputs if found[index]]
        if isinstance(node, Notes) and len(node.notes):
            # One more, so that it holds the start of every note, even of one that has no length.
            found.append(range(int(node.notes["start"].min()), int(node.ends(rate).max()) + 1))
        elif memory is None:
            found.append(range(frames))
        elif fed:
            found.append(range(min(r.start for r in fed), max(r.stop for r in fed) + memory))
        else:
            found.append(range(0))
    return found


def longest_tail(nodes: Sequence[Node], rate: int) -> int:
    """The largest sum of effects' tails along any path to the last node."""
    tails: list[int] = []
    for node in nodes:
        own = node.effect.tail(rate) if isinstance(node, Process) else 0
        tails.append(own + max((tails[index] for index in node.inputs), default=0))
    return tails[-1]
