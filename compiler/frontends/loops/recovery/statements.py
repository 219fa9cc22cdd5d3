"""Recovers from mistakes in the statements of a pattern."""

import re
from collections.abc import Callable

from itmoc.compiler.frontends.loops.cursor import Cursor
from itmoc.compiler.frontends.loops.keys import (
    CALL_KEYS,
    HEADING_HINT,
    OFFSET_HINT,
    OVER,
    PASSAGE_KEYS,
    PATTERN_KEYS,
    SLIDE_HINT,
)
from itmoc.compiler.frontends.loops.lexer import (
    CALLEE,
    DRUM_NAMES,
    EQUALS,
    NUMERAL,
    PITCHES,
    QUOTED,
    THEN,
    UNCLOSED,
    WORD,
    WORDS,
)
from itmoc.compiler.frontends.loops.lookahead import A_START, SOME_KEYS, Lookahead
from itmoc.compiler.frontends.loops.recovery import UNEXPECTED, is_sync_point, report_fix
from itmoc.compiler.frontends.loops.syntax import (
    NOTE_FIELDS,
    BadStatement,
    NoteRun,
    PatternCall,
    Setting,
    Statement,
)
from itmoc.compiler.numerals import QUOTIENT
from itmoc.ir.declarations.base import params_of
from itmoc.ir.declarations.effects import BUILT_IN_EFFECTS
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.waves import FM, Square
from itmoc.ir.instrument import Common, Expression, MasterKeys
from itmoc.support.spelling import closest
from itmoc.support.wording import quote

_NOTE_FORM = "a note is `start instrument pitch length velocity`"
_CHANGE_FORM = "a change is written like `0 lead volume=0.5`, or `0 master bpm=90`"
_LAST_KEYS = (*CALL_KEYS, *PASSAGE_KEYS["chords"], OVER.name)
"""The keys that may follow a statement that is already complete."""
_SWAPPED = Lookahead(A_START, PITCHES, WORDS, NUMERAL + QUOTED, NUMERAL)
_FIELD_KINDS = (A_START, WORDS, SOME_KEYS + WORD, NUMERAL + QUOTED, NUMERAL)


def is_rhythm(quoted: str) -> bool:
    """Whether a quoted token is written as a rhythm, and so cannot be a line."""
    return bool(re.fullmatch(r"(?i)[\s.|…—-]*+[xo][\sxo.|…—-]*+", quoted[1:-1]))


def consumed_next_start(cursor: Cursor, stop: int) -> bool:
    """Whether the "velocity" before `stop` is really the start of the next statement."""
    if cursor.is_boundary(stop) or cursor.tokens.starts_line(stop):
        return False
    return cursor.tokens.starts_line(stop - 1) or cursor.starts_statement(stop - 1)


def recover_statement(cursor: Cursor, settings: Callable[[], list[Setting]]) -> Statement:
    """Reports a statement that fits no rule, and skips it. `settings` parses a call's settings."""
    at = cursor.at
    calls_next = cursor.is_a(CALLEE, at + 1) and not cursor.tokens.starts_line(at + 1)
    if cursor.is_a(CALLEE, at) or calls_next:
        return PatternCall(*_start_and_callee(cursor), settings())

    cursor.at += 1
    while not is_sync_point(cursor, cursor.at) or _is_misplaced_keyword(cursor, at):
        cursor.at += 1
    extent = range(at, cursor.at)
    statement = _faulty_note(cursor, extent)
    if isinstance(statement, BadStatement):
        cursor.skip(extent)
    return statement


def _is_misplaced_keyword(cursor: Cursor, first: int) -> bool:
    """Whether the next token is a keyword that belongs to the statement that began at `first`."""
    word, starts_line = cursor.keyword(cursor.at), cursor.tokens.starts_line
    if starts_line(cursor.at):
        return False
    timed = starts_line(first) and cursor.is_a(A_START, first)
    return word == "effect" or (timed and word in ("master", "bpm"))


def _start_and_callee(cursor: Cursor) -> tuple[int | None, int]:
    start = None if cursor.is_a(CALLEE, cursor.at) else cursor.consume()
    callee, texts = cursor.consume(), cursor.texts
    if start is None:
        late = cursor.is_number(cursor.at) and not is_sync_point(cursor, cursor.at)
        fix = f"{texts[cursor.consume()] if late else 0} {texts[callee]}"
        extent = range(callee, cursor.at)
        report_fix(cursor, "missing-field", "this call has no start before it", extent, fix)
    elif texts[callee] == "@" and not cursor.tokens.starts_line(cursor.at):
        fix = "@" + texts[cursor.at]
        report_fix(cursor, UNEXPECTED, "a space follows `@`", range(callee, cursor.at + 1), fix)
        callee = cursor.consume()
    return start, callee


