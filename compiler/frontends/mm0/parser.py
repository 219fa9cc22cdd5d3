"""Parses mm0 into sounds, each a list of chunks.

score = sound { "," sound }
sound = { letter fraction | note }
"""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from itmoc.compiler.numerals import division_by_zero, parse_number
from itmoc.ir.units import CYRILLIC_TWINS, key_of
from itmoc.support.diagnostics import CompileError, Report
from itmoc.support.limits import Limits, enforce
from itmoc.support.text import ZERO_WIDTH, Document, Span
from itmoc.support.wording import quote

NAMED_PITCH = "note"
_KEPT = re.compile(rf"![^\r\n]*|([^\s!\x1a{ZERO_WIDTH}]+)")
_FLOAT = r"[0-9]*\.?[0-9]*"
_CHUNK = re.compile(
    rf"""
      (?P<comma> , )
    | (?P<name> [sltwmvpSLTWMVP<>] ) (?P<sign> [-+]? )
      (?P<top> {_FLOAT} ) (?: / (?P<bottom> {_FLOAT} ) )?
    | (?P<letter> [a-gA-G] ) (?: (?P<early> [\#♯b♭] ) (?P<late> [0-9] )
                           | (?P<octave> [0-9]? ) (?P<accidental> [\#♯b♭]? ) )
    | (?P<stray> [^,a-gA-GsltwmvpSLTWMVP<>]+ )
    """,
    re.VERBOSE,
)
_MISTAKEN_LETTERS = CYRILLIC_TWINS | dict.fromkeys("вHh", "B")  # A small `b` could be a flat.


class Chunk(NamedTuple):
    name: str
    """A parameter's letter in lower case, `<`, `>`, or `NAMED_PITCH` for a MIDI note number."""
    sign: str
    value: Fraction
    """The magnitude of the chunk's number."""
    span: Span


def parse_mm0(document: Document, report: Report, limits: Limits) -> Iterator[list[Chunk]]:
    text, locate = _without_gaps(document)
    enforce(limits, "notes", text.count(","), "the score has {} sounds")
    sound: list[Chunk] = []
    for match in _CHUNK.finditer(text):
        if match["comma"]:
            yield sound
            sound = []
            continue
        span = locate(*match.span())
        if match["stray"]:
            _report_stray(match[0], span, report)
        elif match["letter"]:
            accidental = match["early"] or match["accidental"]
            key = key_of(match["letter"], accidental, int(match["late"] or match["octave"] or 4))
            sound.append(Chunk(NAMED_PITCH, "", Fraction(key), span))
        elif (value := _fraction(match, span, report, limits)) is not None:
            sound.append(Chunk(match["name"].lower(), match["sign"], value, span))
    if sound:
        yield sound


def _without_gaps(document: Document) -> tuple[str, Callable[[int, int], Span]]:
    """Strips spaces and comments. Also gives a function from stripped offsets to a source span."""
    pieces = [(match[1], match.start()) for match in _KEPT.finditer(document.text) if match[1]]
    starts = [0, *accumulate(len(piece) for piece, _ in pieces)]

    def original(offset: int) -> int:
        index = bisect_right(starts, offset) - 1
        return pieces[index][1] + offset - starts[index]

    text = "".join(piece for piece, _ in pieces)
    return text, lambda start, end: Span(document, original(start), original(end - 1) + 1)


def _fraction(match: re.Match[str], span: Span, report: Report, limits: Limits) -> Fraction | None:
    try:
        top = parse_number(match["top"], limits) or 0
        bottom = 1 if match["bottom"] is None else parse_number(match["bottom"], limits)
        if not bottom:
            raise division_by_zero(match[0])
    except CompileError as error:
        report.absorb(error, span)
        return None
    if match["bottom"] and not match["top"]:
        fix = match[0].replace("/", "1/")
        hint = f"did you mean {quote(fix)}?"
        report.warning("empty-numerator", f"{quote(match[0])} is 0", span, hint, fix)
    return Fraction(top, bottom)


def _report_stray(text: str, span: Span, report: Report) -> None:
    hint, fix = "a sound has a note, `a` to `g`, and any of `s l t w m v p`", None
    if text[0] in _MISTAKEN_LETTERS:
        fix = _MISTAKEN_LETTERS[text[0]] + text[1:]
        hint = f"write {quote(fix)}, with a Latin letter"
    elif text.startswith(("//", ";")):
        hint = "comments start with `!`"
    report.error("unexpected-text", f"{quote(text)} is not mm0", span, hint, fix)
