"""Checks a pattern, and turns it into a phrase. Faulty statements are reported and left out.

Statements are read in order, since `then` is where the one above ends. Times are in the pattern's
units while it is read, and in beats in the phrase.
"""

from fractions import Fraction
from functools import partial

from itmoc.compiler.frontends.loops.checks.lints import warn_of_uneven_repeat
from itmoc.compiler.frontends.loops.checks.names import ScoreFile
from itmoc.compiler.frontends.loops.checks.notes import NoteReader, Units
from itmoc.compiler.frontends.loops.checks.rhythms import warn_of_uneven_rhythms
from itmoc.compiler.frontends.loops.checks.scope import Scope, WrittenBar
from itmoc.compiler.frontends.loops.keys import CALL_KEYS, PATTERN_KEYS, RESOLUTION, START
from itmoc.compiler.frontends.loops.lookahead import PLAIN_NOTE_KINDS
from itmoc.compiler.frontends.loops.syntax import (
    BadStatement,
    ChangeLine,
    NoteRun,
    Passage,
    Pattern,
    PatternCall,
    Setting,
    Statement,
)
from itmoc.compiler.numerals import enforce_precision
from itmoc.compiler.phrase import AS_WRITTEN, Body, Call, Phrase, Swing, WrittenChange
from itmoc.ir.units import HIGHEST_KEY, LOWEST_KEY
from itmoc.support.diagnostics import CompileError
from itmoc.support.text import Span


def check_pattern(pattern: Pattern, file: ScoreFile, scope: Scope) -> tuple[Phrase, int]:
    """Checks a pattern, and returns its phrase and its resolution."""
    values = file.values
    resolution = pattern.resolution and values.number(pattern.resolution, RESOLUTION)
    checker = _PatternChecker(file, scope, int(resolution or 1))
    try:
        phrase = Phrase(checker.body(pattern), scope.phrase_context)
        scope.bars[phrase] = checker.bars
    except CompileError as error:
        if resolution and not scope.too_large:  # One cause, such as a tiny bpm, may hit them all.
            scope.too_large = True
            values.report.absorb(error, values.span(pattern.name or pattern.extent[0]))
        scope.played.update(values.texts[pattern.extent.start : pattern.extent.stop])
        return Phrase(Body(), scope.phrase_context), checker.resolution
    if not values.report.errors:  # After an error, the length may be wrong.
        checker.check_loop(phrase, pattern)
    return phrase, checker.resolution