def _faulty_note(cursor: Cursor, extent: range) -> NoteRun | BadStatement:
    kinds = cursor.kinds[extent.start : extent.stop]
    words = cursor.texts[extent.start : extent.stop]
    span, error = cursor.span(extent), cursor.report.error
    lowered = [word.lower() for word in words[:3]]
    follows_statement = not cursor.tokens.starts_line(extent.start)
    garbled = (NUMERAL not in kinds and THEN not in kinds) or EQUALS in kinds or "@" in span.text
    if UNCLOSED in kinds:
        pass  # The lexer has reported it.
    elif lowered in (["then"], ["then", "+"]) and not cursor.tokens.starts_line(extent.stop):
        error(UNEXPECTED, "this statement has two starts", span, OFFSET_HINT)
    elif "effect" in lowered and (EQUALS in kinds or PITCHES not in kinds):
        hint = "effects go in instruments, or in `master`, before their `end`"
        error(UNEXPECTED, "a pattern cannot hold an effect", span, hint)
    elif lowered[0] in ("filter", "layer") and kinds[1:2] == WORD:
        hint = "it goes in an instrument, before its `end`"
        error(UNEXPECTED, f"a pattern cannot hold a {lowered[0]}", span, hint)
    elif "melo" in lowered[1:]:
        lacks_start = lowered[1] == "melo" and kinds[0] not in A_START
        message = "this melody has no start" if lacks_start else "this melody is incomplete"
        error("missing-field", message, span, 'write it as `0 lead melo "c d e" 70`')
    elif QUOTED in kinds and _is_line(kinds, words):
        _report_line(cursor, extent, kinds, words)
    elif kinds[0] in A_START and _is_change(lowered, kinds):
        fix = _with_equals_signs(words)
        hint = f"write {quote(fix, 60)}" if fix else _CHANGE_FORM
        error(UNEXPECTED, f"{quote(span.text)} is not a change", span, hint, fix)
    elif len(kinds) == len(_SWAPPED) and _SWAPPED.fits(kinds, 0):
        message = "the instrument comes before the pitch"
        report_fix(cursor, UNEXPECTED, message, extent[1:3], f"{words[2]} {words[1]}")
    elif len(extent) == len(NOTE_FIELDS) and not garbled:
        return NoteRun(extent)  # The checks say which field is wrong.
    elif kinds[2:3] == EQUALS and kinds[0] not in A_START and not follows_statement:
        report_fix(cursor, "missing-field", "this change has no start", extent[:1], f"0 {words[0]}")
    elif follows_statement and len(words) == 2 and lowered[0] in _LAST_KEYS and kinds[1] == NUMERAL:
        report_fix(cursor, UNEXPECTED, f"{quote(words[0])} has no `=`", extent, "=".join(words))
    elif follows_statement and kinds == NUMERAL and cursor.is_a(QUOTED, extent.start - 2):
        hint = "a quote has its own length, so only a velocity and settings follow it"
        error(UNEXPECTED, "this statement has one number too many", span, hint)
    elif len(extent) > len(NOTE_FIELDS) or garbled or (follows_statement and PITCHES not in kinds):
        hint = _syntax_hint(kinds, words, follows_statement=follows_statement)
        error(UNEXPECTED, f"{quote(span.text)} is not a note", span, hint)
    else:
        return _short_note(cursor, extent, kinds)
    return BadStatement(extent, {})


def _is_line(kinds: str, words: list[str]) -> bool:
    """Whether a faulty statement that has a quoted token was meant as a line."""
    at = kinds.index(QUOTED)
    is_value = kinds[at - 1 : at] == EQUALS
    return not (is_value or is_rhythm(words[at]) or (at == 3 and kinds[2] in SOME_KEYS))


def _report_line(cursor: Cursor, extent: range, kinds: str, words: list[str]) -> None:
    at, hint = kinds.index(QUOTED), 'write it as `0 lead "C4 E G" 70`, or `0 pad chords "Am F" 20`'
    before = [word for word in words[:at] if word.lower() != "chords"]
    if len(before) == at == 3 and (meant := closest(words[2].lower(), ("chords", "melo"))):
        message = f"{quote(words[2])} is not a keyword"
        report_fix(cursor, "unknown-keyword", message, extent[2:3], meant)
        return
    present = {"start": kinds[0] in A_START, "velocity": kinds[at + 1 : at + 2] == NUMERAL}
    present["instrument"] = len(before) > present["start"]
    if missing := " or ".join(field for field, is_there in present.items() if not is_there):
        cursor.report.error(
            "missing-field", f"this line has no {missing}", cursor.span(extent), hint
        )
    else:
        span = cursor.span(extent)
        cursor.report.error(UNEXPECTED, f"{quote(span.text)} is not a line", span, hint)


