"""Recovers from mistakes in the settings of a section, and in its `end`."""

from collections.abc import Mapping

from itmoc.compiler.frontends.loops.cursor import Cursor
from itmoc.compiler.frontends.loops.keys import UNITS
from itmoc.compiler.frontends.loops.lexer import WORDS
from itmoc.compiler.frontends.loops.recovery import (
    UNEXPECTED,
    accept_keyword,
    field_after,
    is_sync_point,
    report_fix,
    resembles,
)
from itmoc.compiler.frontends.loops.syntax import CLAUSES, Clause, Setting
from itmoc.compiler.numerals import QUOTIENT
from itmoc.ir.declarations.base import Declaration, params_of
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.declarations.spelling import quoted
from itmoc.ir.declarations.timbre import LayerKeys
from itmoc.support.diagnostics import Edit
from itmoc.support.text import Span
from itmoc.support.wording import quote, with_article

_EXAMPLES = {
    "effect": "effect gain gain=0.5",
    "filter": "filter lowpass cutoff=800",
    "layer": "layer sine shift=-12",
    "send": "send hall gain=-6dB",
}


def is_over(cursor: Cursor, keyword: int) -> bool:
    """Whether the section that `keyword` opened stops here. Reports its bad or missing `end`."""
    at = cursor.at
    last_word = cursor.is_boundary(at + 1) and cursor.keyword(at + 1) not in ("end", "effect")
    if last_word and accept_keyword(cursor, "end"):
        cursor.at += 1
        return True

    could_open = cursor.keyword(at) != "effect" and not cursor.is_number(at + 1)
    misspelt = could_open and (resembles(cursor, "pattern") or resembles(cursor, "instrument"))
    if not (at >= len(cursor.tokens) or cursor.starts_top_level(at) or misspelt):
        return False
    if cursor.keyword(keyword) == "pattern" and _is_change_of_master(cursor):
        return False
    span = cursor.tokens.span(keyword, keyword if cursor.is_boundary(keyword + 1) else keyword + 1)
    last = cursor.tokens.offsets(at - 1)[1]
    hint = f"add `end` after line {span.document.place(last)[0]}"
    fix = Edit(Span(span.document, last, last), "\nend")
    cursor.report.error("missing-end", f"{quote(span.text)} has no `end`", span, hint, fix)
    return True


def _is_change_of_master(cursor: Cursor) -> bool:
    """Whether `master` begins a change that lacks its start, and not a `master` section."""
    at = cursor.at + 1
    if cursor.keyword(cursor.at) != "master" or not cursor.is_key(at):
        return False
    while cursor.is_key(at):
        if cursor.texts[at].lower() in ("bpm", "over"):
            return True
        at += 3
    return cursor.starts_statement(at)


def skip_label(cursor: Cursor, keyword: int) -> None:
    """Reports the second word of `end pattern`."""
    at, starts_line = cursor.at, cursor.tokens.starts_line
    repeats = cursor.keyword(at) == cursor.keyword(keyword) != "" and cursor.is_boundary(at + 1)
    if repeats and not starts_line(at) and starts_line(at + 1):
        report_fix(cursor, UNEXPECTED, "`end` stands alone", range(at - 1, at + 1), "end")
        cursor.at += 1


def skip_tempo(cursor: Cursor) -> None:
    """Reports `bpm 90` within a section."""
    at = cursor.at
    tempo = cursor.keyword(at) == "bpm" and cursor.is_number(at + 1)
    if tempo and (cursor.starts_statement(at + 2) or cursor.keyword(at + 2) == "end"):
        hint = f"a pattern changes the tempo with {quote(f'0 master bpm={cursor.texts[at + 1]}')}"
        span = cursor.span(range(at, at + 2))
        cursor.report.error("misplaced-bpm", "`bpm` is inside a block", span, hint)
        cursor.at += 2


def lacks_value(cursor: Cursor, key: int) -> bool:
    """Reports a key whose `=` is followed by a space, and then by something else's token."""
    at, offsets = cursor.at, cursor.tokens.offsets
    taken = cursor.is_key(at) or cursor.is_boundary(at) or cursor.starts_statement(at)
    taken = taken or cursor.starts_clause(at)
    if at < len(cursor.tokens) and not (taken and offsets(at)[0] > offsets(key + 1)[1]):
        return False
    message = f"{quote(cursor.texts[key])} has no value"
    cursor.report.error("missing-value", message, cursor.tokens.span(key, key + 1))
    return True


def without_loose_unit(cursor: Cursor, setting: Setting) -> Setting:
    """Reports `release=30 ms`."""
    at = cursor.at
    if (
        cursor.keyword(at) not in UNITS
        or not cursor.is_number(at - 1)
        or cursor.tokens.starts_line(at)
    ):
        return setting
    whole = range(setting.value.start, cursor.consume() + 1)
    fix = "".join(cursor.texts[whole.start : whole.stop])
    report_fix(cursor, UNEXPECTED, "a unit goes straight after its number", whole, fix)
    return setting._replace(value=range(0))


