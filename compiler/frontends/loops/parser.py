"""Parses tokens into a syntax tree, by recursive descent, with one method for each rule.

A rule looks ahead to see that the text is as the grammar says, and then takes it. Anything else
goes to a function in `recovery/`, which reports the likely slip, moves the cursor past it, and
gives back what can be saved. So the parser always gives a tree, and one run finds every mistake.
"""

from itmoc.compiler.frontends.loops.cursor import OPENERS, Cursor
from itmoc.compiler.frontends.loops.lexer import WORDS, has_zero_width, lex
from itmoc.compiler.frontends.loops.recovery import blocks, headings, statements
from itmoc.compiler.frontends.loops.shapes import (
    CALL_SHAPE,
    CHANGE_SHAPE,
    MELO_SHAPE,
    NOTE_SHAPE,
    PLAIN_NOTE_SHAPE,
)
from itmoc.compiler.frontends.loops.syntax import (
    Block,
    ChangeLine,
    EffectUse,
    Include,
    MeloLine,
    NoteRun,
    Pattern,
    PatternCall,
    Setting,
    Statement,
    Syntax,
    Tempo,
)
from itmoc.support.diagnostics import Halt, Report
from itmoc.support.text import Document


def parse(document: Document, report: Report) -> Syntax:
    # Nobody can see whether a zero-width character sits within a word or between two.
    split = has_zero_width(document.text) and _faults(document, True) < _faults(document, False)
    return _Parser(lex(document, report, split_at_zero_width=split), report).score()