class _PatternChecker:
    def __init__(self, file: ScoreFile, scope: Scope, resolution: int) -> None:
        self.file, self.scope, self.resolution = file, scope, resolution
        self.values, self.report = file.values, file.values.report
        self.reader = NoteReader(file.values, scope)
        self.calls: list[Call] = []
        self.melodies: list[Call] = []
        self.changes: list[WrittenChange] = []
        self.bars: list[WrittenBar] = []
        self.then: Units | None = 0
        """The time that `then` stands for, or None after a statement whose end is unknown."""

    def body(self, pattern: Pattern) -> Body:
        keys = self.values.numbers(pattern.settings, PATTERN_KEYS, "a pattern", self.resolution)
        for statement in pattern.body:
            errors = self.report.errors
            end = self.statement(statement)
            self.then = end if self.report.errors == errors else None
            enforce_precision(self.scope.session.limits, (end or 0).denominator.bit_length())
        share, rhythms = Fraction(keys.get("swing", 50), 100), self.reader.rhythms
        warn_of_uneven_rhythms(rhythms, self.resolution, keys.get("length"), self.values)
        return Body(
            notes=self.reader.notes(self.resolution),
            calls=self.calls,
            melodies=self.melodies,
            changes=self.changes,
            rests_until=max((self.beats(r.start + r.units) for r in rhythms), default=None),
            length=self.beats(keys["length"]) if "length" in keys else None,
            swing=None if 2 * share == 1 else Swing(self.beats(1), share),
            loop_from=self.beats(keys["loop_from"]) if "loop_from" in keys else None,
        )

    def check_loop(self, phrase: Phrase, pattern: Pattern) -> None:
        if phrase.body.loop_from and phrase.body.loop_from >= phrase.length:
            setting = next(s for s in pattern.settings if self.values.key(s) == "loop_from")
            end = float(phrase.length * self.resolution)
            message = f"the pattern ends at {end:g}, so this leaves nothing to repeat"
            hint = "give the time at which the intro ends, in the pattern's units"
            self.report.error("out-of-range", message, self.values.extent(setting), hint)

    def beats(self, units: Units) -> Fraction:
        return Fraction(units, self.resolution)

    def start(self, token: int | None) -> Units | None:
        if token is None:
            return None
        is_then = self.values.texts[token].lower() == "then"
        return self.then if is_then else self.values.number(token, START)

    def statement(self, statement: Statement) -> Units | None:
        """Checks a statement, and returns the time of a `then` after it."""
        match statement:
            case NoteRun(extent) if PLAIN_NOTE_KINDS.fits(self.values.tokens.kinds, extent.start):
                return self.reader.plain_run(statement)
            case NoteRun(extent):
                start = self.start(extent.start)
                end = self.reader.one_note(statement, start or 0)
                return None if start is None else end
            case PatternCall():
                return self.call(statement)
            case Passage():
                return self.passage(statement)
            case ChangeLine():
                return self.change(statement)
            case BadStatement():
                self.reader.check_incomplete(statement)
        return None

    def call(self, line: PatternCall) -> Units | None:
        start = self.start(line.start)
        keys = self.values.numbers(line.settings, CALL_KEYS, "a call", self.resolution)
        name = self.file.pattern_name(line.callee)
        phrase = self.scope.patterns.get(name)
        on = self.stand_in(line, phrase)
        if phrase is None or start is None:
            return None
        call = Call(
            phrase,
            start=self.beats(start),
            repeat=int(keys.get("repeat", 1)),
            every=self.beats(keys["every"]) if "every" in keys else phrase.length,
            transpose=int(keys.get("transpose", 0)),
            level=float(keys.get("velocity", 100)) / 100,
            span=partial(self.span_of, line),
            on=on,
        )
        if self.check_transposition(call, line.settings):
            self.calls.append(call)
        if call.repeat > 1 and "every" not in keys:
            warn_of_uneven_repeat(name, line, self.file, self.resolution, self.scope)
        return start + call.every * (call.repeat * self.resolution)

    def span_of(self, line: PatternCall) -> Span:
        last = line.settings[-1].value[-1] if line.settings else line.callee
        return self.values.tokens.span(line.start or line.callee, last)

    def check_transposition(self, call: Call, settings: list[Setting]) -> bool:
        moved = [key + call.transpose for key in call.phrase.key_range]
        too_low = call.transpose < 0 and any(key < LOWEST_KEY for key in moved)
        if not (too_low or (call.transpose > 0 and any(key > HIGHEST_KEY for key in moved))):
            return True
        setting = next(each for each in settings if self.values.key(each) == "transpose")
        message = f"this takes a note {'below C-1' if too_low else 'above B9'}"
        span = self.values.span(setting.value)
        self.report.error("out-of-range", message, span, "octaves run from -1 to 9")
        return False

    def stand_in(self, line: PatternCall, phrase: Phrase | None) -> int:
        """Finds the instrument that a call's `on` names, and checks that it can play the slides."""
        setting = self.values.given(line.settings, "on")
        if not setting:
            return AS_WRITTEN
        token = setting.value[0]
        instrument = self.scope.valid_instruments.get(self.values.texts[token])
        if phrase and phrase.slides and instrument and not instrument.can_bend:
            self.report.absorb(instrument.bend_error(), self.values.span(token))
        position = self.scope.position_of(self.values, token)
        return AS_WRITTEN if position is None else position

    def passage(self, passage: Passage) -> Units | None:
        from itmoc.compiler.frontends.loops.checks.passages import PassageReader

        start = self.start(passage.fields.start)
        reader = PassageReader(passage, self.values, self.scope, self.resolution)
        phrase, keys = reader.phrase(), reader.keys
        if phrase is None or start is None:
            return None
        repeat, transpose = int(keys.get("repeat", 1)), int(keys.get("transpose", 0))
        call = Call(phrase, self.beats(start), repeat, phrase.length, transpose)
        if self.check_transposition(call, passage.settings):
            self.melodies.append(call)
        self.reader.rhythms += (rhythm._replace(start=start) for rhythm in reader.rhythms)
        self.bars += reader.bars
        return start + phrase.length * (repeat * self.resolution)

    def change(self, line: ChangeLine) -> Units | None:
        from itmoc.compiler.frontends.loops.checks.changes import check_change

        start = self.start(line.start)
        over, moved = check_change(line, self.values, self.scope, self.resolution)
        if start is None:
            return None
        times = self.beats(start), self.beats(start + over)
        for target, value, setting in moved:
            span = partial(self.values.extent, setting)
            self.changes.append(WrittenChange(*times, target, value, span))
        return start + over
