"""Merges sources that sound the same, so that each is computed once for all instruments.

The first source with a given wave and pitch stands for all the later ones, and each note table
is pointed at it. A wave that has no pitch is one source at any frequency.
"""

import numpy as np

from itmoc.ir.graph import Graph, pruned
from itmoc.ir.nodes import Source, Voices


def share_tones(graph: Graph) -> Graph:
    nodes = list(graph.nodes)
    firsts: dict[object, int] = {}
    shared: dict[int, int] = {}
    for index, node in enumerate(nodes):
        if isinstance(node, Source):
            sound = node if node.wave.pitched else (node.wave, node.timbre)
            shared[index] = firsts.setdefault(sound, index)
        elif isinstance(node, Voices) and any(shared[other] != other for other in node.inputs):
            slots: dict[int, int] = {}
            moved = [slots.setdefault(shared[other], len(slots)) for other in node.inputs]
            notes = node.notes.copy()
            notes["tone"] = np.array(moved)[notes["tone"]]
            nodes[index] = Voices(tuple(slots), node.envelope, notes)
    return pruned(graph, nodes)
