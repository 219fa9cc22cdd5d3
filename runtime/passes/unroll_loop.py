"""Turns a graph that loops into a plain one, whose sound is one late pass.

With an intro, its sound is the intro and as many of the first passes as the graph's frames hold.

Only the passes that can be heard in that sound are laid out. Most nodes serve them all: a table
gets the notes of every pass, and an effect's curves start again on each. A node that belongs to one
place in the piece, such as an envelope over a phrase, is copied for each pass, with all that feeds
it.

What lasts for many passes would be computed as many times over. So that is played once, in the
first pass, and a comb filter repeats it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve

from itmoc.ir.analysis import sounding_frames
from itmoc.ir.curve import Curve
from itmoc.ir.declarations.base import params_of, values_of, with_curves
from itmoc.ir.declarations.effects import Comb, Crush, Echo, Effect, Flanger, Gain
from itmoc.ir.graph import Graph, pruned, upstream
from itmoc.ir.looping import is_placed, passes_of, read_on_every_pass
from itmoc.ir.nodes import Mix, Node, Notes, Pan, Process, Source
from itmoc.ir.units import frame
from itmoc.runtime.kernels.filters import SPAN

_MOST_OVERLAPS = 4
"""The most passes that a sound may last and still be laid out once for each."""


def unroll_loop(graph: Graph) -> Graph:
    if not (graph.loop and graph.frames):
        return evolve(graph, loop=False)
    # The pass that is heard starts on the grid of a swept filter. So a stem, which may need fewer
    # passes before it, is filtered just as it is in the mix.
    passes = passes_of(graph)
    heard = -(passes.start // SPAN) * SPAN
    unrolling = _Unrolling(graph, range(passes.start + heard, passes.stop + heard))
    for index in read_on_every_pass(graph):
        unrolling.stands_for[index] = unrolling.for_all_passes(index)
    start = graph.start + heard * graph.frames
    return pruned(evolve(graph, start=start, loop=False, intro=0, settling=0), unrolling.nodes)


class _Unrolling:
    """The new graph's nodes. Each method that adds some gives the index of the one to read."""

    def __init__(self, graph: Graph, passes: range) -> None:
        self.graph, self.passes, self.period = graph, passes, graph.period
        self.nodes: list[Node] = []
        self.stands_for: dict[int, int] = {}
        self.spans = sounding_frames(evolve(graph, frames=len(passes) * graph.frames))

    def add(self, node: Node) -> int:
        self.nodes.append(node)
        return len(self.nodes) - 1

    def repeated(self, curve: Curve, start: int = 0) -> Curve:
        return curve.repeated(start + self.graph.intro, self.period, self.passes)

    def for_all_passes(self, index: int) -> int:
        node = self.graph.nodes[index]
        if is_placed(node, self.graph):
            if len(self.spans[index]) > _MOST_OVERLAPS * self.period:
                return self.combed(lambda later: self.copy(index, later))
            return self.add(Mix(tuple(self.copy(index, n * self.period) for n in self.passes)))
        node = node.reading(self.stands_for[other] for other in node.inputs)
        if isinstance(node, Notes):
            return self.table(node)
        if isinstance(node, Process):
            return self.process(node)
        if isinstance(node, Pan) and isinstance(node.pan, Curve):
            node = evolve(node, pan=self.repeated(node.pan, self.graph.start))
        return self.add(node)

    def table(self, node: Notes) -> int:
        starts = node.notes["start"]
        once = starts < self.graph.intro
        long = ~once & (node.ends(self.graph.rate) - starts > _MOST_OVERLAPS * self.period)
        short = node.notes[~once & ~long]
        notes = np.tile(short, len(self.passes))
        notes["start"] += np.array(self.passes).repeat(len(short)) * self.period
        notes = np.concatenate([node.notes[once], notes])
        tiled = node.with_notes(notes[notes["start"].argsort(kind="stable")])
        if not long.any():
            return self.add(tiled)
        combed = self.combed(lambda later: self.add(node.keeping(long).moved(later)))
        return self.add(Mix((self.add(tiled), combed)))

    def combed(self, play: Callable[[int], int]) -> int:
        """Adds a sound to the first pass by `play(later)`, and a comb filter that repeats it."""
        later = self.passes[0] * self.period
        return self.add(Process((play(later),), Comb(period=self.period), later))

    def process(self, node: Process) -> int:
        effect = self.in_whole_cycles(with_curves(node.effect, self.repeated))
        # Such an effect never sleeps, so it must start in the first pass.
        if effect.memory(self.graph.rate) is None:
            origin = node.origin + self.passes[0] * self.period
            return self.add(Process(node.inputs, effect, origin))
        if not (isinstance(effect, Echo | Flanger) and (effect.start or effect.stop is not None)):
            return self.add(evolve(node, effect=effect))

        # The effect is fed only from `start` to `stop` of each pass. One gain lets that part of the
        # input through to it, and another passes the rest by.
        first = frame(effect.start, self.graph.rate)
        end = max(self.graph.intro + self.period, first)
        stop = end if effect.stop is None else frame(effect.stop, self.graph.rate)
        gates = (Curve([first, first, stop, stop], gate) for gate in ([0, 1, 1, 0], [1, 0, 0, 1]))
        fed, rest = (self.add(evolve(node, effect=Gain(gain=self.repeated(g)))) for g in gates)
        always = evolve(effect, start=0.0, stop=None)
        return self.add(Mix((self.add(Process((fed,), always, node.origin)), rest)))

    def in_whole_cycles(self, effect: Effect) -> Effect:
        """Tunes an effect's LFO or clock to a whole number of cycles in a pass, at least one."""
        values: dict[str, Any] = {spec.name: value for spec, value in values_of(effect)}
        key = "rate" if isinstance(effect, Crush) else "freq"
        spec = params_of(type(effect)).get(key)
        if not (effect.has_clock and spec and spec.kind == "number" and values[key]):
            return effect
        once = self.graph.rate / self.period
        return type(effect)(**values | {key: (round(values[key] / once) or 1) * once})

    def copy(self, last: int, later: int) -> int:
        """Copies a node and all that feeds it to so many frames later."""
        copies: dict[int, int] = {}
        for index in upstream(self.graph.nodes, last):
            node = self.graph.nodes[index]
            if isinstance(node, Source):
                copies[index] = self.stands_for[index]
            else:
                copies[index] = self.add(node.reading(copies[i] for i in node.inputs).moved(later))
        return copies[last]
