"""Flattens a phrase, and all the phrases that it calls, into a Score's notes and automation.

A placement is one playing of a phrase: a start, a transposition and a gain. A pattern that is
played a thousand times is still visited once. Callers come before what they call, so all of a
phrase's placements are known when it is visited. Its notes are then copied to every placement at
once, as an outer sum, and each of its calls adds placements to the phrase called.

Each written note gets an origin number, which its copies keep, and which leads back to the text.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.phrase import (
    AS_WRITTEN,
    REST,
    Call,
    NoteColumns,
    Phrase,
    Swing,
    WrittenChange,
    reachable,
)
from itmoc.ir.changes import PEDAL, Change, Target
from itmoc.ir.curve import Floats
from itmoc.ir.instrument import Instrument, Master
from itmoc.ir.origins import Origins, PlayedCall
from itmoc.ir.score import Score
from itmoc.ir.score_builder import ScoreBuilder
from itmoc.ir.tempo import Ticks, tick_type
from itmoc.ir.units import hertz
from itmoc.support.diagnostics import Report
from itmoc.support.text import Document, Span


class _Placements(NamedTuple):
    """The start, transposition and gain of each time that one phrase is played."""

    start: Ticks
    transpose: NDArray[np.intp]
    level: Floats
    on: NDArray[np.intp]
    """The instrument that takes over the notes, or `AS_WRITTEN`."""


class _FlatNotes(NamedTuple):
    """Columns of notes, timed in the root phrase's ticks."""

    start: Ticks
    end: Ticks
    instrument: NDArray[np.intp]
    key: NDArray[np.intp]
    slide: NDArray[np.int16]
    velocity: Floats
    origin: NDArray[np.intp]


_Columns = TypeVar("_Columns", _Placements, _FlatNotes)


def _concatenated(tables: Sequence[_Columns]) -> _Columns:
    if len(tables) == 1:
        return tables[0]
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))


def expand(
    root: Phrase,
    documents: Sequence[Document],
    bpm: Fraction,
    instruments: Iterable[Instrument],
    master: Master | None = None,
    changes: Mapping[Target, Sequence[Change]] | None = None,
) -> Score:
    """Builds the Score of a phrase, with a row for every note that it and its calls play."""
    layout = _Layout(root)
    notes = layout.notes(root)
    builder = ScoreBuilder(bpm, root.grid, int(max(root.length, root.last_note_end) * root.grid))
    builder.period = int(root.length * root.grid) if root.length < root.last_note_end else None
    if root.body.loop_from is not None:
        builder.loop_from = int(root.body.loop_from * root.grid)
    for instrument in instruments:
        builder.add_instrument(instrument)
    builder.changes = changes or {}
    builder.origins = Origins(
        documents, notes.origin, layout.spans, lambda: list(layout.calls(root))
    )
    lengths, frequencies = notes.end - notes.start, _frequencies(notes.key)
    columns = notes.start, lengths, notes.instrument, frequencies, notes.slide, notes.velocity
    return builder.score(columns, master)


def _frequencies(keys: NDArray[np.intp]) -> Floats:
    highest = int(keys.max(initial=0))
    lowest = int(keys.min(initial=0, where=keys != REST))
    table = np.array([0.0, *map(hertz, range(lowest, highest + 1))])
    return table.take(keys - lowest + 1, mode="clip")  # A rest's key clips to index 0.


class _PlacedChange(NamedTuple):
    start: int
    end: int
    written: WrittenChange

    @property
    def order(self) -> tuple[int, bool]:
        """The sort key of an automation event: its start time, with jumps before ramps."""
        return self.start, self.end > self.start


def lay_out_changes(root: Phrase, report: Report) -> dict[Target, list[Change]]:
    """Lists each parameter's automation in time order, without duplicates. Reports conflicts."""
    placed = sorted(_Layout(root).changes(root), key=lambda each: each.order)
    kept: dict[Target, list[_PlacedChange]] = {}
    conflicts: dict[tuple[WrittenChange, WrittenChange], int] = {}
    for change in placed:
        before = kept.setdefault(change.written.target, [])
        if not before or before[-1].order != change.order:
            before.append(change)
        elif change.written.target.key == PEDAL:  # One bar lifts it as the next presses it.
            before[-1] = change if change.written.value == "down" else before[-1]
        elif (before[-1].end, before[-1].written.value) != (change.end, change.written.value):
            conflicts.setdefault((before[-1].written, change.written), change.start)
    for (first, other), tick in conflicts.items():
        _report_conflict(first, other, Fraction(tick, root.grid), report)
    _warn_of_late_ramps(placed, root, report)
    return {
        target: [Change(start, end, written.value) for start, end, written in changes]
        for target, changes in kept.items()
    }


def _report_conflict(
    first: WrittenChange, other: WrittenChange, beat: Fraction, report: Report
) -> None:
    kind = "ramps" if first.end > first.start else "jumps"
    message = f"two different {kind} of `{first.target.key}` start at beat {float(beat):g}"
    message, related = f"{message} of the piece", (first.span(), "the other one")
    report.error("conflicting-changes", message, other.span(), "move or remove one", None, related)


def _warn_of_late_ramps(placed: list[_PlacedChange], root: Phrase, report: Report) -> None:
    """Warns of a ramp that starts after the piece ends, since automation adds no length."""
    beats = max(root.length, root.last_note_end)
    first_starts = {each.written.span: each for each in reversed(placed)}
    for span, change in first_starts.items():
        if change.end > change.start >= beats * root.grid and not report.errors:
            message = f"the piece is over at beat {float(beats):g}, before this ramp starts"
            report.warning("late-ramp", message, span(), "start it earlier, so that it ends there")


