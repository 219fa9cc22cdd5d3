"""Merges nested mixes into one, and moves each steady pan into the notes that it places.

A note is then added straight to the mix that it ends up in, and notes on different instruments
share the work of panning. Tracks only name a sound, so they are dropped.
"""

from collections.abc import Sequence

from itmoc.ir.analysis import reader_counts
from itmoc.ir.curve import Curve
from itmoc.ir.graph import Graph, pruned
from itmoc.ir.nodes import FilteredVoices, Mix, Node, Pan, PannedVoices, Track, Voices
from itmoc.ir.voicing import pan_gains


def flatten_mixes(graph: Graph) -> Graph:
    readers, nodes = reader_counts(graph.nodes), list[Node]()
    replaced: dict[int, list[int]] = {}
    """The new nodes whose sum is each old node. A mix or a track that is merged has no entry."""
    shared: set[int] = set()
    """The new nodes that have several readers, and so are computed once and left whole."""

    def add(node: Node) -> int:
        nodes.append(node)
        return len(nodes) - 1

    def summed(terms: list[int]) -> int:
        return terms[0] if len(terms) == 1 else add(Mix(tuple(terms)))

    def terms_of(inputs: Sequence[int]) -> list[int]:
        terms, stack = list[int](), list(reversed(inputs))
        while stack:
            if (index := stack.pop()) in replaced:
                terms += replaced[index]
            else:
                stack += reversed(graph.nodes[index].inputs)
        return terms

    for index, node in enumerate(graph.nodes):
        if isinstance(node, Mix | Track) and readers[index] == 1:
            continue
        fed = terms_of(node.inputs)
        if isinstance(node, Mix | Track):
            terms = fed
        elif shared.isdisjoint(fed) and (panned := _panned(node, [nodes[each] for each in fed])):
            terms = list(map(add, panned))
        else:
            terms = [add(node.reading(summed(terms_of([other])) for other in node.inputs))]
        if readers[index] > 1:
            shared.update(terms := [summed(terms)])
        replaced[index] = terms
    return pruned(graph, nodes, summed(terms))


def _panned(pan: Node, inputs: Sequence[Node]) -> list[PannedVoices] | None:
    """Gives the inputs under a pan, or None unless it is steady and they are all mono tables."""
    tables = [each for each in inputs if isinstance(each, Voices) and each.channels(()) == 1]
    if not isinstance(pan, Pan) or isinstance(pan.pan, Curve) or len(tables) < len(inputs):
        return None
    left, right = map(float, pan_gains(pan.pan))
    return [
        PannedVoices(each.inputs, each.envelope, each.notes, filters, (left, right))
        for each in tables
        for filters in [each.filters if isinstance(each, FilteredVoices) else ()]
    ]
