"""The kinds of node in a Graph.

A node says what it reads, how many channels it gives, what may be wrong with it, and how it is
described. The verifier, JSON and the drawings work from that and from its fields' types, so a new
kind needs only its class here and its operation in `runtime/operations.py`.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from itmoc.ir.curve import Curve, Movable
from itmoc.ir.declarations.base import Param, is_count, name_of
from itmoc.ir.declarations.effects import Effect, Filter
from itmoc.ir.declarations.envelopes import Envelope
from itmoc.ir.declarations.pitch import Motion
from itmoc.ir.declarations.spelling import spell, spell_keys, spell_value
from itmoc.ir.declarations.waves import Bendable, Preset, Wave
from itmoc.ir.declarations.zones import Fader, Stages, Zone
from itmoc.ir.sample import Frames
from itmoc.ir.units import HIGHEST_HZ, LOWEST_HZ, describe_pitch
from itmoc.support.wording import plural

NoteTable: TypeAlias = NDArray[np.void]
NOTE = np.dtype([("start", "i8"), ("length", "i8"), ("tone", "i8"), ("gain", "f8")])
"""A row of a note table. `tone` is a position among the inputs of the table's node."""
ZoneTable: TypeAlias = NDArray[np.void]
ZONE_NOTE = np.dtype(
    [(name, "i8") for name in ("start", "length", "cut", "frames", "zone", "envelope", "fader")]
    + [("left", "f8"), ("right", "f8")]
)
"""Counted from `start`, the key goes up after `length`, another note cuts this one after `cut`, and
it is over after `frames`. The next three are positions in the node's tables; -1 is no fader."""
ENDLESS = 1 << 62
"""A frame that never comes."""
LOUDEST = 1e12
"""The largest gain of a note, which leaves float32 room for sums and effects."""
_PAN = Param("pan", "", "number", at_least=-1, at_most=1, moves="straight")


@frozen
class Node:
    """One step of a graph."""

    arity: ClassVar[int | None] = 1
    """How many inputs it has; None for any number."""

    inputs: tuple[int, ...]

    def reading(self, inputs: Iterable[int]) -> Self:
        """The same node on other inputs."""
        inputs = tuple(inputs)
        return self if inputs == self.inputs else evolve(self, inputs=inputs)

    def moved(self, frames: int) -> Self:
        """The same node for inputs that come so much later."""
        return self

    def channels(self, inputs: Sequence[int]) -> int:
        """How many channels it gives, when its inputs have these many."""
        return max(inputs, default=1)

    def sounding(self, fed: range, rate: int) -> range:
        """Gives the frames on which it can sound, when its inputs can sound on those."""
        return fed

    def faults(self) -> Iterator[str]:
        """What is wrong with its own values. Its inputs and declarations are checked for it."""
        return iter(())

    def describe(self) -> str:
        """What it holds besides its inputs."""
        return ""


@frozen
class Source(Node):
    """A wave at one frequency, counted from the start of a note. Only `Voices` read it."""

    arity = 0
    wave: Wave
    frequency: float
    motion: Motion | None = None

    def extent(self, rate: int) -> int | None:
        """The frames after which there is only silence, if it ever ends."""
        lowest = self.motion.span()[0] if self.motion else 0
        return self.wave.extent(self.frequency * 2 ** (lowest / 12), rate)

    def faults(self) -> Iterator[str]:
        if not LOWEST_HZ <= self.frequency <= HIGHEST_HZ:
            yield f"`frequency` must be from {LOWEST_HZ} to {HIGHEST_HZ:,.0f} Hz"
        if isinstance(self.wave, Preset):
            yield f"`{name_of(self.wave)}` is a type for scores; a graph has its patch"
        if self.motion and not isinstance(self.wave, Bendable):
            yield f"`{name_of(self.wave)}` cannot follow a pitch that moves within a note"

    def describe(self) -> str:
        motion = spell_keys(self.motion) if self.motion else []
        return " ".join([describe_pitch(self.frequency), spell(self.wave), *motion])


