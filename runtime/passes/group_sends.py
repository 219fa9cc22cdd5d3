"""Sums the tracks that have the same pan and the same sends, so that they are routed once.

A steady pan or gain is linear, so applying it to a sum gives the sum of its results.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

from itmoc.ir.analysis import channel_counts
from itmoc.ir.curve import Curve
from itmoc.ir.declarations.base import has_curves
from itmoc.ir.declarations.effects import Gain
from itmoc.ir.graph import Graph, pruned
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.nodes import Mix, Node, Pan, Process, Track


def group_sends(graph: Graph) -> Graph:
    nodes = graph.nodes
    groups = {heads[-1]: heads for heads in _groups(nodes) if len(heads) > 1}
    if not groups:
        return graph
    # The last route of each group carries the sum. The others are cut off from their mixes.
    dropped = {head for heads in groups.values() for head in heads[:-1]}
    builder = GraphBuilder(graph.rate)
    moved: list[int] = []
    for index, node in enumerate(nodes):
        inputs = [moved[other] for other in node.inputs]
        if index in groups:
            inputs = [builder.mix([moved[nodes[head].inputs[0]] for head in groups[index]])]
        elif isinstance(node, Mix):
            inputs = [moved[other] for other in node.inputs if other not in dropped]
        elif not dropped.isdisjoint(node.inputs):
            dropped.add(index)
        moved.append(builder.add(node.reading(inputs)))
    return pruned(graph, builder.nodes)


def _groups(nodes: Sequence[Node]) -> list[list[int]]:
    """Groups the tracks that have the same pan and sends.

    Each member is the first node of a route: the track's steady pan, or else the track itself.
    """
    readers: dict[int, list[int]] = defaultdict(list)
    for index, node in enumerate(nodes):
        for other in node.inputs:
            readers[other].append(index)

    def outlet(reader: int) -> Hashable:
        """Describes where one reader takes a track: to a mix, with or without a steady gain."""
        node = nodes[reader]
        if isinstance(node, Process) and isinstance(node.effect, Gain):
            to_mixes = all(isinstance(nodes[each], Mix) for each in readers[reader])
            if to_mixes and not has_curves(node.effect):
                return node.reading(()), *readers[reader]
        return reader  # Only a mix can be the reader of two tracks.

    channels = channel_counts(nodes)
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for index, node in enumerate(nodes):
        if isinstance(node, Track) and len(readers[index]) > 1:
            head, pan, before = index, None, nodes[node.inputs[0]]
            is_steady = isinstance(before, Pan) and not isinstance(before.pan, Curve)
            if is_steady and len(readers[node.inputs[0]]) == 1:
                head, pan = node.inputs[0], before.reading(())
            outlets = frozenset(Counter(map(outlet, readers[index])).items())
            groups[pan, channels[nodes[head].inputs[0]], outlets].append(head)
    return [sorted(heads) for heads in groups.values()]
