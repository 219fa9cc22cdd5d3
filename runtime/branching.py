"""Gathers about half of a graph's work under one node, so that another core can do it.

What is shared out is the inputs of the last mix. An input that is only a table of notes is shared
out tone by tone, so even a piece for one piano has two halves, and no tone is computed in both.

The branch depends on the graph alone, and is run apart even where there is no second core. So the
sums are made in one order, and give the same bits, on any machine.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, TypeGuard

import numpy as np

from itmoc.ir.analysis import bare_table, reader_counts
from itmoc.ir.curve import Floats
from itmoc.ir.graph import Graph, pruned, upstream
from itmoc.ir.nodes import Mix, Node, Notes, Process, Source, Voices, Zones
from itmoc.runtime.effort import TO_OUTPUT, efforts, efforts_by_tone
from itmoc.runtime.kernels import is_built_in

WORTH_A_CORE = 25e6
"""In nanoseconds, for each half. Starting a process and paging it in takes most of that."""


class Branch(NamedTuple):
    node: int
    share: float
    """Of the room in the caches."""


def branched(graph: Graph) -> tuple[Graph, Branch | None]:
    """The graph with a mix of two, whose first input is the branch, in place of its last mix."""
    nodes, last = graph.nodes, len(graph.nodes) - 1
    while len(nodes[last].inputs) == 1 and not isinstance(nodes[last], Voices):
        last = nodes[last].inputs[0]
    if any(map(_is_a_plugin, nodes)):
        return graph, None
    inputs = nodes[last].inputs if isinstance(nodes[last], Mix) else (last,)

    by_tone = {i: efforts_by_tone(n, graph) for i, n in enumerate(nodes) if _is_a_table(n)}
    totals = _with_inputs(nodes, efforts(graph), by_tone)
    parts: dict[Hashable, float] = defaultdict(float)
    for index in inputs:
        table = bare_table(nodes, index)
        if table is None:
            parts[index] += totals[index]
        else:
            for tone, effort in zip(_tones(nodes[table]), by_tone[table].tolist(), strict=True):
                parts[tone] += effort

    after = totals[-1] - totals[last] + TO_OUTPUT * graph.frames * graph.channels
    lent = _balanced(parts, after)
    effort, whole = sum(each for part, each in parts.items() if part in lent), sum(parts.values())
    if min(effort, whole - effort + after) < WORTH_A_CORE:
        return graph, None
    graph, branch = _regrouped(graph, last, inputs, lent)
    return graph, Branch(branch, min(max(effort / whole, 0.25), 0.75))


def _is_a_plugin(node: Node) -> bool:
    """Its kernel may print or keep count, and must do so in the process that loaded it."""
    if isinstance(node, Process):
        return not is_built_in(node.effect)
    return isinstance(node, Source) and not is_built_in(node.wave)


def _is_a_table(node: Node) -> TypeGuard[Voices | Zones]:
    return isinstance(node, Notes)


def _tones(table: Node) -> Sequence[Hashable]:
    """A source goes by its index, which is never that of an input of a mix."""
    return table.zones if isinstance(table, Zones) else table.inputs


def _with_inputs(
    nodes: Sequence[Node], own: list[float], by_tone: Mapping[int, Floats]
) -> list[float]:
    """The effort of each node with all that feeds it. Readers share what they have in common."""
    readers, totals = reader_counts(nodes), own.copy()
    for index, node in enumerate(nodes):
        if index in by_tone:
            totals[index] = float(by_tone[index].sum())
        elif node.inputs:
            totals[index] += sum(totals[other] / readers[other] for other in node.inputs)
    return totals


def _balanced(parts: Mapping[Hashable, float], lead: float) -> set[Hashable]:
    """From the largest down, each goes to the half that has less. The other half starts ahead."""
    lent = set()
    for part, effort in sorted(parts.items(), key=lambda each: -each[1]):
        if lead > 0:
            lent.add(part)
        lead += -effort if lead > 0 else effort
    return lent


def _regrouped(
    graph: Graph, mix: int, inputs: Sequence[int], lent: set[Hashable]
) -> tuple[Graph, int]:
    """Adds the halves after the old mix, which nothing reads any more. Gives the branch too."""
    nodes = list(graph.nodes[: mix + 1])

    def add(node: Node) -> int:
        nodes.append(node)
        return len(nodes) - 1

    def half(*, is_lent: bool) -> list[int]:
        chosen = []
        for index in inputs:
            table = bare_table(nodes, index)
            if table is None:
                chosen += [index] * ((index in lent) == is_lent)
            elif part := _part_of(nodes[table], lent, is_lent=is_lent):
                chosen.append(add(part))
        return chosen

    branch = add(Mix(tuple(half(is_lent=True))))
    moved = add(Mix((branch, *half(is_lent=False)))) - mix
    nodes += (n.reading(i + moved * (i >= mix) for i in n.inputs) for n in graph.nodes[mix + 1 :])
    kept = upstream(nodes, len(nodes) - 1)
    return pruned(graph, nodes), kept.index(branch)


def _part_of(table: Node, lent: set[Hashable], *, is_lent: bool) -> Node | None:
    assert _is_a_table(table)
    tones = np.array([(tone in lent) == is_lent for tone in _tones(table)], bool)
    chosen = tones[table.notes["zone" if isinstance(table, Zones) else "tone"]]
    return table.with_notes(table.notes[chosen]) if chosen.any() else None
