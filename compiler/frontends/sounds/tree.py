"""What a sound of the library is made of."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from itmoc.ir.declarations.effects import Delay, Effect
from itmoc.ir.declarations.envelopes import Envelope
from itmoc.ir.declarations.waves import Wave
from itmoc.ir.units import exact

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
