"""Nested, repeated music, which is measured as it is built and expanded only at the end.

A phrase holds its own notes and changes, and calls to earlier phrases. Its size, its length and its
range follow from theirs by arithmetic, so a phrase that would be too large to expand fails when it
is built, at no cost. All times here are in beats.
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
"""The key of a rest."""
_LOUDEST_CALL = 1e12


class Notes(NamedTuple):
    """Columns of notes, timed in whole steps."""

    steps_per_beat: int = 1
    start: Sequence[int] = ()
    length: Sequence[int] = ()
    instrument: Sequence[int] = ()
    key: Sequence[int] = ()
    slide: Sequence[int] = ()
    velocity: Sequence[float] = ()
    spans: Callable[[], Iterable[Span]] = tuple
    """Gives the place of each in the text."""


class Call(NamedTuple):
    """A phrase played within another."""

    phrase: "Phrase"
    start: Fraction
    repeat: int = 1
    every: Fraction = Fraction(0)
    transpose: int = 0
    level: float = 1.0
    """A factor on the velocities."""
    span: Callable[[], Span] | None = None
    """None for a repeat in MELO, which is no statement."""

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
    """Gives the first unit of each pair a `share` of the pair's time."""

    unit: Fraction
    share: Fraction

    @property
    def fineness(self) -> int:
        """How many times finer a grid must be to hold the swung times."""
        return self.share.denominator

    def of(self, beats: Fraction) -> Fraction:
        """The middle of a pair moves by `2 * share - 1` units, its edges not at all."""
        from_edge = self.unit - abs(beats % (2 * self.unit) - self.unit)
        return beats + (2 * self.share - 1) * from_edge

    def of_ticks(self, ticks: Ticks, grid: int) -> Ticks:
        """The same for a column of times, in which a beat is `grid` ticks."""
        unit = int(self.unit * grid)
        from_edge = unit - abs(ticks % (2 * unit) - unit)
        shift = int((2 * self.share - 1) * self.fineness)
        moved: Ticks = ticks + from_edge // self.fineness * shift
        return moved


class Body(NamedTuple):
    notes: Notes = Notes()
    calls: Sequence[Call] = ()
    melodies: Sequence[Call] = ()
    """Calls whose notes count as the phrase's own, and so swing with it."""
    changes: Sequence[WrittenChange] = ()
    rests_until: Fraction | None = None
    """Where its last rhythm ends."""
    length: Fraction | None = None
    swing: Swing | None = None


class Surroundings(NamedTuple):
    """What all the phrases of one score share."""

    bpm: Fraction
    limits: Limits
    kits: Collection[int] = ()
    """The instruments whose notes are not transposed."""


class Phrase:
    def __init__(self, body: Body, surroundings: Surroundings) -> None:
        self.body = body
        self.kits = surroundings.kits
        called = [*body.calls, *body.melodies]
        self._count(called, surroundings.limits)
        self._time(called, surroundings)
        self._range(called)

    def _count(self, called: list[Call], limits: Limits) -> None:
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
        """Whether expanding it gives anything."""
        return bool(self.notes or self.changes)

    def _time(self, called: list[Call], surroundings: Surroundings) -> None:
        body, notes = self.body, self.body.notes
        swung = body.swing.of if body.swing else lambda time: time
        self.grid = self._grid(surroundings.limits)
        """The ticks in a beat that make every time in it whole."""

        own_end = Fraction(
            max(map(add, notes.start, notes.length), default=0), notes.steps_per_beat
        )
        ends = [call.last_start + call.phrase.length for call in called if call.phrase.has_length]
        ends += [] if body.rests_until is None else [body.rests_until]
        self.has_length: bool = bool(notes.start or ends) or body.length is not None
        self.length: Fraction = max([own_end, *ends]) if body.length is None else body.length
        """As written, which swing does not move."""

        melody_ends = (
            call.start + call.phrase.last_note_end for call in body.melodies if call.phrase.notes
        )
        call_ends = (
            swung(call.last_start) + call.phrase.last_note_end
            for call in body.calls
            if call.phrase.notes
        )
        self.last_note_end: Fraction = max([swung(max([own_end, *melody_ends])), *call_ends])

        reaches = [swung(change.end) for change in body.changes]
        reaches += (
            swung(call.last_start) + call.phrase.furthest
            for call in body.calls
            if call.phrase.changes
        )
        self.furthest: Fraction = max(self.length, self.last_note_end, *reaches)
        """No note or change in it is later."""
        bpm, beats = surroundings.bpm, max(self.length, self.last_note_end)
        what = f"at {float(bpm):g} bpm this lasts {{}} s"
        enforce(surroundings.limits, "seconds", beats * 60 / bpm, what)

    def _grid(self, limits: Limits) -> int:
        body = self.body
        calls = [call for call in body.calls if call.phrase.plays or call.phrase.has_length]
        times = [body.rests_until or 0, body.length or 0, body.swing.unit if body.swing else 0]
        times += (time for call in (*calls, *body.melodies) for time in (call.start, call.every))
        times += (time for change in body.changes for time in (change.start, change.end))
        own = [body.notes.steps_per_beat, *(call.phrase.grid for call in body.melodies)]
        grid = common_denominator([*own, *(time.denominator for time in times)], limits)
        grid *= body.swing.fineness if body.swing else 1
        return common_denominator([grid, *(call.phrase.grid for call in calls)], limits)

    def _range(self, called: list[Call]) -> None:
        notes, keys = self.body.notes, set(self.body.notes.key)
        if self.kits or any(notes.slide):
            rows = set(zip(notes.instrument, notes.key, notes.slide, strict=True))
            keys = {
                key + up for who, key, slide in rows if who not in self.kits for up in (0, slide)
            }
        keys.discard(REST)
        keys.update(key + call.transpose for call in called for key in call.phrase.key_range)
        self.key_range: tuple[int, ...] = (min(keys), max(keys)) if keys else ()
        """The lowest and the highest key that transposing would move, if there is any."""
        self.loudest: float = max([1.0, *(call.level * call.phrase.loudest for call in called)])
        if self.loudest > _LOUDEST_CALL:
            raise failure("out-of-range", "the calls' velocities multiply to too much to compute")


def within(roots: Iterable[Phrase], follow: Callable[[Phrase], Iterable[Call]]) -> list[Phrase]:
    """The roots and every phrase that they lead to, each before any that it calls."""
    found = dict.fromkeys(roots)
    waiting = list(found)
    while waiting:
        for call in follow(waiting.pop()):
            if call.phrase not in found:
                found[call.phrase] = None
                waiting.append(call.phrase)
    return sorted(found, key=lambda phrase: -phrase.depth)
