"""Warnings that need the final times of the notes, and so are found on the graph."""

from itmoc.ir.declarations.envelopes import AD
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Voices
from itmoc.ir.score import Score
from itmoc.ir.units import clock
from itmoc.support.diagnostics import Report


def warn_of_cut_attacks(graph: Graph, score: Score | None, report: Report) -> None:
    """Warns of an `ad` note that ends before its attack does, and so ends in a click."""
    instruments = score.instruments if score else ()
    spans = {
        id(each.envelope): each.attack_span
        for owner in instruments
        for each in (owner, *owner.patches)
    }
    for node in graph.nodes:
        if not (isinstance(node, Voices) and isinstance(node.envelope, AD)):
            continue
        heard = node.notes[(node.notes["length"] > 0) & (node.notes["gain"] != 0)]
        cut = heard[heard["length"] <= node.envelope.attack * graph.rate]
        if len(cut):
            time = clock(int(cut["start"][0]) / graph.rate)
            message = f"the `ad` note at {time} is over before its attack, so it ends in a click"
            span, hint = spans.get(id(node.envelope)), "shorten `attack`, or lengthen the note"
            report.warning("cut-attack", message, span and span(), hint)
