"""A document at a glance: its outline, and what to highlight."""

from collections.abc import Iterator
from typing import NamedTuple

from itmoc.compiler.frontends.loops.keys import START, UNITS
from itmoc.compiler.frontends.loops.lexer import THEN
from itmoc.compiler.frontends.loops.syntax import Block, Pattern
from itmoc.compiler.numerals import QUOTIENT
from itmoc.editor.analysis import Analysis
from itmoc.support.text import Span


class Heading(NamedTuple):
    name: Span
    whole: Span
    is_pattern: bool
    detail: str


class Highlight(NamedTuple):
    start: int
    end: int
    kind: str
    """That of a `Role`, or `number` or `comment`."""
    declares: bool = False


def outline(analysis: Analysis) -> Iterator[Heading]:
    if not analysis.file:
        return
    syntax, tokens = analysis.file.syntax, analysis.file.syntax.tokens
    blocks: list[Block | Pattern] = [*syntax.instruments, *syntax.masters, *syntax.patterns]
    for block in sorted(blocks, key=lambda block: block.extent.start):
        name = tokens.span(block.extent[0] if block.name is None else block.name)
        whole = tokens.span(block.extent[0], block.extent[-1])
        if isinstance(block, Block):
            yield Heading(name, whole, False, tokens.texts[block.type] if block.type else "")
        else:
            yield Heading(name, whole, True, "pattern")


def highlights(analysis: Analysis) -> list[Highlight]:
    if not analysis.file:
        return []
    tokens = analysis.file.syntax.tokens
    marks = [Highlight(*place, "comment") for place in tokens.comments()]
    for token, role in analysis.roles(analysis.file).items():
        kind, without_unit = role.kind, tokens.texts[token].lower().rstrip("".join(UNITS))
        if kind == "value" and role.spec is START and tokens.kinds[token] == THEN:
            kind = "keyword"
        elif kind == "value" and QUOTIENT.fullmatch(without_unit):
            kind = "number"
        marks.append(Highlight(*tokens.place(token), kind, role.declares))
    return sorted(marks)
