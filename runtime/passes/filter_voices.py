"""Moves fixed filters from a table's sum into its voices, where that is less to filter.

A fixed filter is linear and has no clock, so filtering each note and adding them gives the same as
filtering their sum. A hi-hat that plays for four minutes is then filtered for a tenth of a second.
"""

from attrs import evolve

from itmoc.ir.analysis import reader_counts
from itmoc.ir.declarations.base import has_curves
from itmoc.ir.declarations.effects import Filter
from itmoc.ir.graph import Graph, pruned
from itmoc.ir.nodes import FilteredVoices, Node, Process, Voices
from itmoc.runtime.context import LONGEST_CACHED
from itmoc.runtime.voices.cache import CAPACITY
from itmoc.support.rows import group_rows

_START_UP = 12_000
"""The overhead of one call of a filter, as the frames that it could filter in that time."""


def filter_voices(graph: Graph) -> Graph:
    # The move saves time only if all the filtered voices fit in the cache.
    capacity = CAPACITY.voices * 3 // 4
    nodes, readers = list(graph.nodes), reader_counts(graph.nodes)
    candidates = []
    for index, table in _tables_with_filters(graph.nodes, readers).items():
        starts, ends = table.notes["start"], table.ends(graph.rate)
        _, distinct = group_rows([table.notes["tone"], table.notes["length"]])
        frames, heard = (ends - starts)[distinct], int(ends.max() - starts[0])
        cost = int(frames.sum()) + _START_UP * len(frames)
        if cost < heard and frames.max() <= LONGEST_CACHED:
            candidates.append((cost / heard, index, table, int(frames.sum())))
    for _, index, table, size in sorted(candidates, key=lambda each: each[:2]):
        if size <= capacity:
            nodes[index], capacity = table, capacity - size
    return pruned(graph, nodes) if candidates else graph


def _tables_with_filters(nodes: tuple[Node, ...], readers: list[int]) -> dict[int, FilteredVoices]:
    """Finds each fixed filter in a chain that starts at a note table.

    It maps the filter's index to the `FilteredVoices` node that could replace the chain up to
    there.
    """
    found: dict[int, FilteredVoices] = {}
    for index, node in enumerate(nodes):
        if not (isinstance(node, Process) and isinstance(effect := node.effect, Filter)):
            continue
        (before,) = node.inputs
        table = nodes[before]
        if readers[before] > 1 or has_curves(effect) or node.origin or node.stop is not None:
            continue
        if chain := found.pop(before, None):
            found[index] = evolve(chain, filters=(*chain.filters, effect))
        elif isinstance(table, Voices) and len(table.notes) > 1:
            found[index] = FilteredVoices(table.inputs, table.envelope, table.notes, (effect,))
    return found
