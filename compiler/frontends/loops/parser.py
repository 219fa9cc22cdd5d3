"""Parses tokens into a syntax tree, by recursive descent, with one method for each rule.

A rule looks ahead to see that the text is as the grammar says, and then consumes it. Anything else
goes to a function in `recovery/`, which reports the likely mistake, moves the cursor past it, and
returns what can be saved. So the parser always gives a tree, and one run finds every mistake.
"""

from itmoc.compiler.frontends.loops.cursor import OPENERS, Cursor
from itmoc.compiler.frontends.loops.lexer import has_zero_width, lex
from itmoc.compiler.frontends.loops.lookahead import (
    CALL_KINDS,
    CHANGE_KINDS,
    LINE_KINDS,
    MELO_KINDS,
    NOTE_KINDS,
    PLAIN_NOTE_KINDS,
)
from itmoc.compiler.frontends.loops.recovery import headings, sections, statements
from itmoc.compiler.frontends.loops.syntax import (
    ChangeLine,
    Clause,
    Form,
    Include,
    NoteRun,
    Passage,
    Pattern,
    PatternCall,
    Section,
    Setting,
    Statement,
    Syntax,
    Tempo,
)
from itmoc.support.diagnostics import Halt, Report
from itmoc.support.text import Document


def parse(document: Document, report: Report) -> Syntax:
    # Nobody can see whether a zero-width character sits within a word or between two.
    split = has_zero_width(document.text) and _errors(document, True) < _errors(document, False)
    return _Parser(lex(document, report, split_at_zero_width=split), report).score()


