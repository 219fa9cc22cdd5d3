"""Reads the notes of one pattern into columns.

A run of notes is read a column at a time, and each distinct word only once, since a few dozen
pitches and velocities make up thousands of notes. Times are in the pattern's units.
"""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain, repeat
from typing import Any, TypeAlias, TypeVar

from itmoc.compiler.frontends.loops.checks.lints import warn_of_drum_name, warn_of_ignored_pitch
from itmoc.compiler.frontends.loops.checks.pitches import ChordMember, read_chord
from itmoc.compiler.frontends.loops.checks.rhythms import PlacedRhythm, read_rhythm
from itmoc.compiler.frontends.loops.checks.scope import Scope
from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.compiler.frontends.loops.keys import LENGTH, START, VELOCITY
from itmoc.compiler.frontends.loops.lexer import DRUM_NAMES, QUOTED, Tokens
from itmoc.compiler.frontends.loops.syntax import NOTE_FIELDS, BadStatement, NoteRun
from itmoc.compiler.numerals import common_denominator
from itmoc.compiler.phrase import NoteColumns
from itmoc.ir.declarations.base import Param
from itmoc.ir.declarations.general_midi import DRUMS
from itmoc.support.diagnostics import Report
from itmoc.support.limits import enforce
from itmoc.support.text import Span

_T = TypeVar("_T")
Units: TypeAlias = int | Fraction
_UNKNOWN_INSTRUMENT = -2
_MAX_QUICK_DIGITS = 18


