"""Reads a rhythm such as `"x..x ..o-"`."""

import re
from typing import NamedTuple

from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.support.diagnostics import Report
from itmoc.support.limits import enforce
from itmoc.support.text import ZERO_WIDTH, Span
from itmoc.support.wording import quote

_LEVELS = {"x": 1.0, "o": 0.5}
_GAP = rf"\s|{ZERO_WIDTH}"
"""The characters that only lay a rhythm out, as the inside of a character class."""
_LOOKALIKES = {"х": "x", "Х": "x", "×": "x", "о": "o", "О": "o", "0": "o", "*": "x"}
_LOOKALIKES |= {"…": "...", "–": "-", "—": "--", "_": "-", "~": "-", ",": ".", "·": "."}
_LEGEND = "`x` is a note, `o` a soft one, `-` holds it, and `.` is a rest"


class Rhythm(NamedTuple):
    """A rhythm's notes as columns, timed in units from its start, and its length in units."""

    start: list[int]
    length: list[int]
    level: list[float]
    units: int


def read_rhythm(values: ValueReader, token: int) -> Rhythm | None:
    marks, limits = values.texts[token][1:-1], values.session.limits
    enforce(limits, "notes", sum(map(marks.count, "xoXO")), "this rhythm has {} notes")
    units = re.sub(f"[{_GAP}]+", "", marks)
    if not re.fullmatch(r"(?:[xoXO]-*+|\.)*+", units):
        _report_faults(values.span(token), values.report)
        return None
    notes = list(re.finditer("[xo]-*", units.lower()))
    return Rhythm(
        start=[note.start() for note in notes],
        length=[len(note[0]) for note in notes],
        level=[_LEVELS[note[0][0]] for note in notes],
        units=len(units),
    )


def _report_faults(whole: Span, report: Report) -> None:
    sounding = False
    pieces = re.compile(rf"(?P<note>[xoXO])|(?P<rest>\.)|(?P<hold>-+)|(?P<stray>([^{_GAP}])\5*)")
    for piece in pieces.finditer(whole.document.text, whole.start + 1, whole.end - 1):
        span, text = Span(whole.document, *piece.span()), piece[0]
        if piece["stray"]:
            meant = _LOOKALIKES.get(text[0])
            message = f"{quote(text)} cannot stand in a rhythm"
            report.error("malformed-rhythm", message, span, _LEGEND, meant and meant * len(text))
        elif piece["hold"] and not sounding:
            message = "this `-` has no note to hold"
            report.error("malformed-rhythm", message, span, "a rest is `.`", "." * len(text))
        sounding = not piece["rest"]
