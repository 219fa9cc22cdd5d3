"""Nested, repeated music, which is measured as it is built and expanded only at the end."""

import math
from collections.abc import Sequence
from fractions import Fraction
from operator import add
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.numerals import enforce_precision
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.score import Instrument, Score, Ticks, tick_type
from itmoc.ir.score_builder import ScoreBuilder
from itmoc.ir.units import hertz
from itmoc.support.limits import Limits, enforce


class Notes(NamedTuple):
    """Columns of notes, timed in whole steps."""

    steps_per_beat: int = 1
    start: Sequence[int] = ()
    length: Sequence[int] = ()
    instrument: Sequence[int] = ()
    key: Sequence[int] = ()
    velocity: Sequence[float] = ()


class Call(NamedTuple):
    """A phrase played within another. Times are in beats."""

    phrase: "Phrase"
    start: Fraction
    repeat: int = 1
    every: Fraction = Fraction(0)
    transpose: int = 0


class Phrase:
    """Notes and calls. One that would be too large to expand cannot be built."""

    def __init__(self, notes: Notes, calls: Sequence[Call], bpm: Fraction, limits: Limits) -> None:
        self.notes = notes
        self.calls = [call for call in calls if call.phrase.count]
        self.depth: int = max((call.phrase.depth + 1 for call in calls), default=0)
        enforce(limits, "depth", self.depth, "patterns nest {} deep here")
        self.count: int = len(notes.start) + sum(c.repeat * c.phrase.count for c in self.calls)
        enforce(limits, "notes", self.count, "this expands to {} notes")
        self.visits: int = sum(call.repeat * (1 + call.phrase.visits) for call in self.calls)
        enforce(limits, "notes", self.visits, "this expands to {} calls", times=10)

        self.grid: int = notes.steps_per_beat
        """The ticks in a beat that make every time in it whole."""
        self.end = Fraction(max(map(add, notes.start, notes.length), default=0), self.grid)
        """Where its last note ends, in beats."""
        keys = [min(notes.key), max(notes.key)] if notes.key else []
        enforce_precision(limits, self.grid.bit_length())
        for phrase, start, repeat, every, transpose in self.calls:
            self.grid = math.lcm(self.grid, phrase.grid, start.denominator, every.denominator)
            enforce_precision(limits, self.grid.bit_length())
            self.end = max(self.end, start + (repeat - 1) * every + phrase.end)
            keys += phrase.lowest + transpose, phrase.highest + transpose
        self.lowest: int = min(keys, default=60)
        self.highest: int = max(keys, default=60)
        enforce(limits, "seconds", self.end * 60 / bpm, f"at {float(bpm):g} bpm this lasts {{}} s")


def within(roots: Sequence[Phrase]) -> list[Phrase]:
    """The roots and every phrase that they play, each before any that it calls."""
    found, stack = dict.fromkeys(roots), list(roots)
    while stack:
        for call in stack.pop().calls:
            if call.phrase not in found:
                found[call.phrase] = None
                stack.append(call.phrase)
    return sorted(found, key=lambda phrase: -phrase.depth)


def expand(
    root: Phrase, bpm: Fraction, instruments: Sequence[Instrument], master: Sequence[Effect] = ()
) -> Score:
    """Lays out every note, visiting each phrase once with all the places at which it is played."""
    grid = root.grid
    end = int(root.end * grid)
    largest = max(end, grid)
    places: dict[Phrase, list[tuple[Ticks, NDArray[np.intp]]]] = {
        root: [(ticks([0], largest), np.zeros(1, np.intp))]
    }
    tables = []
    for phrase in within([root]):
        offsets, shifts = map(np.concatenate, zip(*places.pop(phrase), strict=True))
        notes, times = phrase.notes, len(offsets)
        step = grid // notes.steps_per_beat
        tables.append((
            np.add.outer(offsets, ticks(notes.start, largest) * step).ravel(),
            np.tile(ticks(notes.length, largest) * step, times),
            np.tile(np.array(notes.instrument, np.intp), times),
            np.add.outer(shifts, np.array(notes.key, np.intp)).ravel(),
            np.tile(np.array(notes.velocity, np.float64), times),
        ))  # fmt: skip
        for call in phrase.calls:
            starts = ticks([int(call.start * grid)], largest)
            if call.repeat > 1:
                starts = starts + np.arange(call.repeat).astype(starts.dtype) * int(
                    call.every * grid
                )
            places.setdefault(call.phrase, []).append(
                (
                    np.add.outer(offsets, starts).ravel(),
                    (shifts + call.transpose).repeat(call.repeat),
                )
            )

    start, length, instrument, key, velocity = map(np.concatenate, zip(*tables, strict=True))
    frequency = np.array([hertz(k) for k in range(root.lowest, root.highest + 1)])[
        key - root.lowest
    ]
    builder = ScoreBuilder(bpm, 60 / (bpm * grid), end)
    for each in instruments:
        builder.add_instrument(each)
    builder.add_notes(
        start=start, length=length, instrument=instrument, frequency=frequency, velocity=velocity
    )
    return builder.score(master)


def ticks(counts: Sequence[int], largest: int) -> Ticks:
    return np.array(counts, tick_type(largest))
