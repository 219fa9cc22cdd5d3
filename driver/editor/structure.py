"""Computes a document's outline and its semantic highlighting."""

from collections.abc import Iterator
from typing import NamedTuple

from itmoc.compiler.frontends.loops.checks.lines import pieces_of
from itmoc.compiler.frontends.loops.keys import START, UNITS
from itmoc.compiler.frontends.loops.lexer import THEN
from itmoc.compiler.frontends.loops.syntax import Pattern, Section
from itmoc.compiler.numerals import QUOTIENT
from itmoc.editor.analysis import Analysis
from itmoc.support.text import Span


class OutlineEntry(NamedTuple):
    name: Span
    whole: Span
    is_pattern: bool
    detail: str


class Highlight(NamedTuple):
    start: int
    end: int
    kind: str
    """The kind of the token's `Role`, or `number` or `comment`."""
    declares: bool = False


def outline(analysis: Analysis) -> Iterator[OutlineEntry]:
    if not analysis.file:
        return
    syntax, tokens = analysis.file.syntax, analysis.file.syntax.tokens
    sections: list[Section | Pattern] = [*syntax.sections, *syntax.patterns]
    for section in sorted(sections, key=lambda section: section.extent.start):
        name = tokens.span(section.extent[0] if section.name is None else section.name)
        whole = tokens.span(section.extent[0], section.extent[-1])
        if isinstance(section, Section):
            type_name = "bus" if section.role == "bus" else ""
            type_name = tokens.texts[section.type] if section.type else type_name
            yield OutlineEntry(name, whole, False, type_name)
        else:
            yield OutlineEntry(name, whole, True, "pattern")


def highlights(analysis: Analysis) -> list[Highlight]:
    if not analysis.file:
        return []
    tokens = analysis.file.syntax.tokens
    marks = [Highlight(*offsets, "comment") for offsets in tokens.comments()]
    for token, role in analysis.roles(analysis.file).items():
        kind, without_unit = role.kind, tokens.texts[token].lower().rstrip("".join(UNITS))
        if kind == "value" and role.spec is START and tokens.kinds[token] == THEN:
            kind = "keyword"
        elif kind == "value" and QUOTIENT.fullmatch(without_unit):
            kind = "number"
        if kind == "line":
            marks += _items(tokens.span(token))
        else:
            marks.append(Highlight(*tokens.offsets(token), kind, role.declares))
    return sorted(marks)


def _items(line: Span) -> Iterator[Highlight]:
    """Highlights each pitch or chord of a line, and the marks after each item."""
    for piece in pieces_of(line):
        if piece["head"] not in (None, "", ".", "-", "]"):
            yield Highlight(*piece.span("head"), "pitch")
        if piece["marks"]:
            yield Highlight(*piece.span("marks"), "number")
