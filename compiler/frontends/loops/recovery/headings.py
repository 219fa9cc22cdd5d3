"""Recovers from mistakes at the top level, and in the heading of an instrument or a pattern."""

import re

from itmoc.compiler.frontends.loops.cursor import OPENERS, Cursor
from itmoc.compiler.frontends.loops.lexer import QUOTED, UNCLOSED, WORDS
from itmoc.compiler.frontends.loops.recovery import (
    UNEXPECTED,
    accept_keyword,
    field_after,
    is_sync_point,
    next_field,
    report_fix,
    report_missing,
)
from itmoc.compiler.frontends.loops.syntax import Tempo
from itmoc.ir.declarations.base import params_of
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.instrument import MasterKeys
from itmoc.support.wording import choices, quote

_MAX_TITLE_TOKENS = 200


def skip_title(cursor: Cursor) -> None:
    """Reports lines of prose above `bpm` and the includes, even if they start with a keyword."""
    opened = False
    for index, text in enumerate(map(str.lower, cursor.texts[:_MAX_TITLE_TOKENS])):
        first_of_a_score = text == "bpm" or (
            text == "include" and (not index or cursor.starts_top_level(index))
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


def keyword_meant(cursor: Cursor) -> str | None:
    """Guesses the top-level keyword that the next token stands for, or skips to the next one."""
    at, word = cursor.at, cursor.texts[cursor.at].lower()
    if cursor.is_number(at) and cursor.keyword(at + 1) == "bpm" and cursor.is_boundary(at + 2):
        return "bpm"
    if word in OPENERS:
        return word
    if meant := next((keyword for keyword in OPENERS if accept_keyword(cursor, keyword)), None):
        return meant

    stop = at + 1
    while stop < len(cursor.tokens) and not cursor.starts_top_level(stop):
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
    hint = 'write it as `include "band.loops"`'
    path = field_after(cursor, keyword, "`include` has no file", hint)
    if path is None or cursor.kinds[path] in QUOTED + UNCLOSED or is_sync_point(cursor, cursor.at):
        return path
    while not is_sync_point(cursor, cursor.at):
        cursor.at += 1
    whole = range(path, cursor.at)
    fix = f'"{cursor.span(whole).text}"'
    report_fix(cursor, UNEXPECTED, "this path has a space in it", whole, fix)
    return None


def faulty_tempo(cursor: Cursor) -> Tempo:
    first = cursor.consume()
    if cursor.is_number(first):
        fix = f"bpm {cursor.texts[first]}"
        report_fix(cursor, UNEXPECTED, "`bpm` comes first", range(first, first + 2), fix)
        return Tempo(cursor.consume(), first)
    return Tempo(first, field_after(cursor, first, "`bpm` has no value", "write it as `bpm 120`"))


def instrument_heading(cursor: Cursor) -> tuple[int | None, int | None]:
    """Recovers the name and the type from a faulty instrument heading."""
    hint, name = "write it as `instrument lead square`", None
    if _skip_spaced_name(cursor) or (name := _name(cursor, "this instrument has no name", hint)):
        hint = f"write it as {quote(f'instrument {cursor.texts[name]} square')}" if name else hint
        if cursor.starts_clause(cursor.at):
            report_missing(cursor, "this instrument has no type", hint)
            return name, None
        return name, next_field(cursor, "this instrument has no type", hint)
    return None, None


def bus_name(cursor: Cursor) -> int | None:
    """Recovers the name from a faulty bus heading."""
    message, hint = "this bus has no name", "write it as `bus hall`"
    if cursor.starts_clause(cursor.at):
        report_missing(cursor, message, hint)
        return None
    return field_after(cursor, cursor.at - 1, message, hint)


def pattern_heading(cursor: Cursor) -> tuple[int | None, int | None]:
    """Recovers the name and the resolution from a faulty pattern heading."""
    hint, name = "write it as `pattern main resolution 4`", None
    if _skip_spaced_name(cursor) or (name := _name(cursor, "this pattern has no name", hint)):
        if name:
            hint = f"write it as {quote(f'pattern {cursor.texts[name]} resolution 4')}"
        return name, _resolution(cursor, "this pattern has no resolution", hint)
    return None, None


def _name(cursor: Cursor, message: str, hint: str) -> int | None:
    """Consumes a name, which may be spelled like a keyword if more of the heading follows."""
    if cursor.keyword(cursor.at) and not cursor.is_boundary(cursor.at + 1):
        return cursor.consume()
    return next_field(cursor, message, hint)


def _resolution(cursor: Cursor, message: str, hint: str) -> int | None:
    named = cursor.texts[cursor.at].lower() == "resolution" or accept_keyword(cursor, "resolution")
    cursor.at += named
    at, starts_line = cursor.at, cursor.tokens.starts_line
    in_body = cursor.starts_statement(at) and not cursor.starts_statement(at + 1)
    glued = named and cursor.texts[at - 1][-1].isdigit()
    if in_body and not glued and (starts_line(at) or not (named or starts_line(at + 1))):
        report_missing(cursor, message, hint)
        return None
    if named:
        return field_after(cursor, at - 1, message, hint)
    return next_field(cursor, message, hint)


def _skip_spaced_name(cursor: Cursor) -> bool:
    """Reports a heading such as `instrument my lead square`, and stops at its last field."""
    first = stop = cursor.at
    while cursor.is_a(WORDS, stop) and not (cursor.is_key(stop) or cursor.is_boundary(stop)):
        stop += 1
        if cursor.keyword(stop) == "resolution" or cursor.starts_clause(stop):
            break
    if cursor.keyword(first - 1) == "instrument":
        stop -= 1  # The last word is the instrument's type.
        waves = Catalogue().waves.built_in
        if cursor.keyword(first + 1) in waves and cursor.keyword(stop) not in waves:
            return False  # The heading is whole, and the mistake follows it, as in `saw to hall`.
    if stop - first < 2 or any(map(cursor.tokens.starts_line, range(first + 1, stop + 1))):
        return False
    if cursor.texts[stop - 1].lower().startswith("res"):
        return False
    fix = "-".join(cursor.texts[first:stop])
    report_fix(cursor, "malformed-name", "a name cannot have spaces", range(first, stop), fix)
    cursor.skipped.add(fix)
    cursor.skip(range(first, stop))
    return True
