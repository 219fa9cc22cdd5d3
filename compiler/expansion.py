"""Lays a phrase out flat, as the notes and changes of a Score.

A pattern that is played a thousand times is still visited once. Callers come before what they call,
so by its turn a phrase has the full list of its placements. Its notes are then laid on every
placement at once, as an outer sum, and each of its calls hands placements on to the phrase called.
Each written note gets a number on the way, which its copies keep, and which leads back to the text.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.phrase import REST, Call, Notes, Phrase, WrittenChange, within
from itmoc.ir.changes import Change, Target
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
    """Every time that one phrase is played."""

    start: Ticks
    transpose: NDArray[np.intp]
    level: Floats


class _Laid(NamedTuple):
    """Columns of notes, in ticks."""

    start: Ticks
    end: Ticks
    instrument: NDArray[np.intp]
    key: NDArray[np.intp]
    slide: NDArray[np.int16]
    velocity: Floats
    origin: NDArray[np.intp]


_Columns = TypeVar("_Columns", _Placements, _Laid)


def _joined(parts: Sequence[_Columns]) -> _Columns:
    if len(parts) == 1:
        return parts[0]
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def expand(
    root: Phrase,
    documents: Sequence[Document],
    bpm: Fraction,
    instruments: Iterable[Instrument],
    master: Master | None = None,
    changes: Mapping[Target, Sequence[Change]] | None = None,
) -> Score:
    layout = _Layout(root)
    notes = layout.notes(root)
    builder = ScoreBuilder(bpm, root.grid, int(max(root.length, root.last_note_end) * root.grid))
    builder.period = int(root.length * root.grid) if root.length < root.last_note_end else None
    for instrument in instruments:
        builder.add_instrument(instrument)
    builder.add_notes(
        start=notes.start,
        length=notes.end - notes.start,
        instrument=notes.instrument,
        frequency=_frequencies(notes.key),
        slide=notes.slide,
        velocity=notes.velocity,
    )
    builder.changes = changes or {}
    builder.origins = Origins(
        documents, notes.origin, layout.spans, lambda: list(layout.calls(root))
    )
    return builder.score(master)


def _frequencies(keys: NDArray[np.intp]) -> Floats:
    highest = int(keys.max(initial=0))
    lowest = int(keys.min(initial=0, where=keys != REST))
    table = np.array([0.0, *map(hertz, range(lowest, highest + 1))])
    return table.take(keys - lowest + 1, mode="clip")  # A rest falls off the bottom, on to the 0.


class _PlacedChange(NamedTuple):
    start: int
    end: int
    written: WrittenChange

    @property
    def turn(self) -> tuple[int, bool]:
        """At one time, a jump comes before a ramp."""
        return self.start, self.end > self.start


def lay_out_changes(root: Phrase, report: Report) -> dict[Target, list[Change]]:
    """Each key's changes in order, with no two alike."""
    placed = sorted(_Layout(root).changes(root), key=lambda each: each.turn)
    kept: dict[Target, list[_PlacedChange]] = {}
    conflicts: dict[tuple[WrittenChange, WrittenChange], int] = {}
    for change in placed:
        before = kept.setdefault(change.written.target, [])
        if not before or before[-1].turn != change.turn:
            before.append(change)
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
    related = first.span(), "the other one"
    hint = "move or remove one"
    report.error(
        "conflicting-changes", f"{message} of the piece", other.span(), hint, None, related
    )


def _warn_of_late_ramps(placed: list[_PlacedChange], root: Phrase, report: Report) -> None:
    """A fade that is written after the last note is not heard, since it adds no length."""
    beats = max(root.length, root.last_note_end)
    first_starts = {each.written.span: each for each in reversed(placed)}
    for span, change in first_starts.items():
        if change.end > change.start >= beats * root.grid and not report.errors:
            message = f"the piece is over at beat {float(beats):g}, before this ramp starts"
            report.warning("late-ramp", message, span(), "start it earlier, so that it ends there")


