"""Parses tokens into a syntax tree, with one method for each rule.

Line breaks mean nothing in a correct score. They are consulted only after a mistake, to find where
the next statement starts.
"""

import re

from itmoc.compiler.loops.lexer import (
    CALLEE,
    END_OF_TEXT,
    EQUALS,
    NUMERAL,
    PITCHES,
    UNCLOSED,
    WORD,
    Tokens,
    has_zero_width,
    lex,
)
from itmoc.compiler.loops.syntax import (
    NOTE_FIELDS,
    Block,
    Broken,
    EffectUse,
    MeloLine,
    NoteRun,
    Pattern,
    PatternCall,
    Setting,
    Statement,
    Syntax,
    Tempo,
)
from itmoc.ir.diagnostics import Edit, Halt, Report, choices, closest
from itmoc.ir.text import Document, Span, quote

OPENERS = ("bpm", "instrument", "pattern", "master")

# Shapes, over the lexer's kinds.
_NOTES = re.compile("(?:n[npw]pnn)++")
_MISPITCHED_NOTE = re.compile("n[npw]wnn")
_MELO = re.compile('n[npw]w"n')
_STATEMENT = re.compile('n(?:[npw]pnn|@|[npw]w"n)')
_NOTE_FORM = "a note is `start instrument pitch length velocity`"


def parse(document: Document, report: Report) -> Syntax:
    split = False
    if has_zero_width(document.text):
        # Nobody can see whether such a character sits within a word or between two.
        split = _errors(document, split=True) < _errors(document, split=False)
    return _Parser(lex(document, report, split_at_zero_width=split), report).score()


def _errors(document: Document, *, split: bool) -> int:
    """How badly a reading of the text parses."""
    report = Report()
    try:
        tokens = lex(document, report, split_at_zero_width=split)
        syntax = _Parser(tokens, report).score()
    except Halt:
        return 2 * report.cap
    return report.errors + (not syntax.tempos) + (not syntax.patterns)


