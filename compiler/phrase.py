"""Nested, repeated music, which is measured as it is built and expanded only at the end.

A phrase holds its own notes and automation, and calls to earlier phrases. Its size, length and
pitch range are computed from those of the phrases that it calls, so a phrase that would be too
large to expand fails when it is built, at no cost. All times here are in beats.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from fractions import Fraction
from operator import add
from typing import Any, NamedTuple

from itmoc.compiler.numerals import common_denominator
from itmoc.ir.changes import Target
from itmoc.ir.tempo import Ticks
from itmoc.support.diagnostics import failure
from itmoc.support.limits import Limits, enforce
from itmoc.support.text import Span

REST = -1000
"""The value that marks a rest in a column of MIDI note numbers."""
AS_WRITTEN = -1
"""The `on` of a call that leaves each note on its own instrument."""
_LOUDEST_CALL = 1e12


class NoteColumns(NamedTuple):
    """The notes that a phrase has of its own, as columns, timed in whole ticks."""

    ticks_per_beat: int = 1
    start: Sequence[int] = ()
    length: Sequence[int] = ()
    instrument: Sequence[int] = ()
    key: Sequence[int] = ()
    slide: Sequence[int] = ()
    velocity: Sequence[float] = ()
    spans: Callable[[], Iterable[Span]] = tuple
    """A function that finds the span of each note in the text."""


class Call(NamedTuple):
    """A phrase played within another."""

    phrase: "Phrase"
    start: Fraction
    repeat: int = 1
    every: Fraction = Fraction(0)
    transpose: int = 0
    level: float = 1.0
    """The factor by which the call scales velocities."""
    span: Callable[[], Span] | None = None
    """A function that finds the call's span, or None for a repeat in MELO."""
    on: int = AS_WRITTEN
    """The instrument that takes over the phrase's notes, except those of kits."""

    @property
    def last_start(self) -> Fraction:
        return self.start if self.repeat == 1 else self.start + (self.repeat - 1) * self.every


class WrittenChange(NamedTuple):
    start: Fraction
    end: Fraction
    target: Target
    value: Any
    span: Callable[[], Span]


class Swing(NamedTuple):
    """A pattern's swing, in which the first unit of each pair gets `share` of the pair's time."""

    unit: Fraction
    share: Fraction

    @property
    def subdivision(self) -> int:
        """The factor by which a grid must be refined to hold the swung times."""
        return self.share.denominator

    def apply(self, beats: Fraction) -> Fraction:
        """Swings a time. The middle of a pair moves by `2 * share - 1` units; its edges stay."""
        from_edge = self.unit - abs(beats % (2 * self.unit) - self.unit)
        return beats + (2 * self.share - 1) * from_edge

    def apply_to_ticks(self, ticks: Ticks, grid: int) -> Ticks:
        """Swings a column of times, in which a beat is `grid` ticks."""
        unit = int(self.unit * grid)
        from_edge = unit - abs(ticks % (2 * unit) - unit)
        shift = int((2 * self.share - 1) * self.subdivision)
        moved: Ticks = ticks + from_edge // self.subdivision * shift
        return moved


class Body(NamedTuple):
    notes: NoteColumns = NoteColumns()
    calls: Sequence[Call] = ()
    melodies: Sequence[Call] = ()
    """Calls whose notes count as the phrase's own, and so swing with it."""
    changes: Sequence[WrittenChange] = ()
    rests_until: Fraction | None = None
    """The time at which the last rhythm ends, with its closing rests."""
    length: Fraction | None = None
    swing: Swing | None = None
    loop_from: Fraction | None = None

    def swung(self, beats: Fraction) -> Fraction:
        return self.swing.apply(beats) if self.swing else beats


class PhraseContext(NamedTuple):
    """The settings that all the phrases of one score share."""

    bpm: Fraction
    limits: Limits
    kits: Collection[int] = ()
    """The instruments whose notes are not transposed."""


