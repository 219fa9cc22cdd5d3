"""Reads a rhythm such as `"x..x ..o-"`."""

import re
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.support.diagnostics import Report
from itmoc.support.limits import enforce
from itmoc.support.text import ZERO_WIDTH, Span
from itmoc.support.wording import plural, quote

_LEVELS = {"x": 1.0, "o": 0.5}
_GAP = rf"\s|{ZERO_WIDTH}"
"""The characters that only lay a rhythm out, as the inside of a character class."""
_LOOKALIKES = {"х": "x", "Х": "x", "×": "x", "о": "o", "О": "o", "0": "o", "*": "x"}
_LOOKALIKES |= {"–": "-", "_": "-", "~": "-", ",": ".", "·": "."}
_TYPOGRAPHY = str.maketrans({"…": "...", "—": "--"})
"""What a word processor makes of marks. An en dash could have been `-` or `--`, so is an error."""
_LEGEND = "`x` is a note, `o` a soft one, `-` holds it, and `.` is a rest"


class Rhythm(NamedTuple):
    """A rhythm's notes as columns, timed in units from its start, and its length in units."""

    start: list[int]
    length: list[int]
    level: list[float]
    units: int


class PlacedRhythm(NamedTuple):
    token: int
    start: int | Fraction
    units: int


def read_rhythm(values: ValueReader, token: int) -> Rhythm | None:
    marks, limits = values.texts[token][1:-1], values.session.limits
    enforce(limits, "notes", sum(map(marks.count, "xoXO")), "this rhythm has {} notes")
    units = re.sub(f"[{_GAP}]+", "", marks).translate(_TYPOGRAPHY)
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


def warn_of_uneven_rhythms(
    rhythms: list[PlacedRhythm], resolution: int, length: int | Fraction | None, values: ValueReader
) -> None:
    """Warns of a rhythm that ends off the beat, and is a unit or two off another in its pattern."""
    on_the_beat = {(each.start, each.units) for each in rhythms if each.units % resolution == 0}
    has_meter = cache(lambda: "meter" in values.texts)
    sizes = {units for _, units in on_the_beat}
    for token, start, units in rhythms:
        if units % resolution == 0 or (start + units) % resolution == 0 or start + units == length:
            continue
        near = [size for size in (units + 1, units - 1, units + 2, units - 2) if size in sizes]
        if near and has_meter():  # Bars may then differ, so only those that start together count.
            near = [size for size in near if (start, size) in on_the_beat]
        if near and 2 * units > near[0]:
            message = f"this rhythm has {plural(units, 'step')}, and one beside it has {near[0]}"
            change = f"{'add' if units < near[0] else 'remove'} {abs(near[0] - units)}"
            hint = f"{change}, so that it ends on the beat; a rest is `.`"
            values.report.warning("uneven-rhythm", message, values.span(token), hint)


def _report_faults(whole: Span, report: Report) -> None:
    sounding = False
    pieces = re.compile(
        rf"(?P<note>[xoXO])|(?P<rest>[.…])|(?P<hold>[-—]+)|(?P<stray>([^{_GAP}])\5*)"
    )
    for piece in pieces.finditer(whole.document.text, whole.start + 1, whole.end - 1):
        span, text = Span(whole.document, *piece.span()), piece[0]
        if piece["stray"]:
            meant = _LOOKALIKES.get(text[0])
            message = f"{quote(text)} cannot stand in a rhythm"
            report.error("malformed-rhythm", message, span, _LEGEND, meant and meant * len(text))
        elif piece["hold"] and not sounding:
            message, rests = "this `-` has no note to hold", "." * len(text.translate(_TYPOGRAPHY))
            report.error("malformed-rhythm", message, span, "a rest is `.`", rests)
        sounding = not piece["rest"]
