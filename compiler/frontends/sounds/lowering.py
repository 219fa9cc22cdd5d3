"""Lowers a tree of sounds to a Graph.

Sums nest freely, so only treatments give the graph its shape. A walk down the tree opens a bus at
each treatment, and puts every tone, with its time in the piece, on the nearest bus above it. The
buses then become nodes from the innermost out: a note table for each envelope, their mix, and the
treatment. Trees can be thousands deep, so neither step recurses.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from itmoc.compiler.frontends.sounds.tree import Tone, Treatment, Tree
from itmoc.ir.declarations.effects import Delay, Effect
from itmoc.ir.declarations.envelopes import AR, Envelope
from itmoc.ir.graph import Graph
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.nodes import NOTE, Contour, Process, Source
from itmoc.ir.units import exact, frame
from itmoc.ir.verify import check_declaration
from itmoc.support.limits import Limits, enforce

_PLAIN = AR()


class _Hold(NamedTuple):
    """A release that lies after a sound needs something to fade: the tones that end with it."""

    ending_at: Fraction
    seconds: Fraction


class _Note(NamedTuple):
    tone: Tone
    start: Fraction
    end: Fraction


class _Bus:
    """All that is summed under one treatment."""

    def __init__(self, tree: Tree, start: Fraction, parent: "_Bus | None") -> None:
        self.tree = tree
        self.start = start
        self.parent = parent
        self.notes: dict[Envelope, list[_Note]] = {}
        self.inputs: list[int] = []
        self.reach = 0
        """The frame by which all of it has died away."""


class _Visit(NamedTuple):
    tree: Tree
    start: Fraction
    bus: _Bus
    hold: _Hold | None


def lower_tree(root: Tree, rate: int, limits: Limits) -> Graph:
    enforce(limits, "notes", root.size // 2, "this sound unfolds to {} notes")
    enforce(limits, "seconds", root.seconds, "this sound lasts {} s")
    builder, buses = GraphBuilder(rate), _buses(root)
    for bus in reversed(buses):
        signal = _sum(bus, builder)
        if bus.parent:
            bus.parent.inputs.append(_treat(signal, bus, builder, limits))
            bus.parent.reach = max(bus.parent.reach, bus.reach)
    return builder.graph(max(frame(root.seconds, rate), buses[0].reach))


def _buses(root: Tree) -> list[_Bus]:
    """The output's bus, and then the others, each before those that feed it."""
    buses = [_Bus(root, Fraction(0), None)]
    waiting = [_Visit(root, Fraction(0), buses[0], None)]
    while waiting:
        tree, start, bus, hold = waiting.pop()
        end = start + tree.seconds
        if tree.tone:
            if hold and hold.ending_at == end and not tree.tone.envelope:
                end += hold.seconds
            note = _Note(tree.tone, start, end)
            bus.notes.setdefault(tree.tone.envelope or _PLAIN, []).append(note)
        elif tree.treatment is not None:
            bus, hold = _Bus(tree, start, bus), _hold_under(tree.treatment, end, hold)
            buses.append(bus)
        waiting += (_Visit(part, start + offset, bus, hold) for offset, part in tree.parts)
    return buses


def _hold_under(treatment: Treatment, end: Fraction, outer: _Hold | None) -> _Hold | None:
    match treatment:
        case AR(release_mode="after"):
            return _Hold(end, exact(treatment.release))
        case Envelope():
            return None  # It has already decided how the sound ends.
        case Delay() if outer:
            return outer._replace(ending_at=outer.ending_at - exact(treatment.time))
    return outer


def _sum(bus: _Bus, builder: GraphBuilder) -> int:
    for envelope, notes in bus.notes.items():
        tones: dict[Source, int] = {}
        rows = []
        for tone, start, end in notes:
            position = tones.setdefault(Source((), tone.wave, tone.frequency), len(tones))
            first = frame(start, builder.rate)
            rows.append((first, frame(end, builder.rate) - first, position, tone.gain))
        voices = builder.voices(tones, envelope, np.array(rows, NOTE))
        bus.inputs.append(voices)
        bus.reach = max(bus.reach, builder.end_of(voices))
    return builder.mix(bus.inputs)


def _treat(signal: int, bus: _Bus, builder: GraphBuilder, limits: Limits) -> int:
    """Adds the node of the bus's treatment, and extends the bus's reach by what that adds."""
    rate, treatment = builder.rate, bus.tree.treatment
    ((_, untreated),) = bus.tree.parts
    start, end = frame(bus.start, rate), frame(bus.start + untreated.seconds, rate)
    bus.reach = max(bus.reach, end)
    if isinstance(treatment, Effect):
        check_declaration(treatment, rate)
        treatment.enforce(limits, rate)
        bus.reach += treatment.tail(rate)
        may_never_end = treatment.memory(rate) is None
        return builder.add(
            Process((signal,), treatment, start, bus.reach if may_never_end else None)
        )
    if isinstance(treatment, Envelope):
        overhang = treatment.overhang(rate)
        length = (end if overhang else bus.reach) - start
        bus.reach = start + length + overhang
        return builder.add(Contour((signal,), treatment, start, length))
    assert treatment is not None
    return builder.pan(signal, treatment)