class Notes(Node):
    """The sum of a table of notes, which are in the order of their `start`."""

    gains: ClassVar[tuple[str, ...]]
    """The columns that scale a note."""
    notes: NDArray[np.void]

    def ends(self, rate: int) -> NDArray[np.int64]:
        """The frame after the last of each voice."""
        raise NotImplementedError

    def keeping(self, chosen: NDArray[np.bool_]) -> Self:
        """Only the chosen notes, and the inputs that they play."""
        return self.with_notes(self.notes[chosen])

    def with_notes(self, notes: NDArray[np.void]) -> Self:
        changes: dict[str, Any] = {"notes": notes}
        return evolve(self, **changes)

    def moved(self, frames: int) -> Self:
        notes = self.notes.copy()
        notes["start"] += frames
        return self.with_notes(notes)

    def sounding(self, fed: range, rate: int) -> range:
        if not len(self.notes):
            return range(0)
        # It has one more, so that it holds the start of every note, even of one with no length.
        return range(int(self.notes["start"][0]), int(self.ends(rate).max()) + 1)

    def _table_faults(self, *counts: str) -> Iterator[str]:
        notes = self.notes
        for column in ("start", *counts):
            if notes[column].min(initial=0) < 0 or notes[column].max(initial=0) >= 2**60:
                yield f"a note's {column} is negative or too large"
        if not all(np.abs(notes[column]).max(initial=0) <= LOUDEST for column in self.gains):
            yield f"a note's gain is not a number within ±{LOUDEST:g}"
        if (notes["start"][1:] < notes["start"][:-1]).any():
            yield "the notes are not in time order"


@frozen
class Voices(Notes):
    """Each note is a source, from its first frame, under the envelope."""

    arity = None
    gains = ("gain",)
    envelope: Envelope
    notes: NoteTable = field(eq=np.ndarray.tobytes)

    def ends(self, rate: int) -> NDArray[np.int64]:
        ends: NDArray[np.int64] = self.notes["start"] + self.notes["length"]
        return ends + self.envelope.overhang(rate)

    def keeping(self, chosen: NDArray[np.bool_]) -> "Voices":
        notes = self.notes[chosen]
        used, notes["tone"] = np.unique(notes["tone"], return_inverse=True)
        return evolve(self, inputs=tuple(self.inputs[tone] for tone in used.tolist()), notes=notes)

    def faults(self) -> Iterator[str]:
        yield from self._table_faults("length")
        if ((self.notes["tone"] < 0) | (self.notes["tone"] >= len(self.inputs))).any():
            yield "a note's tone is not a position in `inputs`"

    def describe(self) -> str:
        return f"{spell(self.envelope)}, {plural(len(self.notes), 'note')}"


@frozen
class FilteredVoices(Voices):
    """Voices that each go through some fixed filters, and so ring on after their envelope."""

    filters: tuple[Filter, ...]

    def ring(self, rate: int) -> int:
        return sum(each.memory(rate) for each in self.filters)

    def ends(self, rate: int) -> NDArray[np.int64]:
        return super().ends(rate) + self.ring(rate)

    def describe(self) -> str:
        return ", ".join([super().describe(), *map(spell, self.filters)])


@frozen
class Zones(Notes):
    """Each note is a zone of a sound bank, under an envelope, with a gain on each side."""

    arity = 0
    gains = ("left", "right")
    zones: tuple[Zone, ...]
    envelopes: tuple[Stages, ...]
    faders: tuple[Fader, ...]
    notes: ZoneTable = field(eq=np.ndarray.tobytes)

    def channels(self, inputs: Sequence[int]) -> int:
        return 2

    def ends(self, rate: int) -> NDArray[np.int64]:
        ends: NDArray[np.int64] = self.notes["start"] + self.notes["frames"]
        return ends

    def faults(self) -> Iterator[str]:
        notes = self.notes
        yield from self._table_faults("length", "cut", "frames")
        if (notes["length"] > notes["cut"]).any():
            yield "a note is cut before its key is up"
        for column, lowest in (("zone", 0), ("envelope", 0), ("fader", -1)):
            size = len(getattr(self, f"{column}s"))
            if ((notes[column] < lowest) | (notes[column] >= size)).any():
                yield f"a note's {column} is not a position in `{column}s`"
        if any(each.curve != "decibels" for each in self.envelopes):
            yield "the `curve` of a note's envelope must be `decibels`"

    def describe(self) -> str:
        return f"{plural(len(self.zones), 'zone')}, {plural(len(self.notes), 'note')}"


