"""What the parser does about text that fits no rule: name the likely slip, and find its feet.

Line breaks mean nothing in a correct score, but they are the best guide to a faulty one.
"""

import re

from itmoc.compiler.frontends.loops.cursor import OPENERS, Cursor
from itmoc.compiler.frontends.loops.lexer import (
    END_OF_TEXT,
    EQUALS,
    NUMERAL,
    PITCHES,
    UNCLOSED,
    WORD,
)
from itmoc.compiler.frontends.loops.syntax import NOTE_FIELDS, Broken, EffectUse, NoteRun, Setting
from itmoc.support.diagnostics import Edit
from itmoc.support.text import Span
from itmoc.support.wording import choices, quote

_NOTE_FORM = "a note is `start instrument pitch length velocity`"
_UNEXPECTED = "unexpected-text"


def skip_title(cursor: Cursor) -> None:
    """Reports lines of prose above `bpm`, even when they start like a block."""
    opened = False
    for index, text in enumerate(map(str.lower, cursor.texts[:200])):
        if text == "bpm" and (not index or cursor.tokens.starts_line(index)):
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
        cursor.report.error(_UNEXPECTED, "only comments may come before `bpm`", span, hint, fix)
        cursor.at = index


def skip_stray_text(cursor: Cursor) -> None:
    first, stop = cursor.at, cursor.at + 1
    while cursor.kinds[stop] != END_OF_TEXT and cursor.tokens.keyword(stop) not in OPENERS:
        stop += 1
    hint = f"expected {choices(OPENERS)}"
    if cursor.starts_statement(first):
        hint = "notes go between `pattern` and `end`"
    message = f"{quote(cursor.texts[first])} is outside any block"
    cursor.report.error(_UNEXPECTED, message, cursor.span(), hint)
    cursor.skip(range(first, stop))


def skip_spaced_name(cursor: Cursor) -> bool:
    """Reports a heading such as `instrument my lead square`, and stops at its last field."""
    first = stop = cursor.at
    while cursor.kinds[stop] == WORD and not (cursor.is_key(stop) or cursor.is_boundary(stop)):
        stop += 1
        if cursor.tokens.keyword(stop) == "resolution":
            break
    if cursor.tokens.keyword(first - 1) == "instrument":
        stop -= 1  # Its type.
    if stop - first < 2 or any(map(cursor.tokens.starts_line, range(first + 1, stop + 1))):
        return False
    if cursor.texts[stop - 1].lower().startswith("res"):
        return False
    fix = "-".join(cursor.texts[first:stop])
    cursor.rewrite("malformed-name", "a name cannot have spaces", range(first, stop), fix)
    cursor.skipped.add(fix)
    cursor.skip(range(first, stop))
    return True


def lacks_end(cursor: Cursor, keyword: int) -> bool:
    """Reports the block that starts at `keyword` if something else opens, or the text ends."""
    word = cursor.tokens.keyword(cursor.at)
    misspelt = (
        word not in ("", "effect")
        and not cursor.is_number(cursor.at)
        and not cursor.is_number(cursor.at + 1)
    )
    if not (
        cursor.kinds[cursor.at] == END_OF_TEXT
        or word in OPENERS
        or (misspelt and (cursor.resembles("pattern") or cursor.resembles("instrument")))
    ):
        return False
    span = cursor.tokens.span(keyword, keyword if cursor.is_boundary(keyword + 1) else keyword + 1)
    last = cursor.tokens.place(cursor.at - 1)[1]
    hint = f"add `end` after line {span.document.place(last)[0]}"
    fix = Edit(Span(span.document, last, last), "\nend")
    cursor.report.error("missing-end", f"{quote(span.text)} has no `end`", span, hint, fix)
    return True


def skip_label(cursor: Cursor, keyword: int) -> None:
    """Reports the second word of `end pattern`."""
    at, tokens = cursor.at, cursor.tokens
    repeats = tokens.keyword(at) == tokens.keyword(keyword) != "" and cursor.is_boundary(at + 1)
    if repeats and not tokens.starts_line(at) and tokens.starts_line(at + 1):
        cursor.rewrite(_UNEXPECTED, "`end` stands alone", range(at - 1, at + 1), "end")
        cursor.at += 1


def skip_tempo_change(cursor: Cursor) -> None:
    at = cursor.at
    tempo = cursor.tokens.keyword(at) == "bpm" and cursor.is_number(at + 1)
    if tempo and (cursor.starts_statement(at + 2) or cursor.tokens.keyword(at + 2) == "end"):
        span, hint = cursor.span(range(at, at + 2)), "a piece has one tempo, given at the top"
        cursor.report.error("misplaced-bpm", "`bpm` is inside a block", span, hint)
        cursor.at += 2


