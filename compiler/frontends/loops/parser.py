"""Parses tokens into a syntax tree, with one method for each rule."""

import re

from itmoc.compiler.frontends.loops import recovery
from itmoc.compiler.frontends.loops.cursor import OPENERS, Cursor
from itmoc.compiler.frontends.loops.lexer import (
    CALLEE,
    END_OF_TEXT,
    EQUALS,
    WORD,
    has_zero_width,
    lex,
)
from itmoc.compiler.frontends.loops.syntax import (
    NOTE_FIELDS,
    Block,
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
from itmoc.support.diagnostics import Halt, Report
from itmoc.support.text import Document
from itmoc.support.wording import quote

# Shapes, over the lexer's kinds.
_NOTES = re.compile("(?:n[npw]pnn)++")
_MELO = re.compile('n[npw]w"n')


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


class _Parser(Cursor):
    # score = tempo { instrument | master | pattern }
    def score(self) -> Syntax:
        syntax = Syntax(self.tokens, [], [], [], [], self.skipped)
        recovery.skip_title(self)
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
                    recovery.skip_stray_text(self)
        return syntax

    def opener(self) -> str | None:
        word = self.texts[self.at].lower()
        if (
            self.is_number(self.at)
            and self.tokens.keyword(self.at + 1) == "bpm"
            and self.is_boundary(self.at + 2)
        ):
            return "bpm"
        if word in OPENERS:
            return word
        return next((keyword for keyword in OPENERS if self.spells(keyword)), None)

    # tempo = "bpm" number
    def tempo(self) -> Tempo:
        keyword = self.take()
        if self.is_number(keyword):
            fix = f"bpm {self.texts[keyword]}"
            self.rewrite("unexpected-text", "`bpm` comes first", range(keyword, keyword + 2), fix)
            return Tempo(self.take(), keyword)
        return Tempo(keyword, self.value_of(keyword, "`bpm` has no value", "write it as `bpm 120`"))

    # instrument = "instrument" name type block
    def instrument(self) -> Block:
        keyword, name, kind = self.take(), None, None
        hint = "write it as `instrument lead square`"
        if recovery.skip_spaced_name(self) or (
            name := self.name("this instrument has no name", hint)
        ):
            kind = self.field("this instrument has no type", hint)
        return self.block(keyword, name, kind)

    # block = { setting | "effect" name } "end"
    def block(self, keyword: int, name: int | None, kind: int | None) -> Block:
        items: list[Setting | EffectUse] = []
        while not self.closes(keyword):
            if self.is_key(self.at) and self.texts[self.at].lower() != "effect":
                items.append(self.setting())
            elif self.is_key(self.at) or (
                not self.is_number(self.at + 1) and self.spells("effect")
            ):
                effect, hint = self.take(), "write it as `effect gain gain=0.5`"
                items.append(
                    EffectUse(effect, self.value_of(effect, "this effect has no name", hint))
                )
            else:
                recovery.mend_item(self, items)
        return Block(range(keyword, self.at), name, kind, items)

    # setting = key "=" value
    def setting(self) -> Setting:
        key, place = self.take(), self.tokens.place
        first = self.at = key + 2
        taken = self.is_key(first) or self.is_boundary(first) or self.starts_statement(first)
        if self.kinds[first] == END_OF_TEXT or (taken and place(first)[0] > place(key + 1)[1]):
            message = f"{quote(self.texts[key])} has no value"
            self.report.error("missing-value", message, self.tokens.span(key, key + 1))
        else:
            self.at += 1
            while self.texts[self.at].startswith(",") or (
                self.texts[self.at - 1].endswith(",") and self.is_number(self.at)
            ):
                self.at += 1
        return Setting(key, range(first, self.at))

    # pattern = "pattern" name [ "resolution" ] number { statement } "end"
    def pattern(self) -> Pattern:
        keyword, name, resolution = self.take(), None, None
        hint = "write it as `pattern main resolution 4`"
        if recovery.skip_spaced_name(self) or (name := self.name("this pattern has no name", hint)):
            resolution = self.resolution("this pattern has no resolution", hint)
        body = []
        while not self.closes(keyword):
            body.append(self.statement())
        return Pattern(range(keyword, self.at), name, resolution, body)

    def resolution(self, message: str, hint: str) -> int | None:
        named = self.texts[self.at].lower() == "resolution" or self.spells("resolution")
        self.at += named
        at, starts_line = self.at, self.tokens.starts_line
        in_body = self.starts_statement(at) and not self.starts_statement(at + 1)
        glued = named and self.texts[at - 1][-1].isdigit()
        if in_body and not glued and (starts_line(at) or not (named or starts_line(at + 1))):
            self.missing(message, hint)
            return None
        return self.value_of(at - 1, message, hint) if named else self.field(message, hint)

    # statement = note | call | melo
    # note      = number name pitch { "+" pitch } number number
    # melo      = number name "melo" quoted number
    def statement(self) -> Statement:
        first, kinds = self.at, self.kinds
        if notes := _NOTES.match(kinds, first):
            stop = notes.end() - len(NOTE_FIELDS) * recovery.took_next_start(self, notes.end())
            if stop > first:
                self.at = stop
                return NoteRun(range(first, stop))
        elif kinds[first] == CALLEE or (
            kinds[first + 1] == CALLEE
            and (self.is_number(first) or not self.tokens.starts_line(first + 1))
        ):
            return self.call()
        elif (
            _MELO.match(kinds, first)
            and self.texts[first + 2].lower() == "melo"
            and not recovery.took_next_start(self, first + 5)
        ):
            self.at += 5
            return MeloLine(first, first + 1, first + 3, first + 4)
        return recovery.faulty_note(self)

    # call = number "@"name { setting }
    def call(self) -> PatternCall:
        start = None if self.kinds[self.at] == CALLEE else self.take()
        callee, settings = self.take(), []
        if start is None:
            late = self.is_number(self.at) and not self.starts_anew(self.at)
            fix = f"{self.texts[self.take()] if late else 0} {self.texts[callee]}"
            self.rewrite(
                "missing-field", "this call has no start before it", range(callee, self.at), fix
            )
        elif self.texts[callee] == "@" and not self.tokens.starts_line(self.at):
            fix = "@" + self.texts[self.at]
            self.rewrite("unexpected-text", "a space follows `@`", range(callee, self.at + 1), fix)
            callee = self.take()
        while self.is_key(self.at):
            settings.append(self.setting())
        return PatternCall(start, callee, settings)

    # Single tokens.

    def closes(self, keyword: int) -> bool:
        """Whether the block that starts at `keyword` is over, passing its `end` if it has one."""
        recovery.skip_tempo_change(self)
        last_word = self.kinds[self.at] == WORD and self.is_boundary(self.at + 1)
        if self.tokens.keyword(self.at) == "end" or (
            last_word
            and self.tokens.keyword(self.at + 1) not in ("end", "effect")
            and self.spells("end")
        ):
            self.at += 1
            recovery.skip_label(self, keyword)
            return True
        return recovery.lacks_end(self, keyword)

    def name(self, message: str, hint: str) -> int | None:
        """Like `field`, but a name may be spelled like a keyword, if more follows."""
        if self.tokens.keyword(self.at) and not self.is_boundary(self.at + 1):
            return self.take()
        return self.field(message, hint)

    def value_of(self, keyword: int, message: str, hint: str) -> int | None:
        """The `field` after a keyword, which people also write with `=`, or with no space."""
        if self.kinds[self.at] == EQUALS:
            problem = f"{quote(self.texts[keyword])} takes no `=`"
            self.report.error("unexpected-text", problem, self.span(), hint, " ")
            self.at += 1
        elif self.texts[keyword][-1].isdigit() and (
            self.starts_anew(self.at) or not self.is_number(self.at)
        ):
            return None
        return self.field(message, hint)

    def field(self, message: str, hint: str) -> int | None:
        """The next token, unless it clearly belongs to something else."""
        if self.is_boundary(self.at) or self.is_key(self.at):
            self.missing(message, hint)
            return None
        return self.take()

    def missing(self, message: str, hint: str) -> None:
        self.report.error("missing-value", message, self.tokens.span(self.at - 1), hint)
