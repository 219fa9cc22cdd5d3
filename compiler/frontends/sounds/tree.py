"""What a sound of the library is made of. In a tree, a curve runs from 0 to 1 over its sound."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

from itmoc.ir.curve import Movable
from itmoc.ir.declarations.effects import Delay, Effect
from itmoc.ir.declarations.envelopes import Envelope
from itmoc.ir.declarations.general_midi import GM
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.waves import Preset, Wave
from itmoc.ir.units import exact

STILL = Pitch()


class Panning(NamedTuple):
    pan: Movable


class Trim(NamedTuple):
    start: Fraction
    end: Fraction | None


Treatment: TypeAlias = Effect | Envelope | Pitch | Panning | Trim
"""What is done to a sum of sounds."""


class BankName(NamedTuple):
    """A bank that is opened only once its sound is compiled. An SFZ file has no `preset`."""

    path: str
    preset: GM | None
    sfz_program: int | None = None


class Tone(NamedTuple):
    wave: Wave | BankName
    frequency: float
    gain: float
    envelope: Envelope | None = None
    pitch: Pitch = STILL
    slide: float = 0.0
    """In semitones, from its start to its end."""
    name: str | None = None
    """That of the instrument, if it comes from a score."""

    @property
    def is_preset(self) -> bool:
        """Whether it is a whole instrument, which has an envelope, and whose gain is a velocity."""
        return isinstance(self.wave, Preset | BankName)

    @property
    def is_drum(self) -> bool:
        wave = self.wave.preset if isinstance(self.wave, BankName) else self.wave
        return isinstance(wave, GM) and wave.is_kit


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


def in_a_row(trees: Sequence[Tree]) -> Tree:
    starts = accumulate((tree.seconds for tree in trees), initial=Fraction(0))
    return layered(list(zip(starts, trees, strict=False)))


def repeated(tree: Tree, times: int) -> Tree:
    """By doubling, so that any count takes little room."""
    doubles = []
    while times:
        doubles += [tree] * (times % 2)
        tree, times = in_a_row([tree, tree]), times // 2
    return in_a_row(doubles)


def treated(tree: Tree, treatment: Treatment) -> Tree:
    tone, seconds = tree.tone, tree.seconds
    if isinstance(treatment, Envelope) and tone and not (tone.envelope or tone.is_preset):
        return tree._replace(tone=tone._replace(envelope=treatment))
    if isinstance(treatment, Delay):
        seconds += exact(treatment.time)
    elif isinstance(treatment, Trim):
        last = seconds if treatment.end is None else min(seconds, treatment.end)
        seconds = max(last - treatment.start, Fraction(0))
    return Tree(seconds, tree.size + 1, None, ((Fraction(0), tree),), treatment)


def flattened(root: Tree) -> list[tuple[Any, ...]]:
    """Each distinct tree, after its parts, which it names by position. Pickle cannot go deep."""
    positions: dict[int, int] = {}
    rows: list[tuple[Any, ...]] = []
    waiting = [root]
    while waiting:
        tree = waiting[-1]
        if id(tree) in positions:
            waiting.pop()
        elif missing := [part for _, part in tree.parts if id(part) not in positions]:
            waiting += missing
        else:
            positions[id(tree)] = len(rows)
            parts = [(start, positions[id(part)]) for start, part in tree.parts]
            rows.append((tree.seconds, tree.size, tree.tone, parts, tree.treatment))
    return rows


def unflattened(rows: Sequence[tuple[Any, ...]]) -> Tree:
    trees: list[Tree] = []
    for seconds, size, tone, parts, treatment in rows:
        own = tuple((start, trees[position]) for start, position in parts)
        trees.append(Tree(seconds, size, tone, own, treatment))
    return trees[-1]
