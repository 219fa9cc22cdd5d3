"""Slips at the top level, and in the first line of a block."""

import re

from itmoc.compiler.frontends.loops.cursor import OPENERS, Cursor
from itmoc.compiler.frontends.loops.lexer import QUOTED, UNCLOSED, WORDS
from itmoc.compiler.frontends.loops.recovery import (
    UNEXPECTED,
    field_after,
    next_field,
    report_missing,
    rewrite,
    spells,
    starts_anew,
)
from itmoc.compiler.frontends.loops.syntax import Tempo
from itmoc.ir.declarations.base import params_of
from itmoc.ir.instrument import MasterKeys
from itmoc.support.wording import choices, quote

_LONGEST_TITLE = 200
"""In tokens."""


def skip_title(cursor: Cursor) -> None:
    """Reports lines of prose above `bpm` and the includes, even when they start like a block."""
    opened = False
    for index, text in enumerate(map(str.lower, cursor.texts[:_LONGEST_TITLE])):
        first_of_a_score = text == "bpm" or (
            text == "include" and (not index or cursor.opens(index))
        )
        if first_of_a_score and cursor.tokens.starts_line(index):
            break
        if opened and text in ("end", "="):
            return
        opened |= text in OPENERS
    else:
        return
    if index:
        span = cursor.span(range(index))
        fix = re.sub(r"(?<![^\r\n])(?=[^\r\n])", "# ", span.text)
        hint = "if it is a title, start it with `#`"
        cursor.report.error(UNEXPECTED, f"only comments may come before `{text}`", span, hint, fix)
        cursor.at = index


def opener_meant(cursor: Cursor) -> str | None:
    """The keyword that the next token stands for. With none, the text up to one is passed."""
    at, word = cursor.at, cursor.texts[cursor.at].lower()
    if cursor.is_number(at) and cursor.keyword(at + 1) == "bpm" and cursor.is_boundary(at + 2):
        return "bpm"
    if word in OPENERS:
        return word
    if meant := next((keyword for keyword in OPENERS if spells(cursor, keyword)), None):
        return meant

    stop = at + 1
    while stop < len(cursor.tokens) and not cursor.opens(stop):
        stop += 1
    hint = f"expected {choices(OPENERS)}"
    if cursor.starts_statement(at):
        hint = "notes go between `pattern` and `end`"
    elif word in ("time", "meter") and re.fullmatch(r"\d+/\d+", meter := cursor.texts[at + 1]):
        hint = f"write it as `master meter={meter} end`"
    elif cursor.is_key(at) and word in params_of(MasterKeys):
        hint = f"write it as `master {word}=... end`"
    message = f"{quote(cursor.texts[at])} is outside any block"
    cursor.report.error(UNEXPECTED, message, cursor.span(), hint)
    cursor.skip(range(at, stop))
    return None


def include_path(cursor: Cursor, keyword: int) -> int | None:
    path = field_after(
        cursor, keyword, "`include` has no file", 'write it as `include "band.loops"`'
    )
    if path is None or cursor.kinds[path] in QUOTED + UNCLOSED or starts_anew(cursor, cursor.at):
        return path
    while not starts_anew(cursor, cursor.at):
        cursor.at += 1
    whole = range(path, cursor.at)
    rewrite(
        cursor, UNEXPECTED, "this path has a space in it", whole, f'"{cursor.span(whole).text}"'
    )
    return None


def faulty_tempo(cursor: Cursor) -> Tempo:
    first = cursor.take()
    if cursor.is_number(first):
        fix = f"bpm {cursor.texts[first]}"
        rewrite(cursor, UNEXPECTED, "`bpm` comes first", range(first, first + 2), fix)
        return Tempo(cursor.take(), first)
    return Tempo(first, field_after(cursor, first, "`bpm` has no value", "write it as `bpm 120`"))


def instrument_heading(cursor: Cursor) -> tuple[int | None, int | None]:
    """The name and the type."""
    hint, name = "write it as `instrument lead square`", None
    if _skip_spaced_name(cursor) or (name := _name(cursor, "this instrument has no name", hint)):
        hint = f"write it as {quote(f'instrument {cursor.texts[name]} square')}" if name else hint
        return name, next_field(cursor, "this instrument has no type", hint)
    return None, None


def pattern_heading(cursor: Cursor) -> tuple[int | None, int | None]:
    """The name and the resolution."""
    hint, name = "write it as `pattern main resolution 4`", None
    if _skip_spaced_name(cursor) or (name := _name(cursor, "this pattern has no name", hint)):
        hint = (
            f"write it as {quote(f'pattern {cursor.texts[name]} resolution 4')}" if name else hint
        )
        return name, _resolution(cursor, "this pattern has no resolution", hint)
    return None, None


def _name(cursor: Cursor, message: str, hint: str) -> int | None:
    """A name may be spelled like a keyword, if more follows."""
    if cursor.keyword(cursor.at) and not cursor.is_boundary(cursor.at + 1):
        return cursor.take()
    return next_field(cursor, message, hint)


def _resolution(cursor: Cursor, message: str, hint: str) -> int | None:
    named = cursor.texts[cursor.at].lower() == "resolution" or spells(cursor, "resolution")
    cursor.at += named
    at, starts_line = cursor.at, cursor.tokens.starts_line
    in_body = cursor.starts_statement(at) and not cursor.starts_statement(at + 1)
    glued = named and cursor.texts[at - 1][-1].isdigit()
    if in_body and not glued and (starts_line(at) or not (named or starts_line(at + 1))):
        report_missing(cursor, message, hint)
        return None
    return (
        field_after(cursor, at - 1, message, hint) if named else next_field(cursor, message, hint)
    )


def _skip_spaced_name(cursor: Cursor) -> bool:
    """Reports a heading such as `instrument my lead square`, and stops at its last field."""
    first = stop = cursor.at
    while cursor.is_a(WORDS, stop) and not (cursor.is_key(stop) or cursor.is_boundary(stop)):
        stop += 1
        if cursor.keyword(stop) == "resolution":
            break
    if cursor.keyword(first - 1) == "instrument":
        stop -= 1  # Its type.
    if stop - first < 2 or any(map(cursor.tokens.starts_line, range(first + 1, stop + 1))):
        return False
    if cursor.texts[stop - 1].lower().startswith("res"):
        return False
    fix = "-".join(cursor.texts[first:stop])
    rewrite(cursor, "malformed-name", "a name cannot have spaces", range(first, stop), fix)
    cursor.skipped.add(fix)
    cursor.skip(range(first, stop))
    return True