class _Parser(Cursor):
    # score = { include } tempo { include | instrument | master | pattern }
    def score(self) -> Syntax:
        syntax = Syntax(self.tokens, [], [], [], [], [], self.skipped)
        if self.keyword(0) != "bpm":
            headings.skip_title(self)
        while self.at < len(self.tokens):
            word = self.keyword(self.at)
            match word if word in OPENERS else headings.opener_meant(self):
                case "include":
                    syntax.includes.append(self.include())
                case "bpm":
                    syntax.tempos.append(self.tempo())
                case "instrument":
                    syntax.instruments.append(self.instrument())
                case "master":
                    syntax.masters.append(self.master())
                case "pattern":
                    syntax.patterns.append(self.pattern())
        return syntax

    # include = "include" ( word | quoted )
    def include(self) -> Include:
        keyword = self.take()
        if self.is_field(self.at) and self.is_boundary(self.at + 1):
            return Include(keyword, self.take())
        return Include(keyword, headings.include_path(self, keyword))

    # tempo = "bpm" number
    def tempo(self) -> Tempo:
        if self.keyword(self.at) == "bpm" and self.is_number(self.at + 1):
            return Tempo(self.take(), self.take())
        return headings.faulty_tempo(self)

    # instrument = "instrument" name type items
    def instrument(self) -> Block:
        keyword = self.take()
        at = self.at
        name: int | None
        kind: int | None
        if self.is_field(at) and self.is_field(at + 1) and not self.is_field(at + 2):
            name, kind = self.take(), self.take()
        else:
            name, kind = headings.instrument_heading(self)
        items = self.items(keyword, kind)
        return Block(range(keyword, self.at), name, kind, items)

    # master = "master" items
    def master(self) -> Block:
        keyword = self.take()
        items = self.items(keyword, None)
        return Block(range(keyword, self.at), None, None, items)

    # items  = { setting | effect } "end"
    # effect = "effect" type
    def items(self, keyword: int, kind: int | None) -> list[Setting | EffectUse]:
        items: list[Setting | EffectUse] = []
        while not self.end(keyword):
            if self.is_key(self.at) and self.texts[self.at].lower() != "effect":
                items.append(self.setting())
            elif (
                self.keyword(self.at) == "effect"
                and self.is_a(WORDS, self.at + 1)
                and self.is_field(self.at + 1)
            ):
                items.append(EffectUse(self.take(), self.take()))
            elif blocks.is_over(self, keyword):
                break
            else:
                blocks.mend_item(self, items, kind)
        return items

    # setting = key "=" value
    # value   = token { "," token }
    def setting(self) -> Setting:
        key = self.take()
        first = self.at = key + 2
        if blocks.lacks_value(self, key):
            return Setting(key, range(0))
        self.at += 1
        while self.texts[self.at].startswith(",") or (
            self.texts[self.at - 1].endswith(",") and self.is_number(self.at)
        ):
            self.at += 1
        return blocks.without_loose_unit(self, Setting(key, range(first, self.at)))

    def settings(self) -> list[Setting]:
        settings = []
        while self.is_key(self.at):
            settings.append(self.setting())
        return settings

    # pattern = "pattern" name [ "resolution" ] integer { setting } { statement } "end"
    def pattern(self) -> Pattern:
        keyword = self.take()
        number = self.at + 1 + (self.keyword(self.at + 1) == "resolution")
        goes_on = self.is_key(number + 1) or self.body_goes_on(number + 1)
        name: int | None
        resolution: int | None
        if self.is_field(self.at) and self.is_number(number) and goes_on:
            name, resolution, self.at = self.at, number, number + 1
        else:
            name, resolution = headings.pattern_heading(self)
        settings, body = self.settings(), []
        while not self.end(keyword):
            if statement := self.statement():
                body.append(statement)
            elif blocks.is_over(self, keyword):
                break
            else:
                body.append(statements.mend_statement(self, self.settings))
        return Pattern(range(keyword, self.at), name, resolution, settings, body)

    def body_goes_on(self, index: int) -> bool:
        return self.keyword(index) == "end" or self.starts_statement(index)

    # statement = note | melo | call | change
    def statement(self) -> Statement | None:
        if self.sees(NOTE_SHAPE):
            return self.notes()
        if self.sees(MELO_SHAPE) and self.keyword(self.at + 2) == "melo":
            return self.melo()
        if self.sees(CALL_SHAPE) and self.texts[self.at + 1] != "@":
            return self.call()
        return self.change() if self.sees(CHANGE_SHAPE) else None

    # note = start name key { "+" key } ( number | quoted ) number
    def notes(self) -> NoteRun | None:
        """As many plain notes as follow each other, or else one note."""
        first = self.at
        stop = max(PLAIN_NOTE_SHAPE.end_of_run(self.kinds, first), first + len(NOTE_SHAPE))
        if not self.body_goes_on(stop) and statements.took_next_start(self, stop):
            stop -= len(NOTE_SHAPE)
        self.at = stop
        return NoteRun(range(first, stop)) if stop > first else None

    # melo = start name "melo" quoted number
    def melo(self) -> MeloLine | None:
        stop = self.at + len(MELO_SHAPE)
        if not self.body_goes_on(stop) and statements.took_next_start(self, stop):
            return None
        start, instrument, _, melody, velocity = range(self.at, stop)
        self.at = stop
        return MeloLine(start, instrument, melody, velocity)

    # call = start "@"name { setting }
    def call(self) -> PatternCall:
        return PatternCall(self.take(), self.take(), self.settings())

    # change = start name setting { setting }
    def change(self) -> ChangeLine:
        return ChangeLine(self.take(), self.take(), self.settings())

    def end(self, keyword: int) -> bool:
        """Takes the `end` of the block that `keyword` opened, if that comes next."""
        blocks.skip_tempo(self)
        if self.keyword(self.at) != "end":
            return False
        self.at += 1
        blocks.skip_label(self, keyword)
        return True


def _faults(document: Document, split_at_zero_width: bool) -> int:
    """How badly one reading of the text parses."""
    report = Report()
    try:
        tokens = lex(document, report, split_at_zero_width=split_at_zero_width)
        syntax = _Parser(tokens, report).score()
    except Halt:
        return 2 * report.cap
    return report.errors + (not syntax.tempos) + (not syntax.patterns)