def _keys_of_changes() -> set[str]:
    holders = (Common, Expression, Pitch, MasterKeys, Square, FM, *BUILT_IN_EFFECTS)
    keys = {key for kind in holders for key, spec in params_of(kind).items() if spec.moves}
    return {*keys, "bpm", OVER.name}


def _is_change(words: list[str], kinds: str) -> bool:
    """Whether a faulty statement was meant as a change, judged by its first three words."""
    could_be_a_note = len(kinds) == len(NOTE_FIELDS) or kinds[2:3] in (PITCHES, DRUM_NAMES)
    if words[1:2] == ["master"] and not could_be_a_note:
        return True
    return "bpm" in words[1:] or not _keys_of_changes().isdisjoint(words[2:])


def _with_equals_signs(words: list[str]) -> str | None:
    """Rewrites a change that lacks only some `=` signs. Returns None if more than that is wrong."""
    start, *rest = (word for word in words if word != "=")
    owner, *rest = ["master", *rest] if rest[0].lower() == "bpm" else rest
    pairs = list(zip(rest[::2], rest[1::2], strict=False))
    valid = all(
        key in _keys_of_changes() and (QUOTIENT.match(value) or value in ("down", "up"))
        for key, value in pairs
    )
    if not pairs or len(rest) % 2 or not valid:
        return None
    return " ".join([start, owner, *map("=".join, pairs)])


def _syntax_hint(kinds: str, words: list[str], *, follows_statement: bool) -> str:
    if any(word.startswith(">") or word.endswith(">") or word == "slide" for word in words):
        return SLIDE_HINT
    if "chords" in words[2:3] or sum(word in "ABCDEFG" for word in words[2:]) > 1:
        return 'a line goes in quotes, as in `0 lead "C4 E G" 70` or `0 pad chords "Am F" 20`'
    if kinds.count(PITCHES) > 1:
        return 'a chord is written `C4+E4+G4`, with no spaces, and a tune `"C4 E4 G4"`'
    if any(word.lower() in PATTERN_KEYS for word in words[:2]) and EQUALS in kinds:
        return HEADING_HINT
    if kinds[0] in A_START and kinds[2:3] == EQUALS:
        return _CHANGE_FORM
    if EQUALS in kinds or "@" in "".join(words) or (follows_statement and kinds == WORD + NUMERAL):
        return "a call is written like `0 @riff repeat=2`"
    if any(re.fullmatch(r"[xo.|…—-]{3,}|[xo][…—]", word) for word in words):
        return 'a rhythm goes in quotes, as in `0 drums kick "x... x..." 90`'
    return _NOTE_FORM


def _short_note(cursor: Cursor, extent: range, kinds: str) -> BadStatement:
    """Reports a note with too few tokens, and assigns those to its fields by their kinds."""
    fields: dict[str, int] = {}
    for place, (field, its_kinds) in enumerate(zip(NOTE_FIELDS, _FIELD_KINDS, strict=True)):
        rest = kinds[len(fields) :]
        if (rest and rest[0] in its_kinds) or len(rest) == len(NOTE_FIELDS) - place:
            fields[field] = extent[len(fields)]
    missing = " or ".join(field for field in NOTE_FIELDS if field not in fields)
    hint = _NOTE_FORM
    if len(kinds) == 2 and kinds[0] in A_START and kinds[1] in WORDS:
        start, name = cursor.texts[extent.start : extent.stop]
        hint, fields = f"{hint}; a call is {quote(f'{start} @{name}')}", {}
    elif any(word.lower().startswith("fade") for word in cursor.texts[extent.start : extent.stop]):
        hint, fields = "a fade-out is a change, as in `48 master volume=0 over=16`", {}
    elif missing == "pitch" and kinds[1] == DRUM_NAMES:
        hint, fields = f"{hint}; a drum goes after the name of its kit", {}
    elif missing == "pitch" and QUOTED in kinds:
        hint = (
            'a rhythm follows the pitch or the drum that it plays, as in `0 drums kick "x.x." 90`'
        )
    noun = "rhythm" if QUOTED in kinds and missing == "pitch" else "note"
    cursor.report.error("missing-field", f"this {noun} has no {missing}", cursor.span(extent), hint)
    return BadStatement(extent, fields)
