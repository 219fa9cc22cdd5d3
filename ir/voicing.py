"""The synthesis parameters of many voices of a bank, as a table with a column for each one.

Each `...Columns` record has the parameters of the declaration that it is named after, in the same
units. An enumerated parameter's column holds indices into the declaration's list of choices.
"""

from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.declarations.pitch import Motion
from itmoc.ir.declarations.zones import LOOP_MODES
from itmoc.ir.sample import Sample

Ints: TypeAlias = NDArray[np.int64]
Indices: TypeAlias = NDArray[np.intp]
Column: TypeAlias = NDArray[np.floating] | float
"""A number for each row, or one number for all rows."""
Mask: TypeAlias = NDArray[np.bool_] | bool
NO_LOOP, ALWAYS, WHILE_HELD = map(LOOP_MODES.index, ("none", "always", "held"))
_T = TypeVar("_T")


class Indexed(NamedTuple, Generic[_T]):
    """A column of objects: the distinct `items`, and each voice's index in them, or -1 for none."""

    items: Sequence[_T]
    positions: Indices


class StagesColumns(NamedTuple):
    """The parameters of each voice's volume envelope, as in `Stages`."""

    attack: Column
    hold: Column
    decay: Column
    delay: Column
    sustain: Column
    release: Column
    cut: Column = 0.0
    start: Column = 0.0
    curve: str = "decibels"


class FilterColumns(NamedTuple):
    """The parameters of each voice's filter, as in `ZoneFilter`."""

    present: Mask
    kind: Column
    poles: Column
    cutoff: Column
    q: Column
    ring: Column = 0.0


class SweepColumns(NamedTuple):
    """The parameters of each voice's modulation envelope, as in `Sweep`."""

    to_pitch: Column
    to_cutoff: Column
    stages: StagesColumns

    @property
    def present(self) -> Mask:
        return (self.to_pitch != 0) | (self.to_cutoff != 0)


class LfoColumns(NamedTuple):
    """The parameters of one low-frequency oscillator of each voice, as in `Lfo`."""

    to_pitch: Column = 0.0
    to_cutoff: Column = 0.0
    to_volume: Column = 0.0
    wave: str = "triangle"
    freq: Column = 0.0
    delay: Column = 0.0
    fade: Column = 0.0

    @property
    def present(self) -> Mask:
        return (self.to_pitch != 0) | (self.to_cutoff != 0) | (self.to_volume != 0)


class ZoneColumns(NamedTuple):
    """The parameters of each voice's playback of its sample, as in `Zone`."""

    first: Column
    stop: Column
    loop: Column
    loop_first: Column
    loop_stop: Column
    pitch: Column
    filter: FilterColumns
    sweeps: list[SweepColumns]
    lfos: list[LfoColumns]
    sample: Indexed[Sample] | None = None
    motion: Indexed[Motion | None] | None = None

    def clamped(self, frames: Column) -> "ZoneColumns":
        """Clamps start, end and loop points to a sample of `frames`. Drops loops under 2 frames."""
        points = self.first, self.stop, self.loop_first, self.loop_stop
        first, stop, one, other = (np.rint(np.clip(each, 0, frames)) for each in points)
        loops = (self.loop != NO_LOOP) & (abs(one - other) >= 2) & (first < stop)
        return self._replace(
            first=np.minimum(first, stop),
            stop=stop,
            loop=self.loop * loops,
            loop_first=np.minimum(one, other) * loops,
            loop_stop=np.maximum(one, other) * loops,
        )


class Voicing(NamedTuple):
    """The synthesis parameters of each voice. Lowering adds the zone's `sample` and `motion`."""

    zone: ZoneColumns
    envelope: StagesColumns
    left: Column
    right: Column
    delay: Column
    """The seconds from the start of the note to that of the voice."""
    group: Column
    cut_by: Column
    """The group whose voices cut this one off, or NaN."""
    one_shot: Mask = False
    spares_own_key: bool = False
    note_polyphony: Column = 0.0


def pan_gains(pan: Column) -> tuple[Column, Column]:
    """Gives the constant-power gains on the left and the right, for a pan from -1 to 1."""
    pan = np.clip(pan, -1, 1)
    return np.sin((1 - pan) * (np.pi / 4)), np.sin((1 + pan) * (np.pi / 4))
