"""Lays out a score. It changes only the white space between tokens and comments.

Each statement gets a line of its own, except that keys which shared a line go on sharing it, and
an instrument written on one line stays on one. Notes are set in columns, so rhythms line up.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from itmoc.compiler.frontends.loops.lexer import EQUALS, QUOTED, Tokens, kind_of
from itmoc.compiler.frontends.loops.syntax import (
    NOTE_FIELDS,
    ChangeLine,
    Clause,
    NoteRun,
    Passage,
    Pattern,
    PatternCall,
    Section,
    Statement,
    Syntax,
)
from itmoc.support.columns import aligned_statements
from itmoc.support.text import LINE_BREAK

_INDENT = "    "


class _Line(NamedTuple):
    extent: range
    text: str
    opens: bool = False
    """Whether the line starts a top-level item."""
    closes: bool = False


def formatted(syntax: Syntax) -> str:
    """Formats a score that parsed without errors."""
    tokens, document = syntax.tokens, syntax.tokens.document
    pairs = [range(keyword, keyword + 2) for keyword, _ in (*syntax.includes, *syntax.tempos)]
    lines = [_Line(pair, _joined(tokens, pair), opens=True) for pair in pairs]
    for section in syntax.sections:
        lines += _section(section, tokens)
    for pattern in syntax.patterns:
        lines += _pattern(pattern, tokens)
    lines.sort(key=lambda line: line.extent.start)

    comments = tokens.comments()[::-1]
    out: list[str] = []
    position = 0
    apart = False  # Whether a blank line is due, because something at the top level has just ended.

    def breaks_before(offset: int) -> int:
        return len(re.findall(LINE_BREAK, document.text[position:offset]))

    def add(text: str, start: int, end: int, *, tight: bool = False) -> None:
        nonlocal position, apart
        if out and (apart or (breaks_before(start) > 1 and not tight)):
            out.append("")
        out.append(text)
        position, apart = max(position, end), False

    def flush_comments(before: int, indent: str) -> None:
        while comments and comments[-1][0] < before:
            start, end = comments.pop()
            add(indent + document.text[start:end], start, end)

    for line in lines:
        start, end = tokens.offsets(line.extent[0])[0], tokens.offsets(line.extent[-1])[1]
        # A comment from within a statement goes above it.
        flush_comments(end, "" if line.opens else _INDENT)
        add(line.text, start, end, tight=line.closes and not line.opens)
        is_last = line.extent.stop == len(tokens)
        following = len(document.text) if is_last else tokens.offsets(line.extent.stop)[0]
        if comments and comments[-1][0] < following and not breaks_before(comments[-1][0]):
            start, position = comments.pop()
            out[-1] += "  " + document.text[start:position]
        apart = line.closes and not line.opens
    flush_comments(len(document.text), "")

    first_break = re.search(LINE_BREAK, document.text)
    return "".join(line + (first_break[0] if first_break else "\n") for line in out)


def _written(tokens: Tokens, index: int) -> str:
    return tokens.document.text[slice(*tokens.offsets(index))]


def _joined(tokens: Tokens, extent: range) -> str:
    """Joins tokens with spaces, except around `=` and around the comma within a value."""
    text = ""
    for index in extent:
        word = _written(tokens, index)
        glued = EQUALS in tokens.kinds[index - 1 : index + 1] or (
            "," in (text[-1:], word[0]) and re.fullmatch(r"[\d,]+", tokens.texts[index - 1] + word)
        )
        text += word if glued or not text else f" {word}"
    return text


def _section(section: Section, tokens: Tokens) -> Iterator[_Line]:
    extent = section.extent
    if (
        not any(map(tokens.starts_line, extent[1:]))
        and tokens.starts_line(extent[0])
        and tokens.starts_line(extent.stop)
    ):
        yield _Line(extent, _joined(tokens, extent), opens=True)
        return
    starts = [
        item.keyword if isinstance(item, Clause) else item.key
        for place, item in enumerate(section.items)
        if isinstance(item, Clause) or place == 0 or tokens.starts_line(item.key)
    ]
    edges = [extent[0], *starts, extent[-1]]
    for first, stop in pairwise(edges):
        opens, line = first == extent[0], range(first, stop)
        yield _Line(line, ("" if opens else _INDENT) + _joined(tokens, line), opens)
    yield _Line(extent[-1:], _written(tokens, extent[-1]), closes=True)


class _TableRow(NamedTuple):
    start: int
    cells: int
    """The number of the statement's leading tokens that go in columns."""


def _pattern(pattern: Pattern, tokens: Tokens) -> Iterator[_Line]:
    rows = [row for statement in pattern.body for row in _rows(statement)]
    edges = [pattern.extent[0], *(row.start for row in rows), pattern.extent[-1]]
    head, *extents = (range(first, stop) for first, stop in pairwise(edges))
    yield _Line(head, _joined(tokens, head), opens=True)

    table = [[_written(tokens, start + i) for i in range(cells)] for start, cells in rows]
    texts = aligned_statements(table, lambda cell: kind_of(cell) == QUOTED)
    for extent, row, text in zip(extents, rows, texts, strict=True):
        rest = _joined(tokens, extent[row.cells :])
        yield _Line(extent, f"{text} {rest}" if rest else text)
    yield _Line(pattern.extent[-1:], _written(tokens, pattern.extent[-1]), closes=True)


def _rows(statement: Statement) -> Iterator[_TableRow]:
    match statement:
        case NoteRun():
            yield from (_TableRow(start, len(NOTE_FIELDS)) for start in statement.column("start"))
        case ChangeLine():
            yield _TableRow(statement.start, 2)
        case Passage(form, fields):
            yield _TableRow(fields.start, {"note": len(fields), "melo": 1}.get(form, 2))
        case PatternCall() if statement.start is not None:
            yield _TableRow(statement.start, 1)
