"""The parser's error recovery: it reports the likely mistake, and resynchronises after it.

Line breaks mean nothing in a correct score, but they are the best guide to a faulty one. The aim is
one error for one mistake, so each function also leaves the tree in a state that the checks will not
complain of again.
"""

from itmoc.compiler.frontends.loops.cursor import Cursor
from itmoc.compiler.frontends.loops.lexer import EQUALS, WORDS
from itmoc.support.spelling import closest
from itmoc.support.wording import quote

UNEXPECTED = "unexpected-text"
_OTHER_NAMES = {"tempo": "bpm", "fx": "effect", "import": "include"}


def report_fix(cursor: Cursor, code: str, message: str, extent: range, fix: str) -> None:
    """Reports a mistake, with the text that should replace it as both hint and fix."""
    cursor.report.error(code, message, cursor.span(extent), f"write {quote(fix, 60)}", fix)


def is_sync_point(cursor: Cursor, index: int) -> bool:
    """Whether parsing can resume at a token: a keyword, a new line, or a statement on this line."""
    if cursor.is_boundary(index) or cursor.tokens.starts_line(index):
        return True
    return cursor.starts_statement(index) and not cursor.tokens.starts_line(index + 1)


def resembles(cursor: Cursor, keyword: str) -> bool:
    """Whether the next token could be a misspelling or an abbreviation of the keyword."""
    word = cursor.keyword(cursor.at)
    if not (word and cursor.is_a(WORDS, cursor.at)):
        return False
    short = len(word) > 2 and keyword.startswith(word)
    return short or _OTHER_NAMES.get(word) == keyword or bool(closest(word, [keyword], 0.66))


def accept_keyword(cursor: Cursor, keyword: str) -> bool:
    """Whether the next token is the keyword, or a misspelling of it, which is then reported."""
    if cursor.keyword(cursor.at) == keyword:
        return True
    if not resembles(cursor, keyword):
        return False
    text = cursor.texts[cursor.at]
    glued_number = text[len(text.rstrip("0123456789")) :]
    fix = f"{keyword} {glued_number}".strip()
    message, hint = f"{quote(text)} is not a keyword", f"did you mean {quote(fix)}?"
    cursor.report.error("unknown-keyword", message, cursor.span(), hint, fix)
    return True


def field_after(cursor: Cursor, keyword: int, message: str, hint: str) -> int | None:
    """Consumes the field after a keyword, and recovers from `bpm=120` and `bpm120`."""
    if cursor.is_a(EQUALS, cursor.at):
        problem = f"{quote(cursor.texts[keyword])} takes no `=`"
        cursor.report.error(UNEXPECTED, problem, cursor.span(), hint, " ")
        cursor.at += 1
    elif cursor.texts[keyword][-1].isdigit() and (
        is_sync_point(cursor, cursor.at) or not cursor.is_number(cursor.at)
    ):
        return None
    return next_field(cursor, message, hint)


def next_field(cursor: Cursor, message: str, hint: str) -> int | None:
    """Consumes the next token, or reports it missing if it clearly belongs to something else."""
    if cursor.is_boundary(cursor.at) or cursor.is_key(cursor.at):
        report_missing(cursor, message, hint)
        return None
    return cursor.consume()


def report_missing(cursor: Cursor, message: str, hint: str) -> None:
    cursor.report.error("missing-value", message, cursor.tokens.span(cursor.at - 1), hint)