def recover_item(cursor: Cursor, items: list[Setting | Clause], kind: int | None) -> None:
    """Reports text that is not `key=value`, and repairs `items` so that no error follows."""
    if role := _clause_meant(cursor):
        keyword, hint = cursor.consume(), f"write it as `{_EXAMPLES[role]}`"
        name = field_after(cursor, keyword, f"this {role} has no name", hint)
        items.append(Clause(role, keyword, name))
        return

    first, texts = cursor.consume(), cursor.texts
    while not (
        is_sync_point(cursor, cursor.at)
        or cursor.is_key(cursor.at)
        or cursor.starts_clause(cursor.at)
    ):
        cursor.at += 1
    extent, alone = range(first, cursor.at), cursor.tokens.starts_line(first)
    span, last = cursor.span(extent), items[-1] if items else None
    message = f"expected `key=value`, `effect` or `end`, found {quote(span.text)}"
    continues = isinstance(last, Setting) and not alone and not cursor.is_number(cursor.at - 1)
    names_an_effect = (
        cursor.is_key(cursor.at) and texts[cursor.at - 1].lower() in Catalogue().effects.built_in
    )
    if (
        len(extent) == 2
        and cursor.is_a(WORDS, first)
        and texts[first][0].isalpha()
        and not continues
    ):
        fix = f"{texts[first].rstrip(':')}={texts[first + 1]}"
        report_fix(cursor, UNEXPECTED, message, extent, fix)
        items.append(Setting(first, range(0)))
    elif isinstance(last, Setting) and last.value and not (alone or names_an_effect):
        whole = range(last.value.start, cursor.at)
        if all(map(cursor.is_number, whole)) and texts[last.key].lower() not in _quoted_keys():
            fix = ",".join(texts[whole.start : whole.stop])
        else:
            fix = quoted(cursor.span(whole).text)
        report_fix(cursor, UNEXPECTED, "this value has a space in it", whole, fix)
        items[-1] = Setting(last.key, range(0))
    else:
        if keyed := _with_their_keys(cursor, extent, last, kind):
            report_fix(cursor, UNEXPECTED, message, extent, keyed)
        elif len(extent) == 1 and texts[first].isalpha():
            roles = (role for role in CLAUSES if texts[first].lower() in _built_in(role))
            role = next(roles, "effect")
            hint = f"{with_article(role)} is written {quote(f'{role} {texts[first]}')}"
            cursor.report.error(UNEXPECTED, message, span, hint)
        else:
            cursor.report.error(UNEXPECTED, message, span)
        if isinstance(last, Clause):
            items.pop()
        items.append(Clause("effect", first, None))  # A placeholder for the keys that follow.


def _clause_meant(cursor: Cursor) -> str | None:
    """Gives the keyword of the clause that the next token starts, even if it is misspelt."""
    if cursor.is_key(cursor.at):
        return "effect"
    if cursor.is_number(cursor.at + 1):
        return None
    if cursor.keyword(cursor.at) in CLAUSES:
        return cursor.keyword(cursor.at)
    named = (role for role in CLAUSES if cursor.keyword(cursor.at + 1) in _built_in(role))
    return next((role for role in ("effect", "send", *named) if accept_keyword(cursor, role)), None)


def _built_in(role: str) -> Mapping[str, type[Declaration]]:
    return Catalogue().names_for(role).built_in


def _quoted_keys() -> set[str]:
    """Lists the keys that take several numbers in quotes: a shape or a list."""
    kinds: list[type] = [LayerKeys, *_built_in("layer").values(), *_built_in("filter").values()]
    specs = (spec for kind in kinds for spec in params_of(kind).values())
    return {spec.name for spec in specs if spec.shaped or spec.kind == "numbers"}


def _with_their_keys(
    cursor: Cursor, values: range, last: Setting | Clause | None, kind: int | None
) -> str | None:
    """Writes bare values after a clause or a type as settings of its first keys, if they fit."""
    if isinstance(last, Setting):
        return None
    role, name = (last.role, last.name) if last else ("layer", kind)
    declared = None if name is None else Catalogue().names_for(role).find(cursor.keyword(name))
    words = cursor.texts[values.start : values.stop]
    if not declared or len(words) > len(params_of(declared)):
        return None
    pairs = list(zip(params_of(declared).values(), words, strict=False))
    if all(QUOTIENT.match(word) or word.lower() in spec.choices for spec, word in pairs):
        return " ".join(f"{spec.name}={word}" for spec, word in pairs)
    return None
