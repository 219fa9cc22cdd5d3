"""Moves each gain into the notes that it scales, so that it costs nothing to run.

A linear effect `f` has `g * f(x) = f(g * x)`, so a gain may move up a chain of them to a note
table. The chain ends at any node that has a second reader, which must not hear the gain. A gain
that changes over time stays where it is, and so does one with a window, since that also silences
what lies outside.
"""

import numpy as np

from itmoc.ir.analysis import reader_counts
from itmoc.ir.curve import Curve
from itmoc.ir.declarations.effects import Gain
from itmoc.ir.graph import Graph, pruned
from itmoc.ir.nodes import LOUDEST, Node, Notes, Process


def fold_gains(graph: Graph) -> Graph:
    nodes, readers = list(graph.nodes), reader_counts(graph.nodes)
    stands_for = list(range(len(nodes)))
    table_of: dict[int, int] = {}
    """The note table at the head of each node's chain of linear effects."""
    for index, original in enumerate(graph.nodes):
        node = nodes[index] = original.reading(stands_for[other] for other in original.inputs)
        if isinstance(node, Notes):
            table_of[index] = index
        elif isinstance(node, Process) and node.effect.linear:
            (before,) = original.inputs
            if readers[before] > 1 or before not in table_of:
                continue
            table = table_of[index] = table_of[before]
            if scaled := _folded(nodes[table], node):
                nodes[table], stands_for[index] = scaled, node.inputs[0]
    return pruned(graph, nodes, stands_for[-1])


def _folded(table: Node, process: Process) -> Notes | None:
    """Gives a note table with an effect's gain multiplied in, or None if that cannot be done."""
    assert isinstance(table, Notes)
    if not isinstance(process.effect, Gain) or process.origin or process.stop is not None:
        return None
    if isinstance(process.effect.gain, Curve):
        return None
    notes = table.notes.copy()
    for column in table.gains:
        notes[column] *= process.effect.gain
        if np.abs(notes[column]).max(initial=0) > LOUDEST:
            return None
    return table.with_notes(notes)
