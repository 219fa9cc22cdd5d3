"""Migrates a graph that was stored as JSON to the rules of the current IR."""

from itmoc.ir.analysis import channel_counts, fed_by
from itmoc.ir.graph import Graph, pruned
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.nodes import Mix, Pan, Source, Track, Zones


def with_counted_silence(graph: Graph) -> Graph:
    """Makes a stored graph's silent nodes stereo wherever their consumers need two channels.

    In a stored graph, a node with no source or pan upstream fits any number of channels, whereas in
    the IR it is mono. So each such node is built in both mono and stereo, every consumer takes the
    version that it needs, and unused versions are pruned.
    """
    counted = fed_by(graph.nodes, lambda node: isinstance(node, Source | Zones | Pan))
    channels = channel_counts(graph.nodes)
    if len(counted) == len(graph.nodes) or max(graph.channels, *channels) == 1:
        return graph

    builder = GraphBuilder(graph.rate)
    built: dict[tuple[int, int], int] = {}
    """Each new node's index, by its old index and the channel count that its consumer needs."""
    for index, node in enumerate(graph.nodes):
        if index in counted:
            wanted = channels[index] if isinstance(node, Mix) else 1
            copy = builder.add(node.reading(built[other, wanted] for other in node.inputs))
            built[index, 1] = built[index, 2] = copy
            continue
        for wanted in (1, 2):
            inputs = [built[other, wanted] for other in node.inputs]
            if not inputs:
                built[index, wanted] = builder.silence(wanted)
            elif isinstance(node, Track) and wanted != graph.channels:  # Track names are unique.
                built[index, wanted] = inputs[0]
            else:
                built[index, wanted] = builder.add(node.reading(inputs))
    return pruned(graph, builder.nodes, built[len(graph.nodes) - 1, graph.channels])
