"""The tree that describes a sound of the library. Its curves run from 0 to 1 over their sound."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

from itmoc.ir.curve import Movable
from itmoc.ir.declarations.effects import Delay, Effect
from itmoc.ir.declarations.envelopes import AR, Envelope
from itmoc.ir.declarations.general_midi import GM
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.routing import Duck
from itmoc.ir.declarations.timbre import LayerKeys, VoiceFilter
from itmoc.ir.declarations.waves import Preset, Wave
from itmoc.ir.instrument import PLAIN_KEYS, Layer
from itmoc.ir.units import exact

STEADY = Pitch()


class Panning(NamedTuple):
    """A modifier that places a sound from -1, left, to 1, right."""

    pan: Movable


class Trim(NamedTuple):
    """A modifier that keeps a sound from `start` to `end` seconds, or to its own end."""

    start: Fraction
    end: Fraction | None


class Ducking(NamedTuple):
    duck: Duck
    starts: tuple[Fraction, ...]
    """The seconds at which the gain is lowest, from the start of the sound that is ducked."""


class Tape(NamedTuple):
    """A change of speed or direction. The driver replaces it by a recording, before lowering."""

    speed: Fraction = Fraction(1)
    backwards: bool = False


Modifier: TypeAlias = Effect | Envelope | Pitch | Panning | Trim | Tape | Ducking
"""Anything that can be done to a sum of sounds."""


class BankName(NamedTuple):
    """A bank that is opened only once its sound is compiled. An SFZ file has no `preset`."""

    path: str
    preset: GM | None
    sfz_program: int | None = None


class Leaf(NamedTuple):
    """One note in a tree of sounds. The `Tree` that holds it has its length."""

    wave: Wave | BankName
    frequency: float
    gain: float
    envelope: Envelope | None = None
    pitch: Pitch = STEADY
    slide: float = 0.0
    """The semitones that the note slides by, from its start to its end."""
    name: str | None = None
    """The name of the note's instrument, if it comes from a score."""
    keys: LayerKeys = PLAIN_KEYS
    filters: tuple[VoiceFilter, ...] = ()

    @property
    def layer(self) -> Layer:
        assert isinstance(self.wave, Wave)
        return Layer(self.wave, self.envelope or AR(), self.keys, self.filters)

    @property
    def is_preset(self) -> bool:
        """Whether the note plays a whole instrument, for which `gain` is a velocity."""
        return isinstance(self.wave, Preset | BankName)

    @property
    def is_drum(self) -> bool:
        wave = self.wave.preset if isinstance(self.wave, BankName) else self.wave
        return isinstance(wave, GM) and wave.is_kit


class Tree(NamedTuple):
    """A sound, which is one note or else a sum of parts. Each part has its start in seconds."""

    seconds: Fraction
    size: int = 1
    """The number of trees that this one unfolds to, once shared parts are counted each time."""
    leaf: Leaf | None = None
    parts: "tuple[tuple[Fraction, Tree], ...]" = ()
    modifier: Modifier | None = None


def layered(parts: Sequence[tuple[Fraction, Tree]]) -> Tree:
    """Gives the sum of some trees, each of which starts at its own time in seconds."""
    seconds = max((start + part.seconds for start, part in parts), default=Fraction(0))
    return Tree(seconds, 1 + sum(part.size for _, part in parts), parts=tuple(parts))


def in_a_row(trees: Sequence[Tree]) -> Tree:
    starts = accumulate((tree.seconds for tree in trees), initial=Fraction(0))
    return layered(list(zip(starts, trees, strict=False)))


def repeated(tree: Tree, times: int) -> Tree:
    """Plays a tree so many times in a row. It doubles, so that any count takes little memory."""
    doubles = []
    while times:
        doubles += [tree] * (times % 2)
        tree, times = in_a_row([tree, tree]), times // 2
    return in_a_row(doubles)


def modified(tree: Tree, modifier: Modifier) -> Tree:
    """Applies a modifier to a tree. A plain note takes its first envelope as its own."""
    leaf, seconds = tree.leaf, tree.seconds
    if isinstance(modifier, Envelope) and leaf and not (leaf.envelope or leaf.is_preset):
        return tree._replace(leaf=leaf._replace(envelope=modifier))
    if isinstance(modifier, Delay):
        seconds += exact(modifier.time)
    elif isinstance(modifier, Trim):
        last = seconds if modifier.end is None else min(seconds, modifier.end)
        seconds = max(last - modifier.start, Fraction(0))
    elif isinstance(modifier, Tape):
        seconds /= modifier.speed
    return Tree(seconds, tree.size + 1, None, ((Fraction(0), tree),), modifier)


def flattened(root: Tree) -> list[tuple[Any, ...]]:
    """Lists each distinct tree after its parts, which it names by position in the list."""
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
            rows.append((tree.seconds, tree.size, tree.leaf, parts, tree.modifier))
    return rows


def unflattened(
    rows: Sequence[tuple[Any, ...]], rewrite: Callable[[Tree], Tree] = lambda tree: tree
) -> Tree:
    """Rebuilds what `flattened` listed, and passes each tree through `rewrite` after its parts."""
    trees: list[Tree] = []
    for seconds, size, leaf, parts, modifier in rows:
        own = tuple((start, trees[position]) for start, position in parts)
        trees.append(rewrite(Tree(seconds, size, leaf, own, modifier)))
    return trees[-1]
