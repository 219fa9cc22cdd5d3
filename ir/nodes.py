"""The kinds of node in a Graph.

A node says what it reads, how many channels it gives, what may be wrong with it, and how it is
described. The verifier, JSON and the drawings work from that and from its fields' types, so a new
kind needs only its class here and its operation in `runtime/operations.py`.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from itmoc.ir.curve import Curve, Movable
from itmoc.ir.declarations.base import Param, has_curves, is_count, name_of
from itmoc.ir.declarations.effects import Effect, Filter
from itmoc.ir.declarations.envelopes import Envelope
from itmoc.ir.declarations.pitch import Motion
from itmoc.ir.declarations.routing import Duck
from itmoc.ir.declarations.spelling import spell, spell_keys, spell_value
from itmoc.ir.declarations.timbre import Timbre
from itmoc.ir.declarations.waves import Bendable, Partials, Preset, Wave
from itmoc.ir.declarations.zones import Fader, Stages, Zone
from itmoc.ir.sample import Frames
from itmoc.ir.shape import Shape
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
"""A row of a `Zones` node. SPEC.md describes its columns, under "Zones"."""
ENDLESS = 1 << 62
"""A frame number that is later than any in a piece."""
LOUDEST = 1e12
"""The largest gain of a note, which leaves float32 room for sums and effects."""
_STEADY_PARTIALS, _MOVING_PARTIALS = 64, 8
"""The partials that take as long as one plain oscillator, at a steady and at a moving pitch."""
_PLAIN = Timbre()
_PAN = Param("pan", "", "number", at_least=-1, at_most=1, moves="straight")


@frozen
class Node:
    """The base class of a graph's nodes. Its `inputs` are the indices of earlier nodes."""

    arity: ClassVar[int | None] = 1
    """The number of inputs that this kind of node has, or None for any number."""

    inputs: tuple[int, ...]

    def reading(self, inputs: Iterable[int]) -> Self:
        """Gives the same node with other inputs."""
        inputs = tuple(inputs)
        return self if inputs == self.inputs else evolve(self, inputs=inputs)

    def moved(self, frames: int) -> Self:
        """Gives a copy of the node whose own times are later by that many frames."""
        return self

    def channels(self, inputs: Sequence[int]) -> int:
        """Gives the node's number of channels, from the numbers that its inputs have."""
        return max(inputs, default=1)

    def sounding(self, fed: range, rate: int) -> range:
        """Gives the frames on which the node can sound, when its inputs can sound on `fed`."""
        return fed

    def faults(self) -> Iterator[str]:
        """Yields what is wrong with the node's own fields, but not its inputs or declarations."""
        return iter(())

    def describe(self) -> str:
        """Spells what the node holds besides its inputs, for listings and drawings."""
        return ""


@frozen
class Source(Node):
    """A wave at one frequency, counted from the start of a note. Only `Voices` read it."""

    arity = 0
    wave: Wave
    frequency: float
    motion: Motion | None = None
    timbre: Timbre | None = None

    @property
    def weight(self) -> float:
        """The number of plain oscillators whose work the source is, for limits and planning."""
        partials = self.wave.count if isinstance(self.wave, Partials) else 0
        weight = max(partials / (_MOVING_PARTIALS if self.motion else _STEADY_PARTIALS), 1)
        return weight * self.timbre.unison + len(self.timbre.filters) if self.timbre else weight

    def extent(self, rate: int) -> int | None:
        """Gives the frames after which the source is silent, or None if it never is."""
        timbre, lowest = self.timbre or _PLAIN, self.motion.span()[0] if self.motion else 0
        level = timbre.level
        if isinstance(level, Shape) and level.repeat is None and level.steps[-1].value == 0:
            return math.ceil(sum(step.seconds for step in level.steps) * rate)
        lowest += min(semitones for semitones, _, _ in timbre.copies())
        frames = self.wave.extent(self.frequency * 2 ** (lowest / 12), rate)
        return frames and frames + sum(each.memory(rate) for each in timbre.filters)

    def faults(self) -> Iterator[str]:
        if not LOWEST_HZ <= self.frequency <= HIGHEST_HZ:
            yield f"`frequency` must be from {LOWEST_HZ} to {HIGHEST_HZ:,.0f} Hz"
        if isinstance(self.wave, Preset):
            yield f"`{name_of(self.wave)}` is a type for scores; a graph has its patch"
        if self.motion and not isinstance(self.wave, Bendable):
            yield f"`{name_of(self.wave)}` cannot follow a pitch that moves within a note"
        if any(map(has_curves, (self.wave, *(self.timbre.filters if self.timbre else ())))):
            yield "a key of a wave or of its filter may be a shape, but not a curve"

    def describe(self) -> str:
        keys = [key for each in (self.motion, self.timbre) if each for key in spell_keys(each)]
        return " ".join([describe_pitch(self.frequency), spell(self.wave), *keys])


