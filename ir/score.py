"""The Score: instruments, a flat table of exactly timed notes, and changes over time."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TypeVar

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from itmoc.ir.changes import BPM_TARGET, MASTER, METER_TARGET, Change, Target, bus_owner, corners
from itmoc.ir.curve import Curve, Floats
from itmoc.ir.declarations.base import Declaration, values_of
from itmoc.ir.instrument import Bus, Channel, Instrument, Master
from itmoc.ir.origins import Origins
from itmoc.ir.shape import Shape
from itmoc.ir.tempo import TempoMap, Ticks, tick_type

_D = TypeVar("_D", bound=Declaration)


def as_keys(frequencies: Floats) -> Floats:
    """Converts frequencies to MIDI key numbers, with fractions for the pitches between keys."""
    keys: Floats = 69 + 12 * np.log2(frequencies / 440)
    return keys


@frozen(eq=False)
class Score:
    """A piece in beats. Row `i` of its columns is one note, and the rows are in any order."""

    tempo: TempoMap
    end: int
    """The length of the piece in ticks. No note ends later."""
    instruments: tuple[Instrument, ...]
    start: Ticks
    length: Ticks
    instrument: NDArray[np.intp]
    frequency: Floats
    """Each note's pitch in Hz. A rest has 0, but its release still lengthens the piece."""
    slide: NDArray[np.int16]
    """The semitones that each note slides by, from its start to its end."""
    velocity: Floats
    """Each note's velocity, where 100 is full scale and more is allowed."""
    master: Master
    changes: Mapping[Target, Sequence[Change]]
    """Each key's changes, in ticks and in order. Those of `bpm` are in the tempo map too."""
    has_bars: bool = True
    """Whether the beats are those of the music, and do not merely measure time."""
    origins: Origins | None = None
    """Where each note was written, or None if the piece was not read from text."""
    period: int | None = None
    """The tick at which a loop goes back, if that is not its end."""
    loop_from: int | None = None
    """The tick that a loop goes back to, if the piece marks one. What is before it is an intro."""
    unpedalled: Ticks | None = None
    """Each note's length as it was written, if `length` has what a pedal adds to it."""
    buses: tuple[Bus, ...] = ()

    def channels(self) -> dict[int, Channel]:
        """Gives the instruments, the buses and the master, by the `owner` of their changes."""
        buses = {bus_owner(position): bus for position, bus in enumerate(self.buses)}
        return {**dict(enumerate(self.instruments)), **buses, MASTER: self.master}

    @property
    def seconds(self) -> Fraction:
        return self.tempo.seconds_at(self.end)

    def seconds_of(self, rows: NDArray[np.intp]) -> tuple[Floats, Floats]:
        """Gives the start and the end of each of some rows' notes, in seconds."""
        starts = self.start[rows]
        return self.tempo.in_seconds(starts), self.tempo.in_seconds(starts + self.length[rows])

    def keys_at(self, rows: NDArray[np.intp]) -> Floats:
        return as_keys(self.frequency[rows])

    def rows_by_instrument(self) -> list[NDArray[np.intp]]:
        counts = np.bincount(self.instrument, minlength=len(self.instruments))
        return np.split(np.argsort(self.instrument, kind="stable"), counts.cumsum())[:-1]

    def sounding(self) -> NDArray[np.intp]:
        """Lists the rows that make a sound, in time order. A kit's hit needs no length."""
        on_a_kit = np.array([each.is_kit for each in self.instruments], bool)[self.instrument]
        rows = np.flatnonzero(((self.length > 0) | on_a_kit) & (self.velocity > 0))
        return rows[np.lexsort((self.frequency[rows], self.instrument[rows], self.start[rows]))]

    def over_time(
        self, declared: _D, owner: int, rate: int, effect: int | None = None, prefix: str = ""
    ) -> _D:
        """Gives a declaration with a curve in frames for each key that the piece changes."""
        curves = {}
        for spec, value in values_of(declared) if self.changes else ():
            changes = self.changes.get(Target(owner, prefix + spec.name, effect))
            if changes and spec.moves in ("straight", "octaves") and not isinstance(value, Shape):
                curves[spec.name] = self._curve(
                    value or 0.0, changes, spec.moves == "octaves", rate
                )
        return evolve(declared, **curves) if curves else declared

    def _curve(self, first: float, changes: Sequence[Change], octaves: bool, rate: int) -> Curve:
        starts, ends, values = zip(*changes, strict=True)
        ticks: Ticks = np.array([starts, ends], tick_type(max(ends)))
        in_frames = (self.tempo.in_frames(column, rate).tolist() for column in ticks)
        return Curve(*corners(first, map(Change, *in_frames, values), octaves), octaves)

    def finer(self, factor: int) -> "Score":
        """Gives the same music with `factor` ticks in place of each."""
        if factor == 1:
            return self
        dtype, written = tick_type(self.end * factor + factor), self.unpedalled
        changes = {
            target: [Change(start * factor, end * factor, value) for start, end, value in own]
            for target, own in self.changes.items()
        }
        ticks_per_beat = self.tempo.ticks_per_beat * factor
        return evolve(
            self,
            tempo=TempoMap(self.tempo.bpm, ticks_per_beat, changes.get(BPM_TARGET, ())),
            end=self.end * factor,
            period=self.period and self.period * factor,
            loop_from=self.loop_from and self.loop_from * factor,
            start=self.start.astype(dtype) * factor,
            length=self.length.astype(dtype) * factor,
            unpedalled=None if written is None else written.astype(dtype) * factor,
            changes=changes,
        )

    def as_written(self) -> "Score":
        """Gives the notes their written lengths, for an output that has a pedal of its own."""
        if self.unpedalled is None:
            return self
        return evolve(self, length=self.unpedalled, unpedalled=None)

    def meters(self) -> dict[int, tuple[int, int]]:
        """Gives each time signature, by the tick from which it holds."""
        changes = self.changes.get(METER_TARGET, ())
        return {0: self.master.keys.meter} | {change.start: change.value for change in changes}