@frozen
class Process(Node):
    """Its input through an effect. Both exist only from frame `origin`, its time 0, to `stop`."""

    effect: Effect
    origin: int = 0
    stop: int | None = None

    def moved(self, frames: int) -> Self:
        stop = None if self.stop is None else self.stop + frames
        return evolve(self, origin=self.origin + frames, stop=stop)

    def sounding(self, fed: range, rate: int) -> range:
        memory = self.effect.memory(rate)
        if memory is None:
            fed, memory = range(ENDLESS), 0
        stop = min(fed.stop + memory, ENDLESS if self.stop is None else self.stop)
        return range(max(fed.start, self.origin), stop) if fed else fed

    def faults(self) -> Iterator[str]:
        if not (is_count(self.origin) and (self.stop is None or is_count(self.stop))):
            yield "`origin` and `stop` must be frames"

    def describe(self) -> str:
        start = f" from frame {self.origin}" if self.origin else ""
        return spell(self.effect) + start + ("" if self.stop is None else f" until {self.stop}")


@frozen
class Contour(Node):
    """Its input under one envelope, as if that were a note."""

    envelope: Envelope
    start: int
    length: int

    def moved(self, frames: int) -> Self:
        return evolve(self, start=self.start + frames)

    def sounding(self, fed: range, rate: int) -> range:
        stop = self.start + self.length + self.envelope.overhang(rate)
        return range(max(fed.start, self.start), min(fed.stop, stop))

    def faults(self) -> Iterator[str]:
        if not (is_count(self.start) and is_count(self.length)):
            yield "`start` and `length` must be counts of frames"

    def describe(self) -> str:
        return f"{spell(self.envelope)} over {self.length} frames from {self.start}"


@frozen
class Pan(Node):
    """Its input placed between two channels or, if it has two already, shifted between them."""

    pan: Movable

    def moved(self, frames: int) -> Self:
        return evolve(self, pan=self.pan.placed(frames)) if isinstance(self.pan, Curve) else self

    def channels(self, inputs: Sequence[int]) -> int:
        return 2

    def faults(self) -> Iterator[str]:
        if not _PAN.admits(self.pan):
            yield "`pan` must be from -1 to 1"

    def describe(self) -> str:
        return spell_value(_PAN, self.pan)


@frozen
class Track(Node):
    """Its input unchanged: the finished sound of the named instrument."""

    name: str

    def describe(self) -> str:
        return self.name


@frozen
class Mix(Node):
    """The sum of its inputs. With none, it is one channel of silence."""

    arity = None


@frozen
class Branch(Node):
    """Its input unchanged: the `share` of the graph's work that a second process may do."""

    share: float

    def describe(self) -> str:
        return f"{self.share:.0%} of the work"


@frozen(eq=False)
class Stream(Node):
    """Sound that is computed elsewhere, and comes as one block after another over some frames."""

    arity = 0
    frames: range
    width: int
    blocks: Iterator[Frames]

    def channels(self, inputs: Sequence[int]) -> int:
        return self.width

    def sounding(self, fed: range, rate: int) -> range:
        return self.frames


NODES = {
    kind.__name__.lower(): kind
    for kind in (Source, Voices, Zones, Process, Contour, Pan, Track, Mix)
}
"""The kinds that are stored, by their names in JSON. The others exist only while rendering."""


def note_table(rows: NoteTable) -> NoteTable:
    """Puts notes in time order. Ties have a fixed order too, so that sums always round alike."""
    table = rows[np.lexsort((rows["gain"], rows["length"], rows["tone"], rows["start"]))]
    table.flags.writeable = False
    return table