class _Layout:
    """Times each note, call and automation event under a root phrase, in the root's ticks."""

    def __init__(self, root: Phrase) -> None:
        self.grid = root.grid
        # Swing works on pairs of units, so the type must hold times past the last one.
        self.dtype = tick_type(int(2 * (root.horizon + 1) * root.grid))
        self._written: list[NoteColumns] = []
        """The notes as written, in the order of their origin numbers."""
        self._numbered = 0

    def notes(self, root: Phrase, at: _Placements | None = None) -> _FlatNotes:
        placed = self._placements(root, lambda phrase: phrase.notes, at)
        return _concatenated(
            [_copied_to(self._own_notes(phrase), places, phrase.kits) for phrase, places in placed]
        )

    def changes(self, root: Phrase) -> Iterator[_PlacedChange]:
        for phrase, places in self._placements(root, lambda phrase: phrase.changes):
            for change in phrase.body.changes:
                times = self._ticks([change.start, change.end])
                start, end = self._swung(times, phrase.body.swing).tolist()
                for at in places.start.tolist():
                    yield _PlacedChange(at + start, at + end, change)

    def spans(self) -> list[Span]:
        """Lists the span of each written note, by the origin numbers that `notes` gave out."""
        return [span for notes in self._written for span in notes.spans()]

    def calls(self, root: Phrase) -> Iterator[PlayedCall]:
        for phrase, places in self._placements(root, lambda phrase: phrase.notes):
            beats = (places.start / self.grid).astype(np.float64)
            swung = phrase.body.swung
            for call in phrase.body.calls:
                if call.span and call.phrase.notes:
                    start, end = swung(call.start), swung(call.last_start) + call.phrase.length
                    yield PlayedCall(call.span(), beats + float(start), beats + float(end))

    def _placements(
        self, root: Phrase, count: Callable[[Phrase], int], at: _Placements | None = None
    ) -> Iterator[tuple[Phrase, _Placements]]:
        """Yields the root and each phrase under it, with all the times that the phrase is played.

        The root is played once, unless `at` places it. A phrase whose `count` is 0 is skipped.
        """

        def calls_of(phrase: Phrase) -> list[Call]:
            return [call for call in phrase.body.calls if count(call.phrase)]

        pending = {root: [at or self._once()]}
        for phrase in reachable([root], calls_of):
            places = _concatenated(pending.pop(phrase))
            yield phrase, places
            for call in calls_of(phrase):
                pending.setdefault(call.phrase, []).append(
                    self._callee_placements(call, phrase.body.swing, places)
                )

    def _once(self) -> _Placements:
        as_written = np.full(1, AS_WRITTEN, np.intp)
        return _Placements(self._ticks([0]), np.zeros(1, np.intp), np.ones(1), as_written)

    def _callee_placements(
        self, call: Call, swing: Swing | None, places: _Placements
    ) -> _Placements:
        starts = self._ticks([call.start])
        if call.repeat > 1:
            scale = int(call.every * self.grid)
            starts = starts + np.arange(call.repeat).astype(self.dtype) * scale
        on = np.where(places.on == AS_WRITTEN, call.on, places.on)
        return _Placements(
            np.add.outer(places.start, self._swung(starts, swing)).ravel(),
            (places.transpose + call.transpose).repeat(call.repeat),
            (places.level * call.level).repeat(call.repeat),
            on.repeat(call.repeat),
        )

    def _own_notes(self, phrase: Phrase) -> _FlatNotes:
        """Collects a phrase's notes and melodies, without its calls, timed from its own start."""
        tables = [self._columns(phrase.body.notes)]
        for call in phrase.body.melodies:
            if call.phrase.notes:
                tables.append(
                    self.notes(call.phrase, self._callee_placements(call, None, self._once()))
                )
        own, swing = _concatenated(tables), phrase.body.swing
        return own._replace(start=self._swung(own.start, swing), end=self._swung(own.end, swing))

    def _columns(self, notes: NoteColumns) -> _FlatNotes:
        scale = self.grid // notes.ticks_per_beat
        start: Ticks = np.array(notes.start, self.dtype) * scale
        self._written.append(notes)
        self._numbered += len(start)
        return _FlatNotes(
            start=start,
            end=start + np.array(notes.length, self.dtype) * scale,
            instrument=np.array(notes.instrument, np.intp),
            key=np.array(notes.key, np.intp),
            slide=np.array(notes.slide, np.int16),
            velocity=np.array(notes.velocity, np.float64),
            origin=np.arange(self._numbered - len(start), self._numbered),
        )

    def _ticks(self, beats: Iterable[Fraction | int]) -> Ticks:
        return np.array([int(time * self.grid) for time in beats], self.dtype)

    def _swung(self, ticks: Ticks, swing: Swing | None) -> Ticks:
        return swing.apply_to_ticks(ticks, self.grid) if swing else ticks


def _copied_to(notes: _FlatNotes, places: _Placements, kits: Collection[int]) -> _FlatNotes:
    pitched = ~np.isin(notes.instrument, list(kits), kind="sort")
    movable = pitched & (notes.key != REST)
    times, on = len(places.start), places.on[:, np.newaxis]
    return _FlatNotes(
        start=np.add.outer(places.start, notes.start).ravel(),
        end=np.add.outer(places.start, notes.end).ravel(),
        instrument=np.where(pitched & (on != AS_WRITTEN), on, notes.instrument).ravel(),
        key=(notes.key + np.multiply.outer(places.transpose, movable)).ravel(),
        slide=np.tile(notes.slide, times),
        velocity=np.multiply.outer(places.level, notes.velocity).ravel(),
        origin=np.tile(notes.origin, times),
    )
