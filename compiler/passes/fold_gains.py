"""Moves each gain into the notes that it scales, so that it costs nothing to run.

A linear effect `f` has `g * f(x) = f(g * x)`, so a gain may move up a chain of them to a note
table, or through a mix to each of its tables. The chain ends at any node that has a second reader,
which must not hear the gain. A gain that changes over time stays where it is, and so does one with
a window, since that also silences what lies outside.
"""

import numpy as np

from itmoc.ir.analysis import reader_counts
from itmoc.ir.curve import Curve
from itmoc.ir.declarations.effects import Gain
from itmoc.ir.graph import Graph, pruned
from itmoc.ir.nodes import LOUDEST, Mix, Node, Notes, Process


def fold_gains(graph: Graph) -> Graph:
    nodes, readers = list(graph.nodes), reader_counts(graph.nodes)
    stands_for = list(range(len(nodes)))
    tables_of: dict[int, list[int]] = {}
    """The note tables that each node sums, through nothing but mixes and linear effects."""
    for index, original in enumerate(graph.nodes):
        node = nodes[index] = original.reading(stands_for[other] for other in original.inputs)
        if isinstance(node, Notes):
            tables_of[index] = [index]
        elif isinstance(node, Mix) or (isinstance(node, Process) and node.effect.linear):
            if any(readers[other] > 1 or other not in tables_of for other in original.inputs):
                continue
            tables = tables_of[index] = [x for other in original.inputs for x in tables_of[other]]
            if isinstance(node, Process):
                scaled = {table: new for table in tables if (new := _folded(nodes[table], node))}
                if tables and len(scaled) == len(tables):
                    stands_for[index] = node.inputs[0]
                    for table in tables:
                        nodes[table] = scaled[table]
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
