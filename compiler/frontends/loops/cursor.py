"""A place among the tokens, and the questions that the parser asks about what lies ahead."""

import re

from itmoc.compiler.frontends.loops.lexer import END_OF_TEXT, EQUALS, NUMERAL, WORD, Tokens
from itmoc.support.diagnostics import Report
from itmoc.support.spelling import closest
from itmoc.support.text import Span
from itmoc.support.wording import quote

OPENERS = ("bpm", "instrument", "pattern", "master")
_STATEMENT = re.compile('n(?:[npw][pw]nn|@|[npw]w"n)')
_OTHER_NAMES = {"tempo": "bpm", "fx": "effect"}


class Cursor:
    def __init__(self, tokens: Tokens, report: Report) -> None:
        self.tokens = tokens
        self.texts = tokens.texts
        self.kinds = tokens.kinds
        self.report = report
        self.at = 0
        self.skipped: set[str] = set()

    def take(self) -> int:
        self.at += 1
        return self.at - 1

    def skip(self, extent: range) -> None:
        """Passes tokens that have been reported, and remembers the names that they may hold."""
        self.skipped.update(self.texts[index].removeprefix("@") for index in extent)
        self.at = extent.stop

    def span(self, extent: range | None = None) -> Span:
        return self.tokens.span(*((extent[0], extent[-1]) if extent else (self.at,)))

    def rewrite(self, code: str, message: str, extent: range, fix: str) -> None:
        """Reports a mistake whose mend is clear."""
        self.report.error(code, message, self.span(extent), f"write {quote(fix)}", fix)

    def is_key(self, index: int) -> bool:
        return self.kinds[index] != EQUALS and self.kinds[index + 1 : index + 2] == EQUALS

    def is_number(self, index: int) -> bool:
        return self.kinds[index : index + 1] == NUMERAL

    def is_boundary(self, index: int) -> bool:
        word = self.tokens.keyword(index)
        return self.kinds[index] == END_OF_TEXT or word in OPENERS or word in ("end", "effect")

    def starts_statement(self, index: int) -> bool:
        if self.kinds.startswith("wwnn", index + 1) and self.tokens.keyword(index + 1) == "end":
            return False  # As in `release=0 end pattern 808 4`.
        return bool(_STATEMENT.match(self.kinds, index))

    def starts_anew(self, index: int) -> bool:
        return (
            self.is_boundary(index)
            or self.starts_statement(index)
            or self.tokens.starts_line(index)
        )

    def resembles(self, keyword: str) -> bool:
        """Whether the next token could be a slip for the keyword, or short for it."""
        word = self.tokens.keyword(self.at)
        if self.kinds[self.at] != WORD or not word:
            return False
        short = len(word) > 2 and keyword.startswith(word)
        return short or _OTHER_NAMES.get(word) == keyword or bool(closest(word, [keyword], 0.66))

    def spells(self, keyword: str) -> bool:
        """Whether the next token is the keyword, or resembles it, which is then reported."""
        if self.tokens.keyword(self.at) == keyword:
            return True
        if not self.resembles(keyword):
            return False
        text = self.texts[self.at]
        fix = (
            f"{keyword} {text[len(text.rstrip('0123456789')) :]}".strip()
        )  # `bpm120` keeps its number.
        message = f"{quote(text)} is not a keyword"
        self.report.error(
            "unknown-keyword", message, self.span(), f"did you mean {quote(fix)}?", fix
        )
        return True
