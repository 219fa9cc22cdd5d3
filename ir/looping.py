"""Works out which passes of a looping graph overlap, and which nodes each pass needs a copy of."""

import numpy as np

from itmoc.ir.analysis import longest_path
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.graph import Graph, upstream
from itmoc.ir.nodes import Contour, Node, Notes, Process, Source


def passes_of(graph: Graph) -> range:
    """Numbers the passes that are heard in a graph's sound. Those before pass 0 ring on."""
    rate, period = graph.rate, max(graph.period, 1)
    ahead = longest_path(graph.nodes, lambda effect: effect.lookahead(rate))
    stop = 1 - (-(graph.settling + ahead) // period)
    if graph.intro:
        return range(stop)
    ends = (int(n.ends(rate).max(initial=0)) for n in graph.nodes if isinstance(n, Notes))
    lasts = max(ends, default=0) - graph.start + _memory(graph)
    return range(-(max(lasts - 1, 0) // period), stop)


def settling_of(graph: Graph) -> int:
    """Counts the frames from the end of the intro until every pass sounds the same.

    By then the intro has died away, and so has the earlier pass that it stands in place of.
    """
    last = graph.intro
    for node in graph.nodes:
        if isinstance(node, Notes):
            earlier = np.where(node.notes["start"] < graph.intro, 0, graph.period)
            last = int((node.ends(graph.rate) - earlier).max(initial=last))
    return last - graph.intro + _memory(graph)


def _memory(graph: Graph) -> int:
    """Counts the frames for which a loop's effects can remember their input."""

    def memory(effect: Effect) -> int:
        known = effect.memory(graph.rate)
        return effect.tail(graph.rate) + max(graph.period, 1) if known is None else known

    return longest_path(graph.nodes, memory)


def copied_nodes(graph: Graph) -> int:
    """Counts the nodes that unrolling adds for each pass."""
    placed = (i for i in read_on_every_pass(graph) if is_placed(graph.nodes[i], graph))
    return sum(len(upstream(graph.nodes, index)) for index in placed)


def is_placed(node: Node, graph: Graph) -> bool:
    """Says whether a node belongs to one place in the piece, and so is copied for each pass."""
    if isinstance(node, Process):
        return node.origin != graph.start or node.stop is not None
    return isinstance(node, Contour)


def read_on_every_pass(graph: Graph) -> list[int]:
    """Lists the nodes that all passes share: sources, and any that no placed node must carry.

    Such a node reaches the output by a path on which no reader `is_placed`.
    """
    found = {len(graph.nodes) - 1}
    for index, node in reversed(list(enumerate(graph.nodes))):
        if isinstance(node, Source):
            found.add(index)
        elif index in found and not is_placed(node, graph):
            found.update(node.inputs)
    return sorted(found)
