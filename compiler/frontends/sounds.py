"""The front end of the Python library: trees of sounds, lowered straight to a Graph.

A tree may nest effects and envelopes to any depth, which a Score cannot hold.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from itmoc.ir.declarations.effects import Delay, Effect
from itmoc.ir.declarations.envelopes import AR, Envelope
from itmoc.ir.declarations.waves import Wave
from itmoc.ir.graph import (
    NOTE,
    Contour,
    Graph,
    Mix,
    Node,
    Pan,
    Process,
    Source,
    Voices,
    note_table,
)
from itmoc.ir.units import exact, frame
from itmoc.ir.verify import check_declaration
from itmoc.support.limits import Limits, enforce

Treatment: TypeAlias = Effect | Envelope | float
"""What is done to a sum of sounds. A number is a pan."""


class Tone(NamedTuple):
    wave: Wave
    frequency: float
    gain: float
    envelope: Envelope | None = None


class Tree(NamedTuple):
    """One tone, or else the sum of its parts, each from its own start, perhaps treated."""

    seconds: Fraction
    size: int = 1
    """How many trees it unfolds to."""
    tone: Tone | None = None
    parts: "tuple[tuple[Fraction, Tree], ...]" = ()
    treatment: Treatment | None = None


def layered(parts: Sequence[tuple[Fraction, Tree]]) -> Tree:
    seconds = max((start + part.seconds for start, part in parts), default=Fraction(0))
    return Tree(seconds, 1 + sum(part.size for _, part in parts), parts=tuple(parts))


def treated(tree: Tree, treatment: Treatment) -> Tree:
    if isinstance(treatment, Envelope) and tree.tone and tree.tone.envelope is None:
        return tree._replace(tone=tree.tone._replace(envelope=treatment))
    lag = exact(treatment.time) if isinstance(treatment, Delay) else 0
    return Tree(tree.seconds + lag, tree.size + 1, None, ((Fraction(0), tree),), treatment)


class _Bus:
    """All that is summed under one treatment."""

    def __init__(self, tree: Tree, start: Fraction, parent: "_Bus | None") -> None:
        self.tree = tree
        self.start = start
        self.parent = parent
        self.tones: dict[Envelope, list[tuple[Tone, Fraction, Fraction]]] = {}
        self.inputs: list[tuple[int, bool]] = []
        """Nodes, each with whether it is stereo."""
        self.reach = 0
        """The frame by which all of it has died away."""


def lower_tree(root: Tree, rate: int, limits: Limits) -> Graph:
    enforce(limits, "notes", root.size // 2, "this sound unfolds to {} notes")
    enforce(limits, "seconds", root.seconds, "this sound lasts {} s")
    buses = _buses(root)
    nodes: list[Node] = []

    def add(node: Node) -> int:
        nodes.append(node)
        return len(nodes) - 1

    stereo = False
    for bus in reversed(buses):
        for envelope, tones in bus.tones.items():
            voices = _voices(envelope, tones, rate, nodes)
            bus.inputs.append((add(voices), False))
            bus.reach = max(bus.reach, int(voices.ends(rate).max()))
        stereo = any(wide for _, wide in bus.inputs)
        inputs = tuple(add(Pan((i,), 0.0)) if stereo != wide else i for i, wide in bus.inputs)
        last = inputs[0] if len(inputs) == 1 else add(Mix(inputs))

        start = frame(bus.start, rate)
        if bus.tree.parts and bus.parent:
            bus.reach = max(bus.reach, frame(bus.start + bus.tree.parts[0][1].seconds, rate))
        match bus.tree.treatment:
            case Effect() as effect:
                check_declaration(effect, rate)
                effect.enforce(limits, rate)
                bus.reach += effect.tail(rate)
                may_never_end = effect.memory(rate) is None
                stop = bus.reach if may_never_end else None
                last = add(Process((last,), effect, start, stop))
            case Envelope() as envelope:
                if overhang := envelope.overhang(rate):
                    bus.reach = frame(bus.start + bus.tree.seconds, rate)
                last = add(Contour((last,), envelope, start, bus.reach - start))
                bus.reach += overhang
            case float(pan):
                last, stereo = add(Pan((last,), pan)), True
        if bus.parent:
            bus.parent.inputs.append((last, stereo))
            bus.parent.reach = max(bus.parent.reach, bus.reach)
    frames = max(frame(root.seconds, rate), buses[0].reach)
    return Graph(tuple(nodes), rate, frames, 2 if stereo else 1)


def _buses(root: Tree) -> list[_Bus]:
    """Sorts the tones into buses, each listed before those that feed it."""
    buses = [_Bus(layered([]), Fraction(0), None)]
    # Under a release that lies after a sound, the tones that end with the sound are held on.
    stack, plain = [(root, Fraction(0), buses[0], Fraction(-1), Fraction(0))], AR()
    while stack:
        tree, start, bus, held_from, held_for = stack.pop()
        end = start + tree.seconds
        match tree.treatment:
            case AR(release_mode="after", release=release):
                held_from, held_for = end, exact(release)
            case Delay(time=time):
                held_from -= exact(time)
        if tree.tone:
            end += held_for if end == held_from and tree.tone.envelope is None else 0
            bus.tones.setdefault(tree.tone.envelope or plain, []).append((tree.tone, start, end))
        if tree.treatment is not None:
            bus = _Bus(tree, start, bus)
            buses.append(bus)
        stack += [(part, start + at, bus, held_from, held_for) for at, part in tree.parts]
    return buses


def _voices(
    envelope: Envelope, tones: list[tuple[Tone, Fraction, Fraction]], rate: int, nodes: list[Node]
) -> Voices:
    """Makes the note table, and appends its sources to `nodes`."""
    slots: dict[Source, int] = {}
    rows = []
    for tone, start, end in tones:
        slot = slots.setdefault(Source((), tone.wave, tone.frequency), len(slots))
        first = frame(start, rate)
        rows.append((first, frame(end, rate) - first, slot, tone.gain))
    inputs = tuple(range(len(nodes), len(nodes) + len(slots)))
    nodes += slots
    return Voices(inputs, envelope, note_table(np.array(rows, NOTE)))
