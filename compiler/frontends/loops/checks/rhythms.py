"""Reads a rhythm such as `"x..x ..o-"`."""

import re
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from itmoc.compiler.articulation import Rhythm
from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.compiler.frontends.loops.lexer import QUOTED, kind_of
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
_DIGITS = "a digit is a tone of the chord, from 1 at the bottom, and `x` is the whole chord"


class PlacedRhythm(NamedTuple):
    token: int
    start: int | Fraction
    units: int


def read_rhythm(values: ValueReader, where: range, *, is_figure: bool = False) -> Rhythm | None:
    """Reads a rhythm, or the figure of an arpeggio, in which a digit is a note too."""
    marks = values.text(where)
    notes = "xoXO123456789" if is_figure else "xoXO"
    enforce(
        values.session.limits, "notes", sum(map(marks.count, notes)), "this rhythm has {} notes"
    )
    units = re.sub(f"[{_GAP}]+", "", marks).translate(_TYPOGRAPHY)
    if is_figure and re.fullmatch("(?i)[a-z_-]*[a-np-wyz][a-z_-]*", units[:20]):
        message = f"{quote(marks)} is not a figure"
        hint = f'{_DIGITS}, so `"1232"` goes up and down'
        values.report.error("malformed-rhythm", message, values.span(where), hint)
        return None
    if not re.fullmatch(rf"(?:[{notes}]-*+|\.)*+", units):
        _report_faults(values.span(where), notes, values.report)
        return None
    if is_figure and not units:
        values.report.error("missing-value", "this figure is empty", values.span(where), _DIGITS)
        return None
    found = list(re.finditer(f"[{notes}]-*", units.lower()))
    return Rhythm(
        start=[note.start() for note in found],
        length=[len(note[0]) for note in found],
        level=[_LEVELS.get(note[0][0], 1.0) for note in found],
        tone=[0 if note[0][0] in _LEVELS else int(note[0][0]) for note in found],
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


def _report_faults(whole: Span, notes: str, report: Report) -> None:
    sounding, is_figure, edge = False, "1" in notes, int(kind_of(whole.text) == QUOTED)
    pieces = re.compile(
        rf"(?P<note>[{notes}])|(?P<rest>[.…])|(?P<hold>[-—]+)|(?P<stray>([^{_GAP}])\5*)"
    )
    for piece in pieces.finditer(whole.document.text, whole.start + edge, whole.end - edge):
        span, text = Span(whole.document, *piece.span()), piece[0]
        if piece["stray"]:
            meant = None if is_figure else _LOOKALIKES.get(text[0])
            message = f"{quote(text)} cannot stand in a {'figure' if is_figure else 'rhythm'}"
            hint = _DIGITS if is_figure else _LEGEND
            report.error("malformed-rhythm", message, span, hint, meant and meant * len(text))
        elif piece["hold"] and not sounding:
            message, rests = "this `-` has no note to hold", "." * len(text.translate(_TYPOGRAPHY))
            report.error("malformed-rhythm", message, span, "a rest is `.`", rests)
        sounding = not piece["rest"]
