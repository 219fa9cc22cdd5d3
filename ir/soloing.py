"""Finds the buses of a graph, and rewrites the graph so that only some tracks are heard."""

from collections.abc import Collection

from itmoc.ir.analysis import channel_counts, fed_by
from itmoc.ir.graph import Graph, pruned, tracks
from itmoc.ir.graph_builder import GraphBuilder, silenced
from itmoc.ir.nodes import Track


def buses(graph: Graph) -> dict[str, int]:
    """Gives the node of each bus by name. A bus is a track that other tracks feed."""
    mixed = fed_by(graph.nodes, lambda node: isinstance(node, Track))
    return {name: i for name, i in tracks(graph).items() if graph.nodes[i].inputs[0] in mixed}


def with_tracks(graph: Graph, solo: Collection[str], mute: Collection[str]) -> Graph:
    """Silences the `mute` tracks, and any sound that passes through none of the `solo` ones."""
    graph = silenced(graph, {index for name, index in tracks(graph).items() if name in mute})
    return _alone(graph, solo) if solo else graph


def _alone(graph: Graph, solo: Collection[str]) -> Graph:
    """Keeps two copies of each node: its whole sound, and the part of that which is heard.

    A solo track reads the whole sound, so a solo bus has all that feeds it. Its readers take the
    part that is heard, so a solo instrument keeps its sends.
    """
    builder, channels = GraphBuilder(graph.rate), channel_counts(graph.nodes)
    mixed = fed_by(graph.nodes, lambda node: isinstance(node, Track))
    whole: list[int] = []
    heard: list[int] = []
    for index, node in enumerate(graph.nodes):
        is_track = isinstance(node, Track)
        is_solo = isinstance(node, Track) and node.name in solo
        if is_track and not is_solo:  # Only the copy that is heard may keep the track's name.
            whole.append(whole[node.inputs[0]])
        else:
            whole.append(builder.add(node.reading(whole[other] for other in node.inputs)))

        if is_solo or index not in mixed:
            heard.append(whole[-1])
        elif is_track and node.inputs[0] not in mixed:
            heard.append(builder.silence(channels[index]))
        else:
            heard.append(builder.add(node.reading(heard[other] for other in node.inputs)))
    return pruned(graph, builder.nodes, heard[-1])