class _Layout:
    """Times everything on the grid of one root."""

    def __init__(self, root: Phrase) -> None:
        self.grid = root.grid
        # Swing works on pairs of units, so it needs room past the last time.
        self.dtype = tick_type(int(2 * (root.furthest + 1) * root.grid))
        self._written: list[Notes] = []
        """In the order in which they were numbered."""
        self._numbered = 0

    def notes(self, root: Phrase) -> _Laid:
        placed = self._placements(root, lambda phrase: phrase.notes)
        return _joined(
            [_on_each(self._own_notes(phrase), places, phrase.kits) for phrase, places in placed]
        )

    def changes(self, root: Phrase) -> Iterator[_PlacedChange]:
        for phrase, places in self._placements(root, lambda phrase: phrase.changes):
            for change in phrase.body.changes:
                start, end = self._swung(self._ticks([change.start, change.end]), phrase).tolist()
                for at in places.start.tolist():
                    yield _PlacedChange(at + start, at + end, change)

    def spans(self) -> list[Span]:
        """By the numbers that `notes` gave out."""
        return [span for notes in self._written for span in notes.spans()]

    def calls(self, root: Phrase) -> Iterator[PlayedCall]:
        for phrase, places in self._placements(root, lambda phrase: phrase.notes):
            beats = (places.start / self.grid).astype(np.float64)
            swung = phrase.body.swing.of if phrase.body.swing else lambda time: time
            for call in phrase.body.calls:
                if call.span and call.phrase.notes:
                    start, end = swung(call.start), swung(call.last_start) + call.phrase.length
                    yield PlayedCall(call.span(), beats + float(start), beats + float(end))

    def _placements(
        self, root: Phrase, holds: Callable[[Phrase], int]
    ) -> Iterator[tuple[Phrase, _Placements]]:
        """For the root, and for each phrase under it that `holds` anything."""

        def calls_of(phrase: Phrase) -> list[Call]:
            return [call for call in phrase.body.calls if holds(call.phrase)]

        waiting = {root: [_Placements(self._ticks([0]), np.zeros(1, np.intp), np.ones(1))]}
        for phrase in within([root], calls_of):
            places = _joined(waiting.pop(phrase))
            yield phrase, places
            for call in calls_of(phrase):
                waiting.setdefault(call.phrase, []).append(self._through(call, phrase, places))

    def _through(self, call: Call, caller: Phrase, places: _Placements) -> _Placements:
        starts = self._ticks([call.start])
        if call.repeat > 1:
            step = int(call.every * self.grid)
            starts = starts + np.arange(call.repeat).astype(self.dtype) * step
        return _Placements(
            np.add.outer(places.start, self._swung(starts, caller)).ravel(),
            (places.transpose + call.transpose).repeat(call.repeat),
            (places.level * call.level).repeat(call.repeat),
        )

    def _own_notes(self, phrase: Phrase) -> _Laid:
        """From the phrase's own start."""
        parts = [self._columns(phrase.body.notes)]
        for call in phrase.body.melodies:
            if call.phrase.notes:
                melody, start = self.notes(call.phrase), int(call.start * self.grid)
                parts.append(melody._replace(start=melody.start + start, end=melody.end + start))
        own = _joined(parts)
        return own._replace(start=self._swung(own.start, phrase), end=self._swung(own.end, phrase))

    def _columns(self, notes: Notes) -> _Laid:
        step = self.grid // notes.steps_per_beat
        start: Ticks = np.array(notes.start, self.dtype) * step
        self._written.append(notes)
        self._numbered += len(start)
        return _Laid(
            start=start,
            end=start + np.array(notes.length, self.dtype) * step,
            instrument=np.array(notes.instrument, np.intp),
            key=np.array(notes.key, np.intp),
            slide=np.array(notes.slide, np.int16),
            velocity=np.array(notes.velocity, np.float64),
            origin=np.arange(self._numbered - len(start), self._numbered),
        )

    def _ticks(self, beats: Iterable[Fraction | int]) -> Ticks:
        return np.array([int(time * self.grid) for time in beats], self.dtype)

    def _swung(self, ticks: Ticks, phrase: Phrase) -> Ticks:
        return phrase.body.swing.of_ticks(ticks, self.grid) if phrase.body.swing else ticks


def _on_each(notes: _Laid, places: _Placements, kits: Collection[int]) -> _Laid:
    movable = notes.key != REST
    if kits:
        movable &= ~np.isin(notes.instrument, list(kits))
    times = len(places.start)
    return _Laid(
        start=np.add.outer(places.start, notes.start).ravel(),
        end=np.add.outer(places.start, notes.end).ravel(),
        instrument=np.tile(notes.instrument, times),
        key=(notes.key + np.multiply.outer(places.transpose, movable)).ravel(),
        slide=np.tile(notes.slide, times),
        velocity=np.multiply.outer(places.level, notes.velocity).ravel(),
        origin=np.tile(notes.origin, times),
    )
