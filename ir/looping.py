"""Unrolls a graph that loops into a plain one, whose sound is one late pass.

Only the passes that can still be heard in that pass are laid out. Most nodes serve them all: a
table gets the notes of every pass, and an effect's curves start afresh on each. A node that belongs
to one place in the piece, such as an envelope over a phrase, is copied for each pass, with all that
feeds it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from itmoc.ir.analysis import longest_path
from itmoc.ir.curve import Curve
from itmoc.ir.declarations.base import params_of, values_of, with_curves
from itmoc.ir.declarations.effects import Echo, Effect, Flanger, Gain
from itmoc.ir.graph import Graph, pruned, upstream
from itmoc.ir.nodes import Contour, Mix, Node, Notes, Pan, Process, Source
from itmoc.ir.units import frame

_GRID = 2048
"""A swept filter works on a grid of this many frames. The pass that is heard starts on it, so that
a stem, which may need fewer passes before it, is filtered just as it is in the mix."""


def passes_of(graph: Graph) -> range:
    """Those that matter, where the one that is heard is 0."""
    rate, period = graph.rate, max(graph.frames, 1)

    def memory(effect: Effect) -> int:
        known = effect.memory(rate)
        return effect.tail(rate) + period if known is None else known

    ends = (int(n.ends(rate).max(initial=0)) for n in graph.nodes if isinstance(n, Notes))
    lasts = max(ends, default=0) - graph.start + longest_path(graph.nodes, memory)
    ahead = longest_path(graph.nodes, lambda effect: effect.lookahead(rate))
    return range(-(max(lasts - 1, 0) // period), 1 - (-ahead // period))


def copied_nodes(graph: Graph) -> int:
    """How many nodes each pass adds."""
    placed = (i for i in _read_on_every_pass(graph) if _is_placed(graph.nodes[i], graph))
    return sum(len(upstream(graph.nodes, index)) for index in placed)


def unrolled(graph: Graph) -> Graph:
    if not graph.frames:
        return evolve(graph, loop=False)
    passes = passes_of(graph)
    heard = -(passes.start // _GRID) * _GRID
    unrolling = _Unrolling(graph, range(passes.start + heard, passes.stop + heard))
    for index in _read_on_every_pass(graph):
        unrolling.stands_for[index] = unrolling.for_all_passes(index)
    start = graph.start + heard * graph.frames
    return pruned(evolve(graph, start=start, loop=False), unrolling.nodes)


def _is_placed(node: Node, graph: Graph) -> bool:
    if isinstance(node, Process):
        return node.origin != graph.start or node.stop is not None
    return isinstance(node, Contour)


def _read_on_every_pass(graph: Graph) -> list[int]:
    """The sources, and the nodes that reach the output by a way that is not copied."""
    found = {len(graph.nodes) - 1}
    for index, node in reversed(list(enumerate(graph.nodes))):
        if isinstance(node, Source):
            found.add(index)
        elif index in found and not _is_placed(node, graph):
            found.update(node.inputs)
    return sorted(found)


class _Unrolling:
    def __init__(self, graph: Graph, passes: range) -> None:
        self.graph, self.passes, self.period = graph, passes, graph.frames
        self.nodes: list[Node] = []
        self.stands_for: dict[int, int] = {}
        self.repeated: Callable[[Curve], Curve] = partial(
            Curve.repeated, period=self.period, passes=passes, start=0
        )

    def add(self, node: Node) -> int:
        self.nodes.append(node)
        return len(self.nodes) - 1

    def for_all_passes(self, index: int) -> int:
        node, start = self.graph.nodes[index], self.graph.start
        if _is_placed(node, self.graph):
            return self.add(
                Mix(tuple(self.copy(index, each * self.period) for each in self.passes))
            )
        node = node.reading(self.stands_for[other] for other in node.inputs)
        if isinstance(node, Notes):
            notes = np.tile(node.notes, len(self.passes))
            notes["start"] += np.array(self.passes).repeat(len(node.notes)) * self.period
            node = node.with_notes(notes[notes["start"].argsort(kind="stable")])
        elif isinstance(node, Pan) and isinstance(node.pan, Curve):
            node = evolve(node, pan=node.pan.repeated(start, self.period, self.passes))
        elif isinstance(node, Process):
            return self.process(node)
        return self.add(node)

    def process(self, node: Process) -> int:
        effect = self.nudged(with_curves(node.effect, self.repeated))
        if effect.memory(self.graph.rate) is None:  # It would run from its origin on.
            return self.add(
                Process(node.inputs, effect, node.origin + self.passes[0] * self.period)
            )
        if not (isinstance(effect, Echo | Flanger) and (effect.start or effect.stop is not None)):
            return self.add(evolve(node, effect=effect))

        # Its stretch of the input comes on every pass, so two gains pick that and the rest.
        first = frame(effect.start, self.graph.rate)
        stop = self.period if effect.stop is None else frame(effect.stop, self.graph.rate)
        fed, rest = (
            self.add(
                evolve(
                    node, effect=Gain(gain=self.repeated(Curve([first, first, stop, stop], gate)))
                )
            )
            for gate in ([0, 1, 1, 0], [1, 0, 0, 1])
        )
        always = evolve(effect, start=0.0, stop=None)
        return self.add(Mix((self.add(Process((fed,), always, node.origin)), rest)))

    def nudged(self, effect: Effect) -> Effect:
        """With a whole number of cycles in a pass, and at least one."""
        values: dict[str, Any] = {spec.name: value for spec, value in values_of(effect)}
        spec = params_of(type(effect)).get("freq")
        if not (spec and spec.kind == "number" and values["freq"]):
            return effect
        once = self.graph.rate / self.period
        return type(effect)(**values | {"freq": (round(values["freq"] / once) or 1) * once})

    def copy(self, last: int, later: int) -> int:
        """Of a node and all that feeds it, so many frames later."""
        copies: dict[int, int] = {}
        for index in upstream(self.graph.nodes, last):
            node = self.graph.nodes[index]
            if isinstance(node, Source):
                copies[index] = self.stands_for[index]
            else:
                copies[index] = self.add(
                    node.reading(map(copies.__getitem__, node.inputs)).moved(later)
                )
        return copies[last]
