"""The passes that optimise a graph. Each keeps its length, and its sound to float rounding."""

from itmoc.compiler.passes.drop_silent import drop_silent
from itmoc.compiler.passes.fold_gains import fold_gains
from itmoc.compiler.passes.share_tones import share_tones
from itmoc.ir.graph import Graph

PASSES = (share_tones, fold_gains, drop_silent)


def optimize(graph: Graph) -> Graph:
    for run in PASSES:
        graph = run(graph)
    return graph
