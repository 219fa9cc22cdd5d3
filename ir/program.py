"""One instrument of a sound bank, as SoundFont and SFZ are both read.

A program has regions. A note plays every region whose conditions it meets.
A region loads as a layer for each channel of its sample: a set of named values, to which modulators
add what the note and the controllers ask for. The values keep their format's own names and units,
in which they add up, and the program's `voicing` turns them into the IR's declarations.

Notes are handled as columns, so a value is an array with a row for each voice, or one number.
"""

from collections.abc import Callable, Mapping, Sequence, Set
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np

from itmoc.ir.curve import Floats
from itmoc.ir.declarations.base import Declaration
from itmoc.ir.midi_part import KEY_PRESSURES
from itmoc.ir.sample import Sample

KEY, VELOCITY, KEY_PRESSURE, RANDOM, OTHER_RANDOM = range(-1, -6, -1)
LAST_SWITCH, PREVIOUS_KEY, OTHERS_DOWN, SECONDS_HELD = range(-6, -10, -1)
"""Controls that each note has for itself. The others are MIDI's, by their numbers."""
IS_DOWN = KEY_PRESSURES + 128
"""`IS_DOWN + key` is 1 while that key is down."""
KNOBS = IS_DOWN + 128
"""From here on, controls that no message sets, and that stay where they open."""
POSITIONS = np.arange(129.0)
"""A control runs from 0 to 127, or just short of 128 if it has finer steps, as the bend does."""

Column: TypeAlias = Any
"""An array, or one number for every row."""


class Reading:
    """A control, through a curve that has a height for each of `POSITIONS`."""

    def __init__(self, control: int, heights: Floats) -> None:
        self.control = control
        self.heights = heights

    def of(self, values: Column) -> Column:
        return np.interp(values, POSITIONS, self.heights)


class Modulator(NamedTuple):
    """Acts on a value with the product of an amount and its readings."""

    target: str
    readings: tuple[Reading, ...]
    action: Literal["add", "add size", "multiply"] = "add"


class Layer(NamedTuple):
    sample: Sample
    values: Mapping[str, float]
    modulators: Mapping[Modulator, float]
    """Each with its amount."""
    fixed: Mapping[int, float] = {}
    """Controls that read the same whatever the note is."""


class Condition(NamedTuple):
    control: int
    lowest: float
    highest: float


class Region(NamedTuple):
    keys: range
    conditions: Sequence[Condition]
    load: Callable[[], Sequence[Layer]]
    """Reads its sample, so it is called only once a note needs the region."""
    turn: int = 0
    turns: int = 1
    """Of each `turns` notes in its keys, it plays the one at position `turn`."""
    trigger: Literal["press", "release", "release if sounding"] = "press"


class Draft(NamedTuple):
    """A declaration for each row. A field holds a column, a draft, or a list of drafts."""

    kind: type[Declaration]
    fields: Mapping[str, Any]
    """A column of choices holds their positions."""
    present: Column = True

    @staticmethod
    def if_any(kind: type[Declaration], depths: Mapping[str, Column], **fields: Any) -> "Draft":
        """One that is present where any of its depths is not 0."""
        return Draft(kind, {**depths, **fields}, sum(map(abs, depths.values())) > 0)


class Voicing(NamedTuple):
    """How each row sounds."""

    zone: Draft
    """All but its sample and its motion."""
    envelope: Draft
    left: Column
    right: Column
    delay: Column
    """In seconds, from the note to the voice."""
    one_shot: Column = False
    group: Column = 0
    cut_by: Column = np.nan
    """The group whose notes cut it off."""
    spares_own_key: Column = False
    most_on_a_key: Column = 0


class Values(Protocol):
    def __getitem__(self, name: str) -> Column:
        """With its modulators applied."""

    def control(self, control: int) -> Column: ...


class Program(NamedTuple):
    regions: Sequence[Region]
    defaults: Mapping[str, float]
    """Of the values that a layer leaves out. Any other is 0."""
    voicing: Callable[[Values], Voicing]
    controls: Set[int]
    """All that its regions may read."""
    openings: Mapping[int, float] = {}
    """What controls are at until the music sets them, where that is not MIDI's default."""
    switches: Set[int] = frozenset()
    """The keys that `LAST_SWITCH` follows."""
    releases_repeats: bool = False
    """Whether a note releases the one before it on its key."""
    sends: Set[str] = frozenset()
    """The effects that it asks a synthesiser for, which are not played."""
