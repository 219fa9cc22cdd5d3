"""Gathers about half of a graph's work under a `Branch` node, so that another core can do it.

What is shared out is the inputs of the first mix that has all of the sound. An input that is only a
table of notes is shared out source by source, so even a piece for one piano has two halves, and no
source is computed in both. Inputs that have work in common, as an instrument and the bus that it
sends to do, stay together. The split depends on the graph alone, and never on the machine.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.analysis import channel_counts, reader_counts, sounding_frames
from itmoc.ir.curve import Floats
from itmoc.ir.declarations.base import has_curves, name_of
from itmoc.ir.graph import Graph, pruned, upstream
from itmoc.ir.nodes import Branch, Contour, Mix, Node, Notes, Pan, Process, Source
from itmoc.runtime.kernels import is_built_in
from itmoc.runtime.voices.plan import Plan
from itmoc.runtime.voices.table import VoiceTable

WORTH_A_CORE = 40e6
"""The least work, in nanoseconds, that each half must have to repay starting a process."""
_TO_OUTPUT = 1.5
"""The nanoseconds that it takes to fetch, measure, round and write one value of the output."""
_COSTLY_EFFECTS = {
    "lowpass": 4, "highpass": 4, "eq": 4, "crush": 4, "flanger": 8, "room": 14, "chorus": 20,
    "reverb": 25, "convolve": 25, "saturate": 30,
}  # fmt: skip
"""The nanoseconds that an effect takes for one value. Any other takes about 1."""


def split_work(graph: Graph) -> Graph:
    nodes = graph.nodes
    if any(map(_is_a_plugin, nodes)):
        return graph
    last = _first_bottleneck(nodes)
    inputs = nodes[last].inputs if isinstance(nodes[last], Mix) else (last,)
    apart = _independent(nodes, inputs)

    # An item of work is an input by its index, or a source by its number past all the indices.
    table = VoiceTable(graph)
    items, of_rows = table.sources[table.rows["tone"]] + len(nodes), Plan(table).efforts()
    totals = _efforts(graph, {index: of_rows[rows].sum() for index, rows in table.places.items()})
    efforts = np.zeros(len(nodes) + len(table.tones))
    for index in apart:
        if rows := table.places.get(index):
            np.add.at(efforts, items[rows], of_rows[rows])
        else:
            efforts[index] += totals[index]

    afterwards = (
        totals[-1]
        - sum(totals[index] for index in apart)
        + _TO_OUTPUT * graph.frames * graph.channels
    )
    in_branch = _balanced(efforts, afterwards)
    effort, whole = float(efforts[in_branch].sum()), float(efforts.sum())
    if min(effort, whole - effort + afterwards) < WORTH_A_CORE:
        return graph
    notes = {index: in_branch[items[rows]] for index in apart if (rows := table.places.get(index))}
    share = min(max(round(effort / whole, 2), 0.25), 0.75)
    halves = [(index, in_branch[index]) for index in inputs]
    return _regrouped(graph, last, halves, notes, share)


def _first_bottleneck(nodes: Sequence[Node]) -> int:
    """Finds the earliest node through which all of the sound passes."""
    found = len(nodes) - 1
    frontier = {found}
    while frontier:
        latest = max(frontier)
        found = latest if len(frontier) == 1 else found
        if isinstance(nodes[latest], Notes):
            break
        frontier = frontier - {latest} | set(nodes[latest].inputs)
    return found


def _independent(nodes: Sequence[Node], inputs: Sequence[int]) -> list[int]:
    """Picks the inputs that share no node with another. Both halves would run a shared one."""
    feeders = [
        [i for i in upstream(nodes, each) if not isinstance(nodes[i], Source)] for each in inputs
    ]
    uses = Counter(chain.from_iterable(feeders))
    return [
        each for each, own in zip(inputs, feeders, strict=True) if all(uses[i] == 1 for i in own)
    ]


def _is_a_plugin(node: Node) -> bool:
    """Says whether a node runs a user's code, which must stay in the process that loaded it."""
    if isinstance(node, Process):
        return not is_built_in(node.effect)
    return isinstance(node, Source) and not is_built_in(node.wave)


def _efforts(graph: Graph, of_tables: Mapping[int, float]) -> list[float]:
    """Estimates the time that each node takes, with all that feeds it.

    The time of an input that has several readers is divided among them.
    """
    nodes, readers = graph.nodes, reader_counts(graph.nodes)
    totals: list[float] = []
    for node, frames, channels in zip(
        nodes, sounding_frames(graph), channel_counts(nodes), strict=True
    ):
        own = of_tables.get(len(totals), _cost_of_a_value(node) * len(frames) * channels)
        totals.append(own + sum(totals[other] / readers[other] for other in node.inputs))
    return totals


def _cost_of_a_value(node: Node) -> float:
    if not isinstance(node, Process):
        return 0.7 if type(node) in (Pan, Contour) else 0
    return _COSTLY_EFFECTS.get(name_of(node.effect), 1) * (2 if has_curves(node.effect) else 1)


def _balanced(efforts: Floats, lead: float) -> NDArray[np.bool_]:
    """Picks the branch's items greedily, largest first. The main half already has `lead` to do."""
    in_branch = np.zeros(len(efforts), bool)
    for item in np.argsort(-efforts, kind="stable")[: np.count_nonzero(efforts)].tolist():
        in_branch[item] = lead > 0
        lead += -efforts[item] if lead > 0 else efforts[item]
    return in_branch


def _regrouped(
    graph: Graph,
    mix: int,
    inputs: Sequence[tuple[int, bool]],
    notes: Mapping[int, NDArray[np.bool_]],
    share: float,
) -> Graph:
    """Replaces a mix by the sum of two halves. `inputs` and `notes` say what is in the branch."""
    nodes = list(graph.nodes[: mix + 1])

    def add(node: Node) -> int:
        nodes.append(node)
        return len(nodes) - 1

    halves: dict[bool, list[int]] = defaultdict(list)
    for index, in_branch in inputs:
        if index not in notes or not isinstance(table := nodes[index], Notes):
            halves[bool(in_branch)].append(index)
            continue
        for half, chosen in ((True, notes[index]), (False, ~notes[index])):
            if chosen.any():
                halves[half].append(add(table.keeping(chosen)))

    branch = add(Branch((add(Mix(tuple(halves[True]))),), share))
    moved = add(Mix((branch, *halves[False]))) - mix
    nodes += (n.reading(i + moved * (i >= mix) for i in n.inputs) for n in graph.nodes[mix + 1 :])
    return pruned(graph, nodes)
