"""The passes that prepare a graph for one render. Each keeps the sound, and none is ever stored.

They run after solos, stems and excerpts have been picked, which decide what is worth doing.
"""

from collections.abc import Callable

from itmoc.ir.graph import Graph
from itmoc.runtime.passes import (
    drop_unheard,
    filter_voices,
    flatten_mixes,
    group_sends,
    split_work,
    trim_tails,
    unroll_loop,
)

PASSES: dict[str, Callable[[Graph], Graph]] = {
    "unroll_loop": unroll_loop.unroll_loop,
    "trim_tails": trim_tails.trim_tails,
    "drop_unheard": drop_unheard.drop_unheard,
    "filter_voices": filter_voices.filter_voices,
    "group_sends": group_sends.group_sends,
    "flatten_mixes": flatten_mixes.flatten_mixes,
    "split_work": split_work.split_work,
}


def prepared(graph: Graph, last: str | None = None) -> Graph:
    """Runs every pass in order, or stops after the one that is named `last`."""
    for name, run in PASSES.items():
        graph = run(graph)
        if name == last:
            break
    return graph
