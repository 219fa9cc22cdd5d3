"""Checks the body of a pattern, and turns it into a phrase."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeVar

from itmoc.compiler.frontends.loops.instruments import report_twice
from itmoc.compiler.frontends.loops.lexer import PITCHES
from itmoc.compiler.frontends.loops.syntax import (
    NOTE_FIELDS,
    Broken,
    MeloLine,
    NoteRun,
    Pattern,
    PatternCall,
    Setting,
)
from itmoc.compiler.frontends.loops.values import Values
from itmoc.compiler.phrase import Call, Notes, Phrase
from itmoc.ir.declarations.base import Param
from itmoc.ir.units import HIGHEST_KEY, LOWEST_KEY, parse_pitch
from itmoc.support.diagnostics import CompileError
from itmoc.support.text import Span
from itmoc.support.wording import choices, quote

_T = TypeVar("_T")


RESOLUTION = Param("resolution", "How many units make a beat", "integer", at_least=1)
START = Param("start", "When it starts", "number", unit="units", at_least=0)
LENGTH = Param("length", "How long it lasts", "number", unit="units", at_least=0)
VELOCITY = Param("velocity", "How loud it is", "number", at_least=0, at_most=100)
CALL_KEYS = {
    spec.name: spec
    for spec in (
        Param("repeat", "How many times the pattern plays", "integer", at_least=1),
        Param(
            "every",
            "From one repeat to the next; by default its length",
            "number",
            unit="units",
            at_least=0,
        ),
        Param(
            "transpose",
            "How far to move its pitches",
            "integer",
            unit="semitones",
            at_least=-131,
            at_most=131,
        ),
    )
}


class PatternChecker:
    """Builds the phrases of a score in order. Faulty parts are reported and left out."""

    def __init__(
        self, values: Values, bpm: Fraction, instruments: Mapping[str, int], excused: set[str]
    ) -> None:
        self.values = values
        self.texts = values.texts
        self.report = values.report
        self.limits = values.session.limits
        self.bpm = bpm
        self.instruments = instruments
        """The position of each instrument, by name."""
        self.phrases: dict[str, Phrase] = {}
        self.played = set(excused)
        """The names that stand for instruments, or were probably meant to."""
        self.too_large = False

    def phrase(self, pattern: Pattern, resolution: int) -> Phrase:
        """A resolution of 0 stands for a faulty one."""
        steps = resolution or 1
        notes = self.notes([each for each in pattern.body if isinstance(each, NoteRun)], steps)
        calls: list[Call] = []
        for statement in pattern.body:
            if isinstance(statement, PatternCall):
                calls += self.call(statement, steps)
            elif isinstance(statement, MeloLine):
                calls += self.melo(statement, steps)
            elif isinstance(statement, Broken):
                self.broken(statement)
        try:
            return Phrase(notes, calls, self.bpm, self.limits)
        except CompileError as error:
            if (
                resolution and not self.too_large
            ):  # One cause, such as a tiny bpm, may hit them all.
                self.too_large = True
                self.report.absorb(error, self.values.span(pattern.name or pattern.extent[0]))
            return Phrase(Notes(), [], self.bpm, self.limits)

    def broken(self, note: Broken) -> None:
        """A missing field does not excuse the others."""
        for field, read in (("instrument", self.instrument), ("pitch", self.chord)):
            if field in note.fields and len(note.fields) == len(NOTE_FIELDS) - 1:
                read(note.fields[field])

    # Notes are read a column at a time, and each distinct word only once.

    def notes(self, runs: Sequence[NoteRun], resolution: int) -> Notes:
        start, start_scale = self.times(runs, START)
        instrument = self.column(runs, "instrument", self.instrument, again=False)
        chords = self.column(runs, "pitch", self.chord)
        length, length_scale = self.times(runs, LENGTH)
        velocity = self.column(runs, "velocity", self.velocity)

        scale = math.lcm(start_scale, length_scale)
        start, length = _scaled(start, scale // start_scale), _scaled(length, scale // length_scale)
        keys = [key for chord in chords for key in chord]
        columns: list[Any] = [start, length, instrument, velocity]
        if len(keys) != len(chords) or not all(chords):
            rows = [row for row, chord in enumerate(chords) for _ in chord]
            columns = [[column[row] for row in rows] for column in columns]
        return Notes(resolution * scale, columns[0], columns[1], columns[2], keys, columns[3])

    def words(self, runs: Sequence[NoteRun], field: str) -> list[str]:
        words: list[str] = []
        for run in runs:
            column = run.column(field)
            words += self.texts[column.start : column.stop : column.step]
        return words

    def column(
        self, runs: Sequence[NoteRun], field: str, read: Callable[[int], _T], *, again: bool = True
    ) -> list[_T]:
        """Reads each distinct word at its first place; with `again`, a bad one at all of them."""
        words = self.words(runs, field)
        indices = [index for run in runs for index in run.column(field)]
        firsts = dict(zip(reversed(words), reversed(indices), strict=True))
        found, bad = {}, set()
        for word in dict.fromkeys(words):
            errors = self.report.errors
            found[word] = read(firsts[word])
            if self.report.errors > errors:
                bad.add(word)
        if bad and again:
            for word, index in zip(words, indices, strict=True):
                if word in bad and index != firsts[word]:
                    read(index)
        return list(map(found.__getitem__, words))

    def times(self, runs: Sequence[NoteRun], spec: Param) -> tuple[list[int], int]:
        """Whole numbers, and the denominator that they share."""
        words = self.words(runs, spec.name)
        joined = "".join(words)
        if (
            joined.isdigit()
            and joined.isascii()
            and max(map(len, words)) <= min(self.limits.digits, 18)
        ):
            return list(map(int, words)), 1
        times = self.column(runs, spec.name, lambda index: self.values.number(index, spec) or 0)
        scale = math.lcm(*{time.denominator for time in times})
        return [time.numerator * (scale // time.denominator) for time in times], scale

    def instrument(self, index: int) -> int:
        name = self.texts[index]
        if name not in self.instruments and name not in self.played:
            message = f"no instrument is named {quote(name)}"
            hint = f"declare it: {quote(f'instrument {name} sine end', 70)}"
            span = self.values.span(index)
            meant = self.report.unknown("unknown-instrument", message, span, self.instruments, hint)
            self.played.add(meant or name)
        self.played.add(name)
        return self.instruments.get(name, -1)

    def chord(self, index: int) -> tuple[int, ...]:
        if self.values.tokens.kinds[index] == PITCHES:
            return tuple(parse_pitch(part) or 0 for part in self.texts[index].split("+"))
        return self.values.chord(index)

    def velocity(self, index: int) -> float:
        return float(self.values.number(index, VELOCITY) or 0)

    def call(self, call: PatternCall, resolution: int) -> Iterator[Call]:
        start = None if call.start is None else self.values.number(call.start, START)
        settings: dict[str, Setting] = {}
        found: dict[str, int | Fraction] = {}
        for setting in call.settings:
            key = self.texts[setting.key].lower()
            if key in settings:
                report_twice(setting, settings[key], self.values)
            elif key not in CALL_KEYS:
                span = self.values.span(setting.key)
                message = f"a call takes no key {quote(span.text)}"
                self.report.unknown(
                    "unknown-key", message, span, CALL_KEYS, f"use {choices(CALL_KEYS)}"
                )
            elif setting.value:
                settings[key] = setting
                if (value := self.values.number(setting.value, CALL_KEYS[key])) is not None:
                    found[key] = value

        phrase = self.phrases.get(self.texts[call.callee].removeprefix("@"))
        if phrase is None or start is None:
            return
        transpose = int(found.get("transpose", 0))
        too_low = transpose < 0 and phrase.lowest + transpose < LOWEST_KEY
        if too_low or (transpose > 0 and phrase.highest + transpose > HIGHEST_KEY):
            span = self.values.span(settings["transpose"].value)
            message = f"this takes a note {'below C-1' if too_low else 'above B9'}"
            self.report.error("out-of-range", message, span, "octaves run from -1 to 9")
            return
        every = Fraction(found["every"], resolution) if "every" in found else phrase.end
        yield Call(
            phrase, Fraction(start, resolution), int(found.get("repeat", 1)), every, transpose
        )

    def melo(self, line: MeloLine, resolution: int) -> Iterator[Call]:
        from itmoc.compiler.frontends.melo.parser import parse_melo
        from itmoc.compiler.frontends.melo.phrasing import to_phrase

        start = self.values.number(line.start, START)
        instrument, velocity = self.instrument(line.instrument), self.velocity(line.velocity)
        quoted = self.values.span(line.melody)
        melody = parse_melo(
            Span(quoted.document, quoted.start + 1, quoted.end - 1), self.report, self.limits
        )
        if melody is None or start is None:
            return
        try:
            phrase = to_phrase(melody, instrument, velocity, self.bpm, self.limits)
        except CompileError as error:
            self.report.absorb(error, quoted)
        else:
            yield Call(phrase, Fraction(start, resolution))


def _scaled(times: list[int], factor: int) -> list[int]:
    return times if factor == 1 else [time * factor for time in times]
