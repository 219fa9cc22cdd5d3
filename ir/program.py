"""One instrument of a sound bank, in the form that SoundFont, DLS and SFZ are read into.

A note plays every region of the program whose conditions it meets. A region has named parameters,
to which modulators add what the note and the controllers ask for. Parameters keep their format's
own names and units, in which they add up, and the program's `voicing` converts them to the IR's.

A control is anything that conditions and modulators can read. A MIDI controller has its number in
`ir.midi_part`, and a property of the note has a negative one.
"""

from collections.abc import Callable, Mapping, Sequence, Set
from typing import Literal, NamedTuple, Protocol

import numpy as np

from itmoc.ir.curve import Floats
from itmoc.ir.midi_part import KEY_PRESSURES
from itmoc.ir.sample import Sample
from itmoc.ir.voicing import Column, Voicing

KEY, VELOCITY, KEY_PRESSURE, RANDOM, ALTERNATE = range(-1, -6, -1)
LAST_SWITCH, PREVIOUS_KEY, OTHERS_DOWN, SECONDS_HELD, SECONDS_DOWN = range(-6, -11, -1)
REGION_RANDOM = -11
"""Each control with this id or a lower one is a random number, drawn separately for each region."""
IS_DOWN = KEY_PRESSURES + 128
"""The control `IS_DOWN + key` is 1 while that key is down."""
CONSTANTS = IS_DOWN + 128
"""The first of the controls that no MIDI message sets, and that keep their initial values."""
POSITIONS = np.arange(129.0)
"""The control values at which response curves are tabulated. 14-bit controls reach almost 128."""
Trigger = Literal["press", "release", "release if sounding"]


class ControlCurve:
    """A control, mapped through a curve that has a height for each of `POSITIONS`."""

    def __init__(self, control: int, heights: Floats) -> None:
        self.control = control
        self.heights = heights


class Modulator(NamedTuple):
    """Changes the parameter `target` by the product of an amount and its inputs."""

    target: str
    inputs: tuple[ControlCurve, ...]
    action: Literal["add", "add absolute", "multiply"] = "add"


class MonoRegion(NamedTuple):
    """One channel of a region's sample, with its parameters and the amount of each modulator."""

    sample: Sample
    parameters: Mapping[str, float]
    modulators: Mapping[Modulator, float]
    fixed_controls: Mapping[int, float] = {}
    number: int = 0
    """The region's position in its file, which both channels of a stereo sample share."""


class Condition(NamedTuple):
    """The range in which a control's value must lie for a region to play."""

    control: int
    lowest: float
    highest: float


class VoiceLimit:
    """The most voices that may sound at once, among all the regions that share this object."""

    def __init__(self, most: float) -> None:
        self.most = max(int(most), 1)


class Region(NamedTuple):
    """An entry in a program's map from notes to samples."""

    keys: range
    conditions: Sequence[Condition]
    load: Callable[[], Sequence[MonoRegion]]
    """Reads the sample. It is called only once a note needs the region."""
    round_robin: slice = slice(None)
    """The slice that picks which of the successive notes in its key range the region plays."""
    trigger: Trigger = "press"
    follows_pedals: bool = True
    """Whether the region's note-off waits for the sustain and sostenuto pedals to be lifted."""
    limits: Sequence[VoiceLimit] = ()
    sample: int = 0
    """The index of the region's sample in its bank, if the bank holds its own samples."""


class Parameters(Protocol):
    """The parameters of many voices, with their modulators applied, and their controls."""

    def __getitem__(self, name: str, /) -> Column: ...

    def control(self, control: int, /) -> Column: ...


class Program(NamedTuple):
    """One instrument of a sound bank."""

    regions: Sequence[Region]
    defaults: Mapping[str, float]
    """The default of each parameter that a region leaves out. Any not listed here defaults to 0."""
    voicing: Callable[[Parameters], Voicing]
    controls: Set[int]
    """Every control that the program's regions may read."""
    initial: Mapping[int, float] = {}
    """The value of a control until the music sets it, where that is not MIDI's default."""
    key_switches: Set[int] = frozenset()
    releases_repeats: bool = False
    """Whether striking a key again releases the note that is still sounding on that key."""
    trigger_controllers: Set[int] = frozenset()
    """The controllers whose changes trigger regions, as pseudo-notes on a `controller_key`."""
    preload: Callable[[Sequence[int]], None] | None = None
    """Loads the samples at some indices, which is quicker than loading them one by one."""


def controller_key(controller: int, value: int) -> int:
    """Gives the pseudo-key, above 127, that stands for a controller changing to `value`."""
    return 128 * (controller + 1) + value