class _Parser(Cursor):
    # score = { include } tempo { include | instrument | bus | master | pattern }
    def score(self) -> Syntax:
        syntax = Syntax(self.tokens, [], [], [], [], [], [], self.skipped)
        if self.keyword(0) != "bpm":
            headings.skip_title(self)
        while self.at < len(self.tokens):
            word = self.keyword(self.at)
            match word if word in OPENERS else headings.keyword_meant(self):
                case "include":
                    syntax.includes.append(self.include())
                case "bpm":
                    syntax.tempos.append(self.tempo())
                case "instrument":
                    syntax.instruments.append(self.instrument())
                case "bus":
                    syntax.buses.append(self.bus())
                case "master":
                    syntax.masters.append(self.master())
                case "pattern":
                    syntax.patterns.append(self.pattern())
        return syntax

    # include = "include" ( word | quoted )
    def include(self) -> Include:
        keyword = self.consume()
        if self.is_field(self.at) and self.is_boundary(self.at + 1):
            return Include(keyword, self.consume())
        return Include(keyword, headings.include_path(self, keyword))

    # tempo = "bpm" number
    def tempo(self) -> Tempo:
        if self.keyword(self.at) == "bpm" and self.is_number(self.at + 1):
            return Tempo(self.consume(), self.consume())
        return headings.faulty_tempo(self)

    # instrument = "instrument" name type items
    def instrument(self) -> Section:
        keyword = self.consume()
        at = self.at
        name: int | None
        kind: int | None
        ends = self.starts_item(at + 2) or not self.is_field(at + 2)
        if self.is_field(at) and self.is_field(at + 1) and ends:
            name, kind = self.consume(), self.consume()
        else:
            name, kind = headings.instrument_heading(self)
        items = self.items(keyword, kind)
        return Section("instrument", range(keyword, self.at), name, kind, items)

    # bus = "bus" name items
    def bus(self) -> Section:
        keyword = self.consume()
        name = self.consume() if self.starts_top_level(keyword) else headings.bus_name(self)
        items = self.items(keyword, None)
        return Section("bus", range(keyword, self.at), name, None, items)

    # master = "master" items
    def master(self) -> Section:
        keyword = self.consume()
        items = self.items(keyword, None)
        return Section("master", range(keyword, self.at), None, None, items)

    # items  = { setting | clause } "end"
    # clause = ( "effect" | "filter" | "layer" ) type | "send" name
    def items(self, keyword: int, kind: int | None) -> list[Setting | Clause]:
        items: list[Setting | Clause] = []
        while not self.end(keyword):
            if self.is_key(self.at) and self.texts[self.at].lower() != "effect":
                items.append(self.setting())
            elif self.starts_clause(self.at):
                items.append(Clause(self.keyword(self.at), self.consume(), self.consume()))
            elif sections.is_over(self, keyword):
                break
            else:
                sections.recover_item(self, items, kind)
        return items

    # setting = key "=" value
    # value   = token { "," token }
    def setting(self) -> Setting:
        key = self.consume()
        first = self.at = key + 2
        if sections.lacks_value(self, key):
            return Setting(key, range(0))
        self.at += 1
        while self.texts[self.at].startswith(",") or (
            self.texts[self.at - 1].endswith(",") and self.is_number(self.at)
        ):
            self.at += 1
        return sections.without_loose_unit(self, Setting(key, range(first, self.at)))

    def settings(self) -> list[Setting]:
        settings = []
        while self.is_key(self.at):
            settings.append(self.setting())
        return settings

    # pattern = "pattern" name [ "resolution" ] integer { setting } { statement } "end"
    def pattern(self) -> Pattern:
        keyword = self.consume()
        number = self.at + 1 + (self.keyword(self.at + 1) == "resolution")
        continues = self.is_key(number + 1) or self.body_continues(number + 1)
        name: int | None
        resolution: int | None
        if self.is_field(self.at) and self.is_number(number) and continues:
            name, resolution, self.at = self.at, number, number + 1
        else:
            name, resolution = headings.pattern_heading(self)
        settings, body = self.settings(), []
        while not self.end(keyword):
            if statement := self.statement():
                body.append(statement)
            elif sections.is_over(self, keyword):
                break
            else:
                body.append(statements.recover_statement(self, self.settings))
        return Pattern(range(keyword, self.at), name, resolution, settings, body)

    def body_continues(self, index: int) -> bool:
        return self.keyword(index) == "end" or self.starts_statement(index)

    # statement = note | line | melo | call | change
    def statement(self) -> Statement | None:
        if self.matches(NOTE_KINDS):
            return self.notes()
        if self.matches(LINE_KINDS) and not statements.is_rhythm(self.texts[self.at + 2]):
            return self.passage("line", len(LINE_KINDS))
        if self.matches(MELO_KINDS) and (word := self.keyword(self.at + 2)) in ("melo", "chords"):
            return self.passage("melo" if word == "melo" else "chords", len(MELO_KINDS))
        if self.matches(CALL_KINDS) and self.texts[self.at + 1] != "@":
            return self.call()
        return self.change() if self.matches(CHANGE_KINDS) else None

    # note = start name member { "+" member } ( number | quoted ) number { setting }
    def notes(self) -> NoteRun | Passage | None:
        """Parses a run of consecutive plain notes, or else any one other note."""
        first, size = self.at, len(NOTE_KINDS)
        stop = max(PLAIN_NOTE_KINDS.end_of_run(self.kinds, first), first + size)
        if self.is_key(stop) and stop == first + size:
            return self.passage("note", size)
        if self.is_key(stop) or self.lacks_velocity(stop):
            stop -= size
        self.at = stop
        return NoteRun(range(first, stop)) if stop > first else None

    # line = start name [ "chords" ] quoted number { setting }
    # melo = start name "melo" quoted number { setting }
    def passage(self, form: Form, size: int) -> Passage | None:
        fields = range(self.at, self.at + size)
        if self.lacks_velocity(fields.stop):
            return None
        self.at = fields.stop
        return Passage(form, fields, self.settings())

    def lacks_velocity(self, stop: int) -> bool:
        return not self.body_continues(stop) and statements.consumed_next_start(self, stop)

    # call = start "@"name { setting }
    def call(self) -> PatternCall:
        return PatternCall(self.consume(), self.consume(), self.settings())

    # change = start name setting { setting }
    def change(self) -> ChangeLine:
        return ChangeLine(self.consume(), self.consume(), self.settings())

    def end(self, keyword: int) -> bool:
        """Consumes the `end` of the section that `keyword` opened, if that comes next."""
        sections.skip_tempo(self)
        if self.keyword(self.at) != "end":
            return False
        self.at += 1
        sections.skip_label(self, keyword)
        return True


def _errors(document: Document, split_at_zero_width: bool) -> int:
    """Counts the syntax errors under one reading of the text's zero-width characters."""
    report = Report()
    try:
        tokens = lex(document, report, split_at_zero_width=split_at_zero_width)
        syntax = _Parser(tokens, report).score()
    except Halt:
        return 2 * report.cap
    return report.errors + (not syntax.tempos) + (not syntax.patterns)
