"""The parser's position in the tokens, and its lookahead tests."""

from itmoc.compiler.frontends.loops.lexer import EQUALS, NUMERAL, QUOTED, WORD, WORDS, Tokens
from itmoc.compiler.frontends.loops.lookahead import A_NAME, STATEMENT_KINDS, Lookahead
from itmoc.compiler.frontends.loops.syntax import CLAUSES
from itmoc.support.diagnostics import Report
from itmoc.support.text import Span

OPENERS = ("bpm", "instrument", "bus", "pattern", "master", "include")


class Cursor:
    def __init__(self, tokens: Tokens, report: Report) -> None:
        self.tokens = tokens
        self.texts = tokens.texts
        self.kinds = tokens.kinds
        self.keyword = tokens.keyword
        self.report = report
        self.at = 0
        self.skipped: set[str] = set()

    def consume(self) -> int:
        self.at += 1
        return self.at - 1

    def skip(self, extent: range) -> None:
        """Skips tokens that have been reported, and remembers the names that they may hold."""
        self.skipped.update(self.texts[index].removeprefix("@") for index in extent)
        self.at = extent.stop

    def span(self, extent: range | None = None) -> Span:
        return self.tokens.span(extent or self.at)

    def matches(self, lookahead: Lookahead) -> bool:
        return lookahead.fits(self.kinds, self.at)

    def is_a(self, kinds: str, index: int) -> bool:
        return index < len(self.kinds) and self.kinds[index] in kinds

    def is_number(self, index: int) -> bool:
        return self.is_a(NUMERAL, index)

    def is_key(self, index: int) -> bool:
        return self.is_a(EQUALS, index + 1) and self.kinds[index] != EQUALS

    def starts_top_level(self, index: int) -> bool:
        """Whether a top-level item, such as an instrument or a pattern, starts at a token."""
        if self.keyword(index) == "include":  # A common name, so it counts only before a path.
            return self.is_a(QUOTED, index + 1) or (
                self.is_a(WORD, index + 1) and "." in self.texts[index + 1]
            )
        if self.keyword(index) == "bus":  # `bus` may be a name, so it needs a whole heading.
            is_a_name = self.keyword(index - 1) in ("instrument", "pattern")
            return not is_a_name and self._is_name(index + 1) and self.starts_item(index + 2)
        return self.keyword(index) in OPENERS

    def _is_name(self, index: int) -> bool:
        return self.is_a(A_NAME, index) and self.keyword(index) not in ("", "end", "effect")

    def starts_item(self, index: int) -> bool:
        """Whether a setting, a clause's keyword or the `end` of a section is at a token."""
        return self.is_key(index) or self.keyword(index) in ("end", *CLAUSES)

    def is_boundary(self, index: int) -> bool:
        return (
            index >= len(self.tokens)
            or self.starts_top_level(index)
            or self.keyword(index) in ("end", "effect")
        )

    def is_field(self, index: int) -> bool:
        """Whether a token can be a name or a value, and does not clearly start something else."""
        return not (self.is_boundary(index) or self.is_key(index) or self.is_a(EQUALS, index))

    def starts_clause(self, index: int) -> bool:
        """Whether a keyword such as `layer`, with a name after it, starts at a token."""
        role = self.keyword(index)
        if role == "send":
            is_free = self.is_field(index + 1) or self.keyword(index + 1) == "master"
            return is_free and self._is_name(index + 1)
        return role in CLAUSES and self.is_a(WORDS, index + 1) and self.is_field(index + 1)

    def starts_statement(self, index: int) -> bool:
        if self.keyword(index + 1) == "end" and self.starts_top_level(index + 2):
            return False  # As in `release=0 end pattern 808 4`.
        return any(lookahead.fits(self.kinds, index) for lookahead in STATEMENT_KINDS)
