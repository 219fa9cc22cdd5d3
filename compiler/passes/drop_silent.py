"""Removes notes that make no sound, and all that only they feed.

Once those notes are gone, a node that nothing sounding feeds is silent. A mix stops reading such a
node, and any other reader gets plain silence in its place. Tracks stay, for their names.
"""

import numpy as np

from itmoc.ir.analysis import fed_by, sounding
from itmoc.ir.graph import Graph
from itmoc.ir.graph_builder import silenced
from itmoc.ir.nodes import Mix, Notes, Track


def drop_silent(graph: Graph) -> Graph:
    nodes = [_audible(n, graph.rate) if isinstance(n, Notes) else n for n in graph.nodes]
    needed = sounding(nodes, graph.rate) | fed_by(nodes, lambda node: isinstance(node, Track))
    for index, node in enumerate(nodes):
        if isinstance(node, Mix) and index in needed:
            nodes[index] = node.reading(other for other in node.inputs if other in needed)
    return silenced(graph, set(range(len(nodes))) - needed, nodes)


def _audible(node: Notes, rate: int) -> Notes:
    loud = np.any([node.notes[column] != 0 for column in node.gains], axis=0)
    heard = loud & (node.ends(rate) > node.notes["start"])
    return node if len(heard) and heard.all() else node.keeping(heard)
