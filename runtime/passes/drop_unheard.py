"""Removes the notes that are over, and forgotten by every effect, before a graph's sound starts."""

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
