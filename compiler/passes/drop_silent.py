"""Removes notes that make no sound, and all that only they feed. Tracks stay, for their names."""

import numpy as np

from itmoc.ir.graph import Graph, Mix, Process, Source, Track, Voices, pruned


def drop_silent(graph: Graph) -> Graph:
    nodes = list(graph.nodes)
    silent: set[int] = set()
    for index, node in enumerate(nodes):
        if isinstance(node, Source):
            continue
        if isinstance(node, Voices):
            node = nodes[index] = _audible(node, graph)
        elif isinstance(node, Mix):
            needed = (i for i in node.inputs if i not in silent or isinstance(nodes[i], Track))
            node = nodes[index] = node.reading(needed)
        may_sound_alone = isinstance(node, Process) and node.effect.memory(graph.rate) is None
        if not may_sound_alone and silent.issuperset(node.inputs):
            silent.add(index)
            if not isinstance(node, Mix | Track):
                nodes[index] = Mix(())
    return pruned(graph, nodes)


def _audible(node: Voices, graph: Graph) -> Voices:
    notes = node.notes
    keep = (notes["gain"] != 0) & (node.ends(graph.rate) > notes["start"])
    if keep.all() and len(notes):
        return node
    notes = notes[keep]
    used, notes["tone"] = np.unique(notes["tone"], return_inverse=True)
    return Voices(tuple(node.inputs[slot] for slot in used.tolist()), node.envelope, notes)