class Notes(Node):
    """The base class of the nodes that sum a table of notes, which is in order of `start`."""

    gains: ClassVar[tuple[str, ...]]
    """The columns that scale a note."""
    notes: NDArray[np.void]

    def ends(self, rate: int) -> NDArray[np.int64]:
        """Gives the frame after the last of each voice."""
        raise NotImplementedError

    def keeping(self, chosen: NDArray[np.bool_]) -> Self:
        """Gives the node with only the chosen notes, and the inputs that they play."""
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
        # The extra frame keeps the start of every note in range, even if the note has no length.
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
    """A table of notes, each of which plays one of the input sources under the envelope."""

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
class PannedVoices(FilteredVoices):
    """Voices in stereo, with a gain on the left and on the right. They may have no filters."""

    sides: tuple[float, float]

    def channels(self, inputs: Sequence[int]) -> int:
        return 2

    def describe(self) -> str:
        return f"{super().describe()}, left {self.sides[0]:.3g}, right {self.sides[1]:.3g}"


@frozen
class Zones(Notes):
    """A table of notes, each of which plays a bank's zone under an envelope, in stereo."""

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
    """A node that runs an effect on its input from frame `origin`, its time 0, until `stop`."""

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
        first = max(fed.start - self.effect.lookahead(rate), self.origin)
        return range(first, stop) if fed else fed

    def faults(self) -> Iterator[str]:
        if not (is_count(self.origin) and (self.stop is None or is_count(self.stop))):
            yield "`origin` and `stop` must be frames"
        if isinstance(self.effect, Duck):
            yield "`duck` is an effect for scores; a graph has a `gain` with a curve"

    def describe(self) -> str:
        start = f" from frame {self.origin}" if self.origin else ""
        return spell(self.effect) + start + ("" if self.stop is None else f" until {self.stop}")


@frozen
class Contour(Node):
    """A node that puts its input under one envelope, as if that were a note."""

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
    """A node that places a mono input between two channels, or balances a stereo one."""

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
    """A node that passes its input on, and names it as the sound of an instrument or a bus."""

    name: str

    def describe(self) -> str:
        return self.name


@frozen
class Mix(Node):
    """A node that sums its inputs. With none, it is one channel of silence."""

    arity = None


@frozen
class Branch(Node):
    """A node that passes its input on, and marks it as work that a second process may do."""

    share: float

    def describe(self) -> str:
        return f"{self.share:.0%} of the work"


@frozen(eq=False)
class Stream(Node):
    """A node whose sound is computed elsewhere, and arrives block by block over `frames`."""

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
"""The kinds of node that are stored, by their names in JSON. Others exist only in a render."""


def note_table(rows: NoteTable) -> NoteTable:
    """Puts notes in time order. Ties have a fixed order too, so that sums always round alike."""
    table = rows[np.lexsort((rows["gain"], rows["length"], rows["tone"], rows["start"]))]
    table.flags.writeable = False
    return table
