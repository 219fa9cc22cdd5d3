"""Moves each gain into the notes that it scales, where only linear effects stand between them."""

import numpy as np
from attrs import evolve

from itmoc.ir.declarations.effects import Gain
from itmoc.ir.graph import Graph, Process, Voices, pruned, readers
from itmoc.ir.verify import LOUDEST


def fold_gains(graph: Graph) -> Graph:
    nodes, uses = list(graph.nodes), readers(graph.nodes)
    stands_for = list(range(len(nodes)))
    table_of: dict[int, int] = {}
    """For a node that scales with one note table, and is alone in reading it: that table."""
    for index, original in enumerate(graph.nodes):
        if not original.inputs:
            continue
        node = nodes[index] = original.reading(stands_for[other] for other in original.inputs)
        if isinstance(node, Voices):
            table_of[index] = index
        elif isinstance(node, Process) and node.effect.linear:
            (before,) = original.inputs
            if uses[before] > 1 or before not in table_of:
                continue
            table = nodes[table_of[before]]
            assert isinstance(table, Voices)
            if isinstance(node.effect, Gain):
                notes = table.notes.copy()
                notes["gain"] *= node.effect.gain
                if np.abs(notes["gain"]).max(initial=0) > LOUDEST:
                    continue
                nodes[table_of[before]] = evolve(table, notes=notes)
                stands_for[index] = node.inputs[0]
            table_of[index] = table_of[before]
    return pruned(graph, nodes, stands_for[-1])
