"""Warnings about a graph, for sounds that have no text to point into."""

from itmoc.ir.declarations.envelopes import AD
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Voices
from itmoc.ir.units import clock
from itmoc.support.diagnostics import Report


def warn_of_cut_attacks(graph: Graph, report: Report) -> None:
    """An `ad` note that ends before its attack does only rises, and then stops dead."""
    if any(each.code in ("cut-attack", "long-envelope") for each in report.diagnostics):
        return  # The front end has said it, with a place.
    for node in graph.nodes:
        if isinstance(node, Voices) and isinstance(node.envelope, AD):
            heard = node.notes[(node.notes["length"] > 0) & (node.notes["gain"] != 0)]
            cut = heard[heard["length"] <= node.envelope.attack * graph.rate]
            if len(cut):
                time = clock(int(cut["start"][0]) / graph.rate)
                message = (
                    f"the `ad` note at {time} is over before its attack, so it ends in a click"
                )
                report.warning("cut-attack", message, hint="shorten `attack`, or lengthen the note")