class NoteReader:
    """Collects the notes of one pattern, statement by statement, as columns."""

    def __init__(self, values: ValueReader, scope: Scope) -> None:
        self.values, self.scope = values, scope
        self.limits = scope.session.limits
        self.start: list[Units] = []
        self.length: list[Units] = []
        self.instrument: list[int] = []
        self.members: list[ChordMember] = []
        self.velocity: list[float] = []
        self.statement: list[int] = []
        """The first token of each note's statement."""
        self.rhythms: list[PlacedRhythm] = []
        self._all_whole = True

    def plain_run(self, run: NoteRun) -> Units:
        """Reads a run of plain notes, and returns the end of the last."""
        start, length = self._times(run, START), self._times(run, LENGTH)
        instruments, chords = self._instruments(run), self._chords(run)
        self._add(run, start, length, instruments, chords, self._velocities(run))
        return start[-1] + length[-1]

    def one_note(self, note: NoteRun, start: Units) -> Units:
        """Reads a note or a rhythm whose start is already known, and returns its end."""
        self._all_whole = False
        instruments, chords = self._instruments(note), self._chords(note)
        (velocity,) = self._velocities(note)
        (token,) = note.column("length")
        if self.values.tokens.kinds[token] != QUOTED:
            length = self._times(note, LENGTH)
            self._add(note, [start], length, instruments, chords, [velocity])
            return start + length[0]

        rhythm = read_rhythm(self.values, range(token, token + 1))
        if not rhythm or not rhythm.units:
            return start
        count, starts = len(rhythm.start), [start + offset for offset in rhythm.start]
        velocities = [velocity * level for level in rhythm.level]
        self._add(note, starts, rhythm.length, instruments * count, chords * count, velocities)
        self.rhythms.append(PlacedRhythm(token, start, rhythm.units))
        return start + rhythm.units

    def check_incomplete(self, note: BadStatement) -> None:
        """Checks the instrument and the pitch of a note that lacks one of its other fields."""
        if len(note.fields) == len(NOTE_FIELDS) - 1:
            if "instrument" in note.fields:
                self.scope.position_of(self.values, note.fields["instrument"])
            if "pitch" in note.fields:
                self._chord(note.fields["pitch"])

    def notes(self, resolution: int) -> NoteColumns:
        start: list[Any] = self.start
        length: list[Any] = self.length
        scale = 1
        if not self._all_whole:
            scale = common_denominator({time.denominator for time in start + length}, self.limits)
            start, length = (
                [t.numerator * (scale // t.denominator) for t in each] for each in (start, length)
            )
        return NoteColumns(
            ticks_per_beat=resolution * scale,
            start=start,
            length=length,
            instrument=self.instrument,
            key=[member.key for member in self.members],
            slide=[member.slide for member in self.members],
            velocity=self.velocity,
            spans=partial(_spans, self.values.tokens, self.statement),
        )

    def _add(
        self,
        run: NoteRun,
        start: Sequence[Units],
        length: Sequence[Units],
        instruments: Sequence[int],
        chords: Sequence[Sequence[ChordMember]],
        velocity: Sequence[float],
    ) -> None:
        """Adds a row for each member of each chord."""
        sizes = list(map(len, chords))
        total = len(self.members) + sum(sizes)
        enforce(self.limits, "notes", total, "this pattern has at least {} notes")
        statement: Sequence[int] = run.column("start")
        if len(statement) == 1:  # It may be a rhythm, which has many notes.
            statement = [*statement] * len(start)
        if set(sizes) != {1}:
            rows = [row for row, size in enumerate(sizes) for _ in range(size)]
            start, length = [start[row] for row in rows], [length[row] for row in rows]
            instruments = [instruments[row] for row in rows]
            velocity = [velocity[row] for row in rows]
            statement = [statement[row] for row in rows]
        self.start += start
        self.length += length
        self.instrument += instruments
        self.velocity += velocity
        self.statement += statement
        self.members += chain.from_iterable(chords)
        self._check_pitches(run)

    def _check_pitches(self, run: NoteRun) -> None:
        """Checks that the instrument of each note can play its slide or its drum."""
        values, scope, pitches = self.values, self.scope, run.column("pitch")
        has_drums = DRUM_NAMES in values.tokens.kinds[pitches.start : pitches.stop : pitches.step]
        if not (has_drums or ">" in "".join(self._words(pitches))):
            return
        for name, token in zip(self._words(run.column("instrument")), pitches, strict=True):
            check_playable(
                name, values.texts[token], partial(values.span, token), scope, values.report
            )

    def _times(self, run: NoteRun, spec: Param) -> Sequence[Units]:
        words = self._words(run.column(spec.name))
        joined, longest = "".join(words), min(self.limits.digits, _MAX_QUICK_DIGITS)
        if joined.isdigit() and joined.isascii() and max(map(len, words)) <= longest:
            return list(map(int, words))  # Starts seldom repeat, so remembering them is no help.
        self._all_whole = False
        return self._column(run, spec.name, lambda token: self.values.number(token, spec), 0)

    def _instruments(self, run: NoteRun) -> list[int]:
        position_of = partial(self.scope.position_of, self.values)
        return self._column(run, "instrument", position_of, _UNKNOWN_INSTRUMENT)

    def _chords(self, run: NoteRun) -> list[tuple[ChordMember, ...]]:
        return self._column(run, "pitch", self._chord, ())

    def _chord(self, token: int) -> tuple[ChordMember, ...] | None:
        values = self.values
        return read_chord(values.texts[token], partial(values.span, token), values.report)

    def _velocities(self, run: NoteRun) -> list[float]:
        def read(token: int) -> float | None:
            velocity = self.values.number(token, VELOCITY)
            return None if velocity is None else float(velocity)

        return self._column(run, "velocity", read, 0.0)

    def _column(
        self, run: NoteRun, field: str, read: Callable[[int], _T | None], default: _T
    ) -> list[_T]:
        """Reads one field of each note. Only good words are cached, so each bad one is reported."""
        tokens, known = run.column(field), self.values.known_words[field]
        words = self._words(tokens)
        for place, word in enumerate(words):
            if word not in known and (value := read(tokens[place])) is not None:
                known[word] = value
        return list(map(known.get, words, repeat(default)))

    def _words(self, tokens: range) -> list[str]:
        return self.values.texts[tokens.start : tokens.stop : tokens.step]


def check_playable(
    name: str, chord: str, span: Callable[[], Span], scope: Scope, report: Report
) -> None:
    """Checks that the instrument `name` can play the slides and the drums in a chord's text."""
    instrument = scope.valid_instruments.get(name)
    if instrument is None or instrument.is_kit:
        return
    drum = next((word for word in re.split("[+>]", chord.lower()) if word in DRUMS), None)
    if ">" in chord and not instrument.can_bend:
        report.absorb(instrument.bend_error(), span())
    elif ">" in chord and not instrument.pitched and scope.is_first("slide", name):
        warn_of_ignored_pitch(instrument.wave, span(), report)
    elif drum and scope.is_first("drum", name):
        warn_of_drum_name(instrument, drum, span(), report)


def _spans(tokens: Tokens, statements: Sequence[int]) -> list[Span]:
    return [tokens.span(first, first + len(NOTE_FIELDS) - 1) for first in statements]
