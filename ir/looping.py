"""Works out which passes of a looping graph overlap, and which nodes each pass needs a copy of."""

from itmoc.ir.analysis import longest_path
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.graph import Graph, upstream
from itmoc.ir.nodes import Contour, Node, Notes, Process, Source


def passes_of(graph: Graph) -> range:
    """Gives the numbers of the loop's passes that are heard during pass 0. Earlier ones ring on."""
    rate, period = graph.rate, max(graph.frames, 1)

    def memory(effect: Effect) -> int:
        known = effect.memory(rate)
        return effect.tail(rate) + period if known is None else known

    ends = (int(n.ends(rate).max(initial=0)) for n in graph.nodes if isinstance(n, Notes))
    lasts = max(ends, default=0) - graph.start + longest_path(graph.nodes, memory)
    ahead = longest_path(graph.nodes, lambda effect: effect.lookahead(rate))
    return range(-(max(lasts - 1, 0) // period), 1 - (-ahead // period))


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
