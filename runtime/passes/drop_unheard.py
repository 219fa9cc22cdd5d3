"""Removes the notes that end so long before an excerpt that no effect still rings with them."""

from attrs import evolve

from itmoc.ir.analysis import needed_from
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Notes


def drop_unheard(graph: Graph) -> Graph:
    if not graph.start:
        return graph
    nodes = (
        node.keeping(node.ends(graph.rate) > since) if isinstance(node, Notes) else node
        for node, since in zip(graph.nodes, needed_from(graph), strict=True)
    )
    return evolve(graph, nodes=tuple(nodes))