class Phrase:
    """An unexpanded pattern or melody. Building one measures it, and enforces the size limits."""

    def __init__(self, body: Body, context: PhraseContext) -> None:
        self.body = body
        self.kits = context.kits
        called = [*body.calls, *body.melodies]
        self._measure_size(called, context.limits)
        self._measure_times(called, context)
        self._measure_range(called)

    def _measure_size(self, called: list[Call], limits: Limits) -> None:
        self.depth: int = max((call.phrase.depth + 1 for call in called), default=0)
        enforce(limits, "depth", self.depth, "patterns nest {} deep here")
        self.notes: int = len(self.body.notes.start)
        self.changes: int = len(self.body.changes)
        for call in called:
            self.notes += call.repeat * call.phrase.notes
            self.changes += call.repeat * call.phrase.changes
        what = "this expands to {} notes" + (" and changes" if self.changes else "")
        enforce(limits, "notes", self.notes + self.changes, what)
        self.visits: int = sum(c.repeat * (1 + c.phrase.visits) for c in called if c.phrase.plays)
        enforce(limits, "notes", self.visits, "this expands to {} calls", times=10)

    @property
    def plays(self) -> bool:
        """Whether the phrase expands to any note or automation event."""
        return bool(self.notes or self.changes)

    def _measure_times(self, called: list[Call], context: PhraseContext) -> None:
        body, notes, swung = self.body, self.body.notes, self.body.swung
        self.grid = self._grid(context.limits)
        """The number of ticks in a beat that makes every time in the phrase whole."""

        last_tick = max(map(add, notes.start, notes.length), default=0)
        own_end = Fraction(last_tick, notes.ticks_per_beat)
        ends = [call.last_start + call.phrase.length for call in called if call.phrase.has_length]
        ends += [] if body.rests_until is None else [body.rests_until]
        self.has_length: bool = bool(notes.start or ends) or body.length is not None
        self.length: Fraction = max([own_end, *ends]) if body.length is None else body.length
        """The length as written, which swing does not change."""

        melody_ends = (
            call.last_start + call.phrase.last_note_end
            for call in body.melodies
            if call.phrase.notes
        )
        call_ends = (
            swung(call.last_start) + call.phrase.last_note_end
            for call in body.calls
            if call.phrase.notes
        )
        self.last_note_end: Fraction = max([swung(max([own_end, *melody_ends])), *call_ends])

        reaches = [swung(change.end) for change in body.changes]
        reaches += (
            swung(call.last_start) + call.phrase.horizon
            for call in body.calls
            if call.phrase.changes
        )
        self.horizon: Fraction = max(self.length, self.last_note_end, *reaches)
        """An upper bound on the time of every note and automation event in the phrase."""
        enforce_duration(max(self.length, self.last_note_end), context)

    def _grid(self, limits: Limits) -> int:
        body = self.body
        calls = [call for call in body.calls if call.phrase.plays or call.phrase.has_length]
        times = [body.rests_until or 0, body.length or 0, body.swing.unit if body.swing else 0]
        times.append(body.loop_from or 0)
        times += (time for call in (*calls, *body.melodies) for time in (call.start, call.every))
        times += (time for change in body.changes for time in (change.start, change.end))
        own = [body.notes.ticks_per_beat, *(call.phrase.grid for call in body.melodies)]
        grid = common_denominator([*own, *(time.denominator for time in times)], limits)
        grid *= body.swing.subdivision if body.swing else 1
        return common_denominator([grid, *(call.phrase.grid for call in calls)], limits)

    def _measure_range(self, called: list[Call]) -> None:
        notes, keys = self.body.notes, set(self.body.notes.key)
        self.slides: bool = any(call.phrase.slides for call in called)
        """Whether any note slides, drums aside."""
        if self.kits or any(notes.slide):
            rows = set(zip(notes.instrument, notes.key, notes.slide, strict=True))
            pitched = [row for row in rows if row[0] not in self.kits]
            keys = {key + up for _, key, slide in pitched for up in (0, slide)}
            self.slides |= any(slide for _, _, slide in pitched)
        keys.discard(REST)
        keys.update(key + call.transpose for call in called for key in call.phrase.key_range)
        self.key_range: tuple[int, ...] = (min(keys), max(keys)) if keys else ()
        """The lowest and highest MIDI note numbers, drums aside, or () if there are none."""
        self.loudest: float = max([1.0, *(call.level * call.phrase.loudest for call in called)])
        if self.loudest > _LOUDEST_CALL:
            raise failure("out-of-range", "the calls' velocities multiply to too much to compute")


def enforce_duration(beats: Fraction, context: PhraseContext) -> None:
    what = f"at {float(context.bpm):g} bpm this lasts {{}} s"
    enforce(context.limits, "seconds", beats * 60 / context.bpm, what)


def reachable(roots: Iterable[Phrase], follow: Callable[[Phrase], Iterable[Call]]) -> list[Phrase]:
    """Lists the roots and every phrase that they lead to, with callers before their callees."""
    found = dict.fromkeys(roots)
    pending = list(found)
    while pending:
        for call in follow(pending.pop()):
            if call.phrase not in found:
                found[call.phrase] = None
                pending.append(call.phrase)
    return sorted(found, key=lambda phrase: -phrase.depth)
