"""Runs a graph's `Branch` apart from the rest, in a second process if one is allowed.

The branch is evaluated as a graph of its own, and the rest reads its blocks from a `Stream` node.
That is so even in one process, so the sums are made in one order, and give the same bits, anywhere.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

from attrs import evolve

from itmoc.ir.analysis import channel_counts, sounding_frames
from itmoc.ir.graph import Graph, pruned
from itmoc.ir.nodes import Branch, Stream
from itmoc.ir.sample import Frames
from itmoc.runtime.context import Context
from itmoc.runtime.evaluator import evaluate


def evaluate_in_halves(graph: Graph, context: Context, *, fork: bool) -> Iterator[Frames]:
    """Gives the same sound as `evaluate`, but computes any `Branch` apart from the rest."""
    nodes = list(graph.nodes)
    found = [(index, node) for index, node in enumerate(nodes) if isinstance(node, Branch)]
    if not found:
        yield from evaluate(graph, context)
        return
    ((index, branch),) = found
    heard, channels = sounding_frames(graph)[index], channel_counts(nodes)[index]
    frames = range(heard.start - (heard.start - graph.start) % context.block, heard.stop)
    half = evolve(graph, start=frames.start, frames=len(frames), channels=channels)
    stream = partial(evaluate, pruned(half, nodes, index), context._replace(cache=branch.share))

    with ExitStack() as stack:
        if fork:
            from itmoc.runtime.forking import forked

            blocks = stack.enter_context(forked(stream, channels, context.block))
        else:
            blocks = stream()
        nodes[index] = Stream((), frames, channels, blocks)
        yield from evaluate(pruned(graph, nodes), context._replace(cache=1 - branch.share))