class _Parser:
    def __init__(self, tokens: Tokens, report: Report) -> None:
        self.tokens = tokens
        self.texts = tokens.texts
        self.kinds = tokens.kinds
        self.report = report
        self.at = 0

    # score = tempo { instrument | master | pattern }
    def score(self) -> Syntax:
        syntax = Syntax(self.tokens, [], [], [], [])
        self.skip_title()
        while self.kinds[self.at] != END_OF_TEXT:
            match self.opener():
                case "bpm":
                    syntax.tempos.append(self.tempo())
                case "instrument":
                    syntax.instruments.append(self.instrument())
                case "master":
                    syntax.masters.append(self.block(self.take(), None, None))
                case "pattern":
                    syntax.patterns.append(self.pattern())
                case _:
                    self.skip_stray_text()
        return syntax

    # tempo = "bpm" number
    def tempo(self) -> Tempo:
        keyword = self.take()
        if self.kinds[self.at] == EQUALS:
            message = "`bpm` takes no `=`"
            self.report.error("unexpected-text", message, self.span(), "write `bpm 120`", " ")
            self.at += 1
        return Tempo(keyword, self.field("`bpm` has no value", "write it as `bpm 120`"))

    # instrument = "instrument" name type block
    def instrument(self) -> Block:
        keyword = self.take()
        hint = "write it as `instrument lead square`"
        name = self.name("this instrument has no name", hint)
        kind = None if name is None else self.field("this instrument has no type", hint)
        return self.block(keyword, name, kind)

    # block = { setting | "effect" name } "end"
    def block(self, keyword: int, name: int | None, kind: int | None) -> Block:
        items: list[Setting | EffectUse] = []
        while not self.closes(keyword):
            if self.is_key(self.at):
                items.append(self.setting())
            elif self.spells("effect") and not self.starts_number(self.at + 1):
                effect = self.take()
                hint = "write it as `effect gain gain=0.5`"
                items.append(EffectUse(effect, self.field("this effect has no name", hint)))
            else:
                items += self.stray_item()
        return Block(range(keyword, self.at), name, kind, items)

    # setting = key "=" value
    def setting(self) -> Setting:
        key = self.take()
        first = self.at = key + 2
        detached = (
            self.is_key(first) or self.is_boundary(first) or _STATEMENT.match(self.kinds, first)
        )
        touching = detached and self.tokens.place(first)[0] == self.tokens.place(key + 1)[1]
        if self.kinds[first] == END_OF_TEXT or (detached and not touching):
            message = f"{quote(self.texts[key])} has no value"
            self.report.error("missing-value", message, self.tokens.span(key, key + 1))
        else:
            self.at += 1
            while self.joined_by_comma():
                self.at += 1
        return Setting(key, range(first, self.at))

    def joined_by_comma(self) -> bool:
        before, after = self.texts[self.at - 1], self.texts[self.at]
        return after.startswith(",") or (before.endswith(",") and self.starts_number(self.at))

    # pattern = "pattern" name [ "resolution" ] number { statement } "end"
    def pattern(self) -> Pattern:
        keyword = self.take()
        hint = "write it as `pattern main resolution 4`"
        name = self.name("this pattern has no name", hint)
        if self.texts[self.at].lower() == "resolution" and self.kinds[self.at + 1] == EQUALS:
            self.at += 1
            self.report.error(
                "unexpected-text", "`resolution` takes no `=`", self.span(), hint, " "
            )
            self.at += 1
        elif self.spells("resolution"):
            self.at += 1
        resolution = None
        if name is not None:
            in_body = self.starts_statement(self.at) and not self.starts_statement(self.at + 1)
            if in_body and not self.tokens.starts_line(self.at + 1):
                self.missing("this pattern has no resolution", hint)
            else:
                resolution = self.field("this pattern has no resolution", hint)
        body = []
        while not self.closes(keyword):
            body.append(self.statement())
        return Pattern(range(keyword, self.at), name, resolution, body)

    # statement = note | call | melo
    # note      = number name pitch { "+" pitch } number number
    # melo      = number name "melo" quoted number
    def statement(self) -> Statement:
        first, kinds = self.at, self.kinds
        if notes := _NOTES.match(kinds, first):
            stop = notes.end()
            if self.took_next_start(stop):
                stop -= len(NOTE_FIELDS)
            if stop > first:
                self.at = stop
                return NoteRun(range(first, stop))
        elif CALLEE in kinds[first : first + 2] and self.tokens.keyword(first) != "end":
            if kinds[first] in (NUMERAL, CALLEE) or not self.tokens.starts_line(first + 1):
                return self.call()
        elif _MELO.match(kinds, first) and self.texts[first + 2].lower() == "melo":
            if not self.took_next_start(first + 5):
                self.at += 5
                return MeloLine(first, first + 1, first + 3, first + 4)
        elif _MISPITCHED_NOTE.match(kinds, first) and not self.took_next_start(first + 5):
            self.at += 5
            return NoteRun(range(first, self.at))
        return self.faulty_note()

    # call = number "@"name { setting }
    def call(self) -> PatternCall:
        start = None if self.kinds[self.at] == CALLEE else self.take()
        if start is None:
            fix = "0 " + self.texts[self.at]
            self.report.error(
                "missing-field", "this call has no start", self.span(), f"write {quote(fix)}", fix
            )
        callee, settings = self.take(), []
        if self.texts[callee] == "@" and not self.tokens.starts_line(self.at):
            span, fix = self.tokens.span(callee, self.at), "@" + self.texts[self.at]
            self.report.error(
                "unexpected-text", "a space follows `@`", span, f"write {quote(fix)}", fix
            )
            callee = self.take()
        while self.is_key(self.at):
            settings.append(self.setting())
        return PatternCall(start, callee, settings)

    # Moving along.

    def take(self) -> int:
        self.at += 1
        return self.at - 1

    def span(self) -> Span:
        return self.tokens.span(self.at)

    def is_key(self, index: int) -> bool:
        return self.kinds[index] != EQUALS and self.kinds[index + 1 : index + 2] == EQUALS

    def is_boundary(self, index: int) -> bool:
        word = self.tokens.keyword(index)
        return self.kinds[index] == END_OF_TEXT or word in OPENERS or word in ("end", "effect")

    def starts_number(self, index: int) -> bool:
        return self.kinds[index : index + 1] == NUMERAL

    def starts_statement(self, index: int) -> bool:
        return bool(_STATEMENT.match(self.kinds, index))

    def field(self, message: str, hint: str) -> int | None:
        """The next token, unless it clearly belongs to something else."""
        if self.is_boundary(self.at) or self.is_key(self.at):
            self.missing(message, hint)
            return None
        return self.take()

    def name(self, message: str, hint: str) -> int | None:
        """Like `field`, but a name may be spelled like a keyword, if more follows."""
        if self.tokens.keyword(self.at) and not self.is_boundary(self.at + 1):
            return self.take()
        return self.field(message, hint)

    def closes(self, keyword: int) -> bool:
        """Whether the block that starts at `keyword` is over, passing its `end` if it has one."""
        word = self.tokens.keyword(self.at)
        if self.kinds[self.at] == END_OF_TEXT or word in OPENERS:
            title = keyword if self.is_boundary(keyword + 1) else keyword + 1
            span, last = self.tokens.span(keyword, title), self.tokens.place(self.at - 1)[1]
            hint = f"add `end` after line {span.document.place(last)[0]}"
            fix = Edit(Span(span.document, last, last), "\nend")
            self.report.error("missing-end", f"{quote(span.text)} has no `end`", span, hint, fix)
            return True
        last_word = self.kinds[self.at] == WORD and self.is_boundary(self.at + 1)
        if word == "end" or (
            last_word and self.tokens.keyword(self.at + 1) != "end" and self.spells("end")
        ):
            self.at += 1
            return True
        return False

    # Recovering.

    def missing(self, message: str, hint: str) -> None:
        self.report.error("missing-value", message, self.tokens.span(self.at - 1), hint)

    def spells(self, keyword: str) -> bool:
        """Whether the next token is the keyword, or a slip for it, which is then reported."""
        word = self.tokens.keyword(self.at)
        if word == keyword:
            return True
        if self.kinds[self.at] != WORD or not closest(word, [keyword], 0.66):
            return False
        message = f"{quote(self.texts[self.at])} is not a keyword"
        self.report.error(
            "unknown-keyword", message, self.span(), f"did you mean `{keyword}`?", keyword
        )
        return True

    def opener(self) -> str | None:
        word = self.texts[self.at].lower()
        if word in OPENERS:
            return word
        return next((keyword for keyword in OPENERS if self.spells(keyword)), None)

    def skip_title(self) -> None:
        """Reports lines of prose above `bpm`, even when they start like a block."""
        for index, text in enumerate(self.texts[:200]):
            if text.lower() == "bpm" and (not index or self.tokens.starts_line(index)):
                break
            if text.lower() == "end" or text == "=":
                return
        else:
            return
        if index:
            span = self.tokens.span(0, index - 1)
            fix = re.sub(r"(?<![^\r\n])(?=[^\r\n])", "# ", span.text)
            hint = "if it is a title, start it with `#`"
            self.report.error(
                "unexpected-text", "only comments may come before `bpm`", span, hint, fix
            )
            self.at = index

    def skip_stray_text(self) -> None:
        first = self.take()
        while self.kinds[self.at] != END_OF_TEXT and self.tokens.keyword(self.at) not in OPENERS:
            self.at += 1
        hint = f"expected {choices(OPENERS)}"
        if self.starts_statement(first):
            hint = "notes go between `pattern` and `end`"
        message = f"{quote(self.texts[first])} is outside any block"
        self.report.error("unexpected-text", message, self.tokens.span(first), hint)

    def rest_of_line(self) -> range:
        """Passes the tokens up to the next line, or to whatever else clearly starts anew."""
        first = self.take()
        while not (
            self.tokens.starts_line(self.at)
            or self.starts_statement(self.at)
            or self.tokens.keyword(self.at) == "end"
        ):
            self.at += 1
        return range(first, self.at)

    def stray_item(self) -> list[Setting]:
        """Reports what is not `key=value` in a block. `key value` and `key: value` are kept."""
        first = self.take()
        while not (
            self.tokens.starts_line(self.at) or self.is_boundary(self.at) or self.is_key(self.at)
        ):
            self.at += 1
        span = self.tokens.span(first, self.at - 1)
        message = f"expected `key=value`, `effect` or `end`, found {quote(span.text)}"
        if self.at - first == 2 and self.kinds[first] == WORD:
            fix = f"{self.texts[first].rstrip(':')}={self.texts[first + 1]}"
            self.report.error("unexpected-text", message, span, f"write {quote(fix)}", fix)
        else:
            hint = 'a value with spaces takes "quotes"' if self.kinds[first - 2] == EQUALS else None
            self.report.error("unexpected-text", message, span, hint)
        return [Setting(first, range(0))]

    def took_next_start(self, stop: int) -> bool:
        """Whether the "velocity" before `stop` is really the start of the next statement."""
        if self.is_boundary(stop) or self.starts_statement(stop) or self.tokens.starts_line(stop):
            return False
        return self.tokens.starts_line(stop - 1) or self.starts_statement(stop - 1)

    def faulty_note(self) -> NoteRun | Broken:
        follows_statement = not self.tokens.starts_line(self.at)
        extent = self.rest_of_line()
        kinds = self.kinds[extent.start : extent.stop]
        span = self.tokens.span(extent[0], extent[-1])
        words = [text.lower() for text in self.texts[extent.start : extent.stop]]
        if UNCLOSED in kinds:
            pass
        elif words[2:3] == ["melo"]:
            hint = 'write it as `0 lead melo "c d e" 70`'
            self.report.error("missing-field", "this melody is incomplete", span, hint)
        elif len(extent) == len(NOTE_FIELDS) and EQUALS not in kinds and NUMERAL in kinds:
            return NoteRun(extent)  # The checks say which field is wrong.
        elif (
            len(extent) > len(NOTE_FIELDS)
            or NUMERAL not in kinds
            or EQUALS in kinds
            or (follows_statement and PITCHES not in kinds)
        ):
            self.report.error(
                "unexpected-text", f"{quote(span.text)} is not a note", span, _NOTE_FORM
            )
        else:
            message = f"this note has no {' or '.join(_missing_fields(kinds))}"
            hint = _NOTE_FORM
            if kinds == NUMERAL + WORD:
                hint += f"; a call is {quote(f'{words[0]} @{self.texts[extent[1]]}')}"
            self.report.error("missing-field", message, span, hint)
        return Broken(extent)


def _missing_fields(kinds: str) -> list[str]:
    """Lines up too few tokens with the fields of a note, by their kinds."""
    missing = []
    for place, (field, kind) in enumerate(zip(NOTE_FIELDS, "nwpnn", strict=True)):
        fits = kinds[:1] == kind or (kind == PITCHES and kinds[:1] == WORD)
        if fits or len(kinds) == len(NOTE_FIELDS) - place:
            kinds = kinds[1:]
        else:
            missing.append(field)
    return missing
