"""Reads a rhythm such as `"x..x ..o-"`."""

import re
from collections.abc import Callable
from typing import NamedTuple

from itmoc.support.diagnostics import Report
from itmoc.support.limits import Limits, enforce
from itmoc.support.text import ZERO_WIDTH, Span
from itmoc.support.wording import quote

_LEVELS = {"x": 1.0, "o": 0.5}
_GAP = rf"\s|{ZERO_WIDTH}"
"""What is only for the eye."""
_MEANT = {"х": "x", "Х": "x", "×": "x", "о": "o", "О": "o", "0": "o", "*": "x"}
_MEANT |= {"…": "...", "–": "-", "—": "--", "_": "-", "~": "-", ",": ".", "·": "."}
_LEGEND = "`x` is a note, `o` a soft one, `-` holds it, and `.` is a rest"


class Rhythm(NamedTuple):
    """Columns of its notes, in units from its start."""

    start: list[int]
    length: list[int]
    level: list[float]
    units: int


def read_rhythm(
    text: str, span: Callable[[], Span], report: Report, limits: Limits
) -> Rhythm | None:
    """`text` and its span have the quotes."""
    marks = text[1:-1]
    enforce(limits, "notes", sum(map(marks.count, "xoXO")), "this rhythm has {} notes")
    steps = re.sub(f"[{_GAP}]+", "", marks)
    if not re.fullmatch(r"(?:[xoXO]-*+|\.)*+", steps):
        _report_faults(span(), report)
        return None
    notes = list(re.finditer("[xo]-*", steps.lower()))
    return Rhythm(
        start=[note.start() for note in notes],
        length=[len(note[0]) for note in notes],
        level=[_LEVELS[note[0][0]] for note in notes],
        units=len(steps),
    )


def _report_faults(whole: Span, report: Report) -> None:
    sounding = False
    pieces = re.compile(rf"(?P<note>[xoXO])|(?P<rest>\.)|(?P<hold>-+)|(?P<stray>([^{_GAP}])\5*)")
    for piece in pieces.finditer(whole.document.text, whole.start + 1, whole.end - 1):
        span, text = Span(whole.document, *piece.span()), piece[0]
        if piece["stray"]:
            meant = _MEANT.get(text[0])
            message = f"{quote(text)} cannot stand in a rhythm"
            report.error("malformed-rhythm", message, span, _LEGEND, meant and meant * len(text))
        elif piece["hold"] and not sounding:
            hint = "a rest is `.`"
            report.error(
                "malformed-rhythm", "this `-` has no note to hold", span, hint, "." * len(text)
            )
        sounding = not piece["rest"]