def mend_item(cursor: Cursor, items: list[Setting | EffectUse]) -> None:
    """Reports what is not `key=value` in a block, and mends `items` so that no error follows."""
    first, texts = cursor.take(), cursor.texts
    while not (cursor.starts_anew(cursor.at) or cursor.is_key(cursor.at)):
        cursor.at += 1
    extent, alone = range(first, cursor.at), cursor.tokens.starts_line(first)
    span, last = cursor.span(extent), items[-1] if items else None
    message = f"expected `key=value`, `effect` or `end`, found {quote(span.text)}"
    continues = isinstance(last, Setting) and not alone and not cursor.is_number(cursor.at - 1)
    if len(extent) == 2 and cursor.kinds[first] == WORD and not continues:
        cursor.rewrite(
            _UNEXPECTED, message, extent, f"{texts[first].rstrip(':')}={texts[first + 1]}"
        )
        items.append(Setting(first, range(0)))
    elif isinstance(last, Setting) and last.value and not alone and not cursor.is_key(cursor.at):
        whole = range(last.value.start, cursor.at)
        words = texts[whole.start : whole.stop]
        fix = (
            ",".join(words) if all(map(cursor.is_number, whole)) else f'"{cursor.span(whole).text}"'
        )
        cursor.rewrite(_UNEXPECTED, "this value has a space in it", whole, fix)
        items[-1] = Setting(last.key, range(0))
    else:
        named = len(extent) == 1 and texts[first].isalpha()
        hint = f"an effect is written {quote(f'effect {texts[first]}')}" if named else None
        cursor.report.error(_UNEXPECTED, message, span, hint)
        if isinstance(last, EffectUse):
            items.pop()
        items.append(EffectUse(first, None))  # It takes whatever keys follow.


def took_next_start(cursor: Cursor, stop: int) -> bool:
    """Whether the "velocity" before `stop` is really the start of the next statement."""
    if cursor.starts_anew(stop):
        return False
    return cursor.tokens.starts_line(stop - 1) or cursor.starts_statement(stop - 1)


def faulty_note(cursor: Cursor) -> NoteRun | Broken:
    follows_statement = not cursor.tokens.starts_line(cursor.at)
    first = cursor.take()
    while not cursor.starts_anew(cursor.at):
        cursor.at += 1
    extent = range(first, cursor.at)
    kinds, words = cursor.kinds[first : cursor.at], cursor.texts[first : cursor.at]
    span, fields = cursor.span(extent), {}
    garbled = NUMERAL not in kinds or EQUALS in kinds or "@" in span.text
    if UNCLOSED in kinds:
        pass
    elif len(words) > 2 and words[2].lower() == "melo":
        hint = 'write it as `0 lead melo "c d e" 70`'
        cursor.report.error("missing-field", "this melody is incomplete", span, hint)
    elif kinds == "npwnn":
        message = "the instrument comes before the pitch"
        cursor.rewrite(_UNEXPECTED, message, extent[1:3], f"{words[2]} {words[1]}")
    elif len(extent) == len(NOTE_FIELDS) and not garbled:
        return NoteRun(extent)  # The checks say which field is wrong.
    elif len(extent) > len(NOTE_FIELDS) or garbled or (follows_statement and PITCHES not in kinds):
        hint = _form_meant(kinds, words, follows_statement=follows_statement)
        cursor.report.error(_UNEXPECTED, f"{quote(span.text)} is not a note", span, hint)
    else:
        fields = _lined_up(extent, kinds)
        missing = " or ".join(field for field in NOTE_FIELDS if field not in fields)
        hint = _NOTE_FORM
        if kinds == NUMERAL + WORD:
            hint, fields = f"{hint}; a call is {quote(f'{words[0]} @{words[1]}')}", {}
        cursor.report.error("missing-field", f"this note has no {missing}", span, hint)
    cursor.skip(extent)
    return Broken(extent, fields)


def _form_meant(kinds: str, words: list[str], *, follows_statement: bool) -> str:
    if kinds.count(PITCHES) > 1:
        return "a chord is written `C4+E4+G4`, with no spaces"
    if EQUALS in kinds or "@" in "".join(words) or (follows_statement and kinds == WORD + NUMERAL):
        return "a call is written like `0 @riff repeat=2`"
    return _NOTE_FORM


def _lined_up(extent: range, kinds: str) -> dict[str, int]:
    """Shares out too few tokens among the fields of a note, by their kinds."""
    fields: dict[str, int] = {}
    for place, (field, kind) in enumerate(zip(NOTE_FIELDS, "nwpnn", strict=True)):
        rest = kinds[len(fields) :]
        fits = rest[:1] == kind or (kind == PITCHES and rest[:1] == WORD)
        if fits or len(rest) == len(NOTE_FIELDS) - place:
            fields[field] = extent[len(fields)]
    return fields
