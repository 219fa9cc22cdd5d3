"""Reads the quoted values that hold several numbers: shapes, and lists."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

from attrs import evolve

from itmoc.ir.declarations.base import Param
from itmoc.ir.shape import Approach, Shape, Shaped, Step
from itmoc.ir.units import not_below
from itmoc.support.diagnostics import Report
from itmoc.support.text import ZERO_WIDTH, Span

NumberReader: TypeAlias = Callable[[Span, Param], int | Fraction | None]
_TIME = Param("time", "How long a step takes", "number", unit="s", at_least=0, at_most=1e9)
_GAP = rf"\s{ZERO_WIDTH}"
_STEP = rf"""(?x) \| | (?=[^{_GAP}]) (?P<ramp> > [{_GAP}]* )? (?P<value> [^{_GAP}|>:]* )
                  (?: : (?P<time> [^{_GAP}|>]* ) )?"""
_FORM = 'a step is `VALUE`, `VALUE:TIME` or `>VALUE:TIME`, as in `"2500 >200:200ms"`'
_ALMOST_SILENT = 1e-30


class SeriesReader:
    """Reads the text between two quotes. Each method returns None after reporting an error."""

    def __init__(self, quoted: Span, spec: Param, number: NumberReader, report: Report) -> None:
        self.quoted, self.spec, self.number, self.report = quoted, spec, number, report

    def numbers(self) -> tuple[float, ...] | None:
        if not self._has_items("list"):
            return None
        found = [self.number(self._span(m), self.spec.item) for m in self._find(rf"[^{_GAP}]+")]
        return None if None in found else tuple(not_below(each or 0) for each in found)

    def shape(self) -> Shaped | None:
        """Reads a shape. One that is only a value is that number."""
        if not self._has_items("shape"):
            return None
        matches = self._find(_STEP)
        bars = [position for position, match in enumerate(matches) if match[0] == "|"]
        if len(bars) > 1:
            self._report(matches[bars[1]], "a shape has only one `|`", "remove one")
            return None
        written = [match for match in matches if match[0] != "|"]
        if bars == [len(written)]:
            hint = "put it before the steps that repeat"
            self._report(matches[-1], "no step follows this `|`", hint)
            return None
        steps = [self._step(match, is_first=match is written[0]) for match in written]
        if None in steps:
            return None
        shape = Shape(tuple(filter(None, steps)), bars[0] if bars else None)
        if len(matches) == 1 and written[0]["time"] is None:
            return shape.values[0]
        timed = (
            step if match["time"] else step._replace(seconds=shape.usual_seconds(position))
            for position, (step, match) in enumerate(zip(shape.steps, written, strict=True))
        )
        shape = evolve(shape, steps=tuple(timed))
        if not shape.well_formed:
            message, hint = "the steps that repeat take no time", "give one a time, as in `:1beat`"
            self._report(matches[bars[0]], message, hint)
            return None
        return shape

    def _step(self, match: re.Match[str], *, is_first: bool) -> Step | None:
        if not match["value"] or match["time"] == "":
            self._report(match, f"this step has no {'time' if match['value'] else 'value'}")
            return None
        if match["ramp"] and is_first:
            hint = "put the value that it starts from before it"
            self._report(match, "a shape cannot start with a ramp", hint)
            return None
        value = self.number(self._span(match, "value"), self.spec.item)
        seconds = self.number(self._span(match, "time"), _TIME) if match["time"] else 0
        if value is None or seconds is None:
            return None
        approach: Approach = "linear" if match["ramp"] else "jump"
        in_decibels = match["value"].lower().endswith("db")
        if match["ramp"] and (in_decibels or self.spec.moves == "octaves"):
            return Step(max(not_below(value), _ALMOST_SILENT), not_below(seconds), "exponential")
        return Step(not_below(value), not_below(seconds), approach)

    def _has_items(self, noun: str) -> bool:
        """Checks that the text is not empty, and has neither a comma nor a loose unit."""
        if commas := self._find(","):
            text, hint = self.quoted.text, "write a space between numbers, and a point within one"
            is_clear = (len(commas) > 1 and " " not in text) or not re.search(r"\d,\d", text)
            fix = re.sub(r"\s*,\s*", " ", text) if is_clear else None
            span = self.quoted if fix else self._span(commas[0])
            self.report.error("malformed-shape", f"a {noun} cannot hold a comma", span, hint, fix)
        elif loose := self._find(r"(?i)(?<=[\d.]) +(m?s|beats?|k?hz|db)\b"):
            message, unit = "a unit goes straight after its number", loose[0][1]
            self.report.error("malformed-shape", message, self._span(loose[0]), None, unit)
        elif not self._find(rf"[^{_GAP}]"):
            hint = f"give `{self.spec.name}` {self.spec.expected}"
            self.report.error("missing-value", f"this {noun} is empty", self.quoted, hint)
        else:
            return True
        return False

    def _find(self, pattern: str) -> list[re.Match[str]]:
        document, start, end = self.quoted
        return list(re.compile(pattern).finditer(document.text, start + 1, end - 1))

    def _span(self, match: re.Match[str], group: int | str = 0) -> Span:
        return Span(self.quoted.document, *match.span(group))

    def _report(self, match: re.Match[str], message: str, hint: str = _FORM) -> None:
        self.report.error("malformed-shape", message, self._span(match), hint)
