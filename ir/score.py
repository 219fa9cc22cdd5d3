"""The Score: instruments and a flat table of exactly timed notes. Every front end makes one."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.declarations.base import Declaration, param
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.declarations.envelopes import ENVELOPES, Envelope
from itmoc.ir.declarations.waves import Wave
from itmoc.support.record import record

Ticks: TypeAlias = NDArray[Any]
"""Exact times: int64, or Python integers where those would overflow."""


@record
class Common(Declaration):
    """The keys of every instrument, besides those of its type and its envelope."""

    envelope: str = param("The shape of each note", default="ar", choices=tuple(ENVELOPES))
    pan: float | None = param(
        "Place from left to right; makes the piece stereo", default=None, at_least=-1, at_most=1
    )


class Instrument(NamedTuple):
    name: str
    wave: Wave
    envelope: Envelope
    effects: tuple[Effect, ...] = ()
    pan: float | None = None
    program: int | None = None
    """The General MIDI program that it stands for, if it came from MIDI."""
    drum_keys: Mapping[float, int] | None = None
    """If it came from MIDI channel 10, the drum key behind each of its frequencies."""


class Score(NamedTuple):
    """Row `i` of the five columns is one note. Rows are in no particular order."""

    bpm: Fraction
    tick: Fraction
    """The length of a tick in seconds."""
    end: int
    """The length of the piece in ticks. No note ends later."""
    instruments: tuple[Instrument, ...]
    start: Ticks
    length: Ticks
    instrument: NDArray[np.intp]
    frequency: NDArray[np.float64]
    """0 for a rest, whose velocity is 0 too. Its release lengthens the piece as a note's would."""
    velocity: NDArray[np.float64]
    """100 is full scale, and more is allowed."""
    master: tuple[Effect, ...] = ()

    @property
    def seconds(self) -> Fraction:
        return self.end * self.tick

    def in_seconds(self, ticks: Ticks) -> NDArray[np.float64]:
        if ticks.dtype == object:
            return np.array([float(count * self.tick) for count in ticks])
        return ticks * float(self.tick)

    def keys_at(self, rows: NDArray[np.intp]) -> NDArray[np.float64]:
        """The pitches of those rows as MIDI key numbers, with fractions for those between keys."""
        keys: NDArray[np.float64] = 69 + 12 * np.log2(self.frequency[rows] / 440)
        return keys

    def rows_by_instrument(self) -> list[NDArray[np.intp]]:
        counts = np.bincount(self.instrument, minlength=len(self.instruments))
        return np.split(np.argsort(self.instrument, kind="stable"), counts.cumsum())[:-1]

    def sounding(self) -> NDArray[np.intp]:
        """The rows that have a length and a velocity, in time order."""
        rows = np.flatnonzero((self.length > 0) & (self.velocity > 0))
        return rows[np.lexsort((self.frequency[rows], self.instrument[rows], self.start[rows]))]


def tick_type(largest: int) -> type:
    """The type for a column of times that reach up to `largest`."""
    return np.int64 if largest < 2**62 else object


def rescale(times: Ticks, factor: Fraction) -> NDArray[np.int64]:
    """`floor(times * factor + 1/2)`, exactly."""
    top, bottom = factor.numerator, factor.denominator
    if 2 * (int(times.max(initial=1)) * top + bottom) >= 2**63:
        times = times.astype(object)
    return np.asarray((times * (2 * top) + bottom) // (2 * bottom), np.int64)
