"""Reads names, numbers, pitches and the values of keys, and says what is wrong with a bad one."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

from itmoc.compiler.frontends.loops.checks.pitches import read_key
from itmoc.compiler.frontends.loops.checks.shapes import SeriesReader
from itmoc.compiler.frontends.loops.keys import (
    HEADING_HINT,
    LENGTH,
    OFFSET_HINT,
    OVER,
    PATTERN_KEYS,
    SLIDE_HINT,
    START,
    STRUM,
    UNITS,
    Unit,
    units_for,
)
from itmoc.compiler.frontends.loops.lexer import QUOTED, UNCLOSED, Tokens, unquoted
from itmoc.compiler.frontends.loops.syntax import Setting
from itmoc.compiler.numerals import QUOTIENT, parse_quotient
from itmoc.compiler.session import Session
from itmoc.ir.bank import Bank
from itmoc.ir.declarations.base import Param, params_of
from itmoc.ir.declarations.waves import Square
from itmoc.ir.units import exact, hertz, not_below
from itmoc.support.diagnostics import CompileError
from itmoc.support.spelling import closest
from itmoc.support.text import Span
from itmoc.support.wording import choices, quote

_LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
_MAX_DECIBELS = 600
"""A cap on decibels that is far outside any key's range, and whose factor fits a float."""
_SHAPE_MARKS = r"[>|]|\d:|\d\s+-?\d"
_SHAPE_HINT = (
    "a shape can only be an instrument's `level`, `shift`, `duty` or `index`, "
    "or the `cutoff` or `q` of a `filter`"
)
_CHANGE_HINT = "a change is a statement of its own, as in `8 master volume=0 over=4`"
_MISPLACED_KEYS = {
    **dict.fromkeys(("volume", "pan", OVER.name), _CHANGE_HINT),
    **dict.fromkeys(PATTERN_KEYS, HEADING_HINT),
    "pedal": "a change is a statement of its own, as in `8 piano pedal=down`",
    "slide": SLIDE_HINT,
    "step": "only a line has steps; each character of a rhythm takes one unit of its pattern",
    "on": "only a call takes it, as in `0 @tune on=flute`",
}
"""The hint for each key that a statement is often given, but that belongs elsewhere."""
_RANGE_HINTS = {"width": "it spreads `unison` copies; a pulse's width is `duty`"}
_DUTY = params_of(Square)["duty"]
_LONG_UNITS = {
    "sec": "s", "second": "s", "msec": "ms", "millisecond": "ms",
    "b": "beats", "hertz": "Hz", "k": "kHz",
}  # fmt: skip

Where: TypeAlias = int | range | Span
"""A field's token, the tokens of a setting's value, or a piece of a quoted value."""


def key_of_setting(setting: Setting, tokens: Tokens) -> str:
    return tokens.texts[setting.key].lower().rstrip(":")


class ValueReader:
    """Reads the values in one file's tokens. Each method returns None after reporting an error."""

    def __init__(self, tokens: Tokens, session: Session, prefix: str = "") -> None:
        self.prefix = prefix
        """The path from the score's folder to this file's, if it is an included one."""
        self.tokens = tokens
        self.texts = tokens.texts
        self.session = session
        self.report = session.report
        self.known_words: dict[str, dict[str, Any]] = defaultdict(dict)
        """A cache of the value of each word, for each field of a note and for a line's marks."""

    def span(self, where: Where, last: int | None = None) -> Span:
        return where if isinstance(where, Span) else self.tokens.span(where, last)

    def text(self, where: Where) -> str:
        if isinstance(where, Span):
            return where.text
        if isinstance(where, int):
            return self.texts[where]
        return unquoted("".join(self.texts[index] for index in where))

    def unquoted_span(self, value: range) -> Span:
        """Finds the span of a setting's value, without any quotes around it."""
        span = self.span(value)
        if self.tokens.kinds[value[0]] != QUOTED:
            return span
        return span._replace(start=span.start + 1, end=span.end - 1)

    def extent(self, setting: Setting) -> Span:
        return self.tokens.span(setting.key, setting.value[-1] if setting.value else None)

    def number(self, where: Where, spec: Param, resolution: int = 1) -> int | Fraction | None:
        """Reads a number. It may have a unit unless `where` is a lone token, such as a length."""
        text = self.text(where)
        digits = text.rstrip(_LETTERS)
        unit = UNITS.get(text[len(digits) :].lower())
        try:
            value = parse_quotient(digits if unit else text, self.session.limits)
        except CompileError as error:
            self.report.absorb(error, self.span(where))
            return None
        if value is not None and unit:
            if isinstance(where, int) or unit not in units_for(spec):
                self._wrong_unit(where, spec, digits, unit)
                return None
            value = self._converted(value, unit, spec, resolution)

        if value is None or (spec.kind == "integer" and value.denominator != 1):
            self._malformed_number(where, spec)
        elif spec.needs_unit and not unit:
            message, fix = f"`{spec.name}` must be written in `{spec.unit}`", text + spec.unit
            hint = f"did you mean {quote(fix)}?"
            self.report.error("wrong-unit", message, self.span(where), hint, fix)
        elif not spec.admits(int(value) if spec.kind == "integer" else float(value)):
            in_decibels = spec.factor and value < 0
            in_milliseconds = spec is STRUM and -1000 < value < 1000
            suffix = "dB" if in_decibels else "ms" if in_milliseconds else None
            meant = text + suffix if suffix and not unit else None
            self.bad_value("out-of-range", where, spec, meant, _RANGE_HINTS.get(spec.name))
        else:
            if "," in digits and re.fullmatch(r"[1-9][0-9]{0,2},000", digits):
                fix = text.replace(",", "")
                message = f"{quote(text)} is read as {digits[:-4]}: the comma is a decimal one"
                hint = f"for thousands, write `{fix}`"
                self.report.warning("ambiguous-number", message, self.span(where), hint, fix)
            return value
        return None

    def _converted(
        self, value: int | Fraction, unit: Unit, spec: Param, resolution: int
    ) -> Fraction:
        """Converts a number from the unit it is written in to its key's own unit."""
        if unit.measures == "level":
            decibels = min(value, _MAX_DECIBELS)
            return exact(10 ** (decibels / 20)) if spec.factor else Fraction(value)
        beat = 60 / (self.session.bpm or Fraction(120))
        own = beat / resolution if spec.unit == "units" else UNITS[spec.unit.lower()].size or beat
        return value * (unit.size or beat) / own

    def _wrong_unit(self, where: Where, spec: Param, digits: str, unit: Unit) -> None:
        fitting = [] if isinstance(where, int) else [each.spelling for each in units_for(spec)]
        takes = choices(fitting) if fitting else "no unit"
        message = f"`{spec.name}` takes {takes}, not `{unit.spelling}`"
        if fitting:
            hint, fix = f"with no unit, it is {spec.expected}", None
        elif isinstance(where, int) and spec.unit == "units":
            hint, fix = "it counts the pattern's units; only a setting has a unit of its own", None
        else:
            hint, fix = f"it is {spec.expected}", digits
        self.report.error("wrong-unit", message, self.span(where), hint, fix)

    def _malformed_number(self, where: Where, spec: Param) -> None:
        text, fix, hint = self.text(where), None, None
        plain = re.sub("[−–—]", "-", text[:50])
        digits = plain.rstrip(_LETTERS + "%,")
        fitting = [] if isinstance(where, int) else [unit.spelling for unit in units_for(spec)]
        if spec is START and plain.lower().startswith(("then+", "then-")):
            hint = OFFSET_HINT
        elif isinstance(where, range) and re.search(_SHAPE_MARKS, text):
            hint = _SHAPE_HINT
        elif spec is START and not QUOTIENT.fullmatch(digits):
            fix = closest(text, ["then"])
        elif spec is LENGTH and re.fullmatch(r"[.|…—-]*[xo][xo.|…—-]*", text):
            fix, hint = f'"{text}"', "a rhythm goes in quotes"
        elif QUOTIENT.fullmatch(digits) and (spec.kind != "integer" or digits != text):
            suffix = plain[len(digits) :].strip("%,").lower()
            if plain.endswith("%") and (spec.factor or spec.at_most == 1):
                fix = f"{float(digits) / 100:g}" if re.fullmatch(r"-?[0-9.]+", digits) else None
            elif suffix and fitting:
                meant = _LONG_UNITS.get(suffix.removesuffix("s")) or closest(suffix, fitting, 0.7)
                fix = digits + meant if meant in fitting else None
                hint = f"its units are {choices(fitting)}"
            else:
                fix = digits
        self.bad_value("malformed-value", where, spec, fix, hint)

    def bad_value(
        self,
        code: str,
        where: Where,
        spec: Param,
        fix: str | None = None,
        hint: str | None = None,
    ) -> None:
        message = f"`{spec.name}` must be {spec.expected}, not {quote(self.text(where))}"
        if fix:
            hint = f"did you mean {quote(fix)}? {hint or ''}".rstrip()
        self.report.error(code, message, self.span(where), hint, fix)

    def key(self, setting: Setting) -> str:
        return key_of_setting(setting, self.tokens)

    def report_twice(self, setting: Setting, first: Setting) -> None:
        span = self.span(setting.key)
        related = (self.span(first.key), "first given here")
        message = f"{quote(span.text)} is given twice"
        self.report.error("duplicate-key", message, span, "remove one", None, related)

    def distinct(self, settings: Iterable[Setting]) -> dict[str, Setting]:
        found: dict[str, Setting] = {}
        for setting in settings:
            if (first := found.setdefault(self.key(setting), setting)) is not setting:
                self.report_twice(setting, first)
        return found

    def given(self, settings: Iterable[Setting], key: str) -> Setting | None:
        """Finds the setting of a key, unless it is absent or its value has been reported."""
        setting = next((each for each in settings if self.key(each) == key), None)
        is_sound = setting and setting.value and self.tokens.kinds[setting.value[0]] != UNCLOSED
        return setting if is_sound else None

    def numbers(
        self, settings: Iterable[Setting], specs: Mapping[str, Param], owner: str, resolution: int
    ) -> dict[str, int | Fraction]:
        """Checks the keys of a statement or of a pattern, and reads those that are numbers."""
        found = {}
        for key, setting in self.distinct(settings).items():
            if key not in specs:
                span = self.span(setting.key)
                message = f"{owner} takes no key {quote(span.text)}"
                if key in _MISPLACED_KEYS:
                    self.report.error("unknown-key", message, span, _MISPLACED_KEYS[key])
                else:
                    hint = f"use {choices(specs)}"
                    self.report.unknown("unknown-key", message, span, specs, hint)
            elif setting.value and specs[key].kind in ("number", "integer"):
                value = self.number(setting.value, specs[key], resolution)
                if value is not None:
                    found[key] = value
        return found

    def value(self, setting: Setting, spec: Param) -> Any:
        where = setting.value
        if not where or self.tokens.kinds[where[0]] == UNCLOSED:
            return None
        text = self.text(where)
        if text.lower() in spec.choices:
            return text.lower()
        match spec.kind:
            case "sample":
                return self._sample(setting)
            case "channels":
                return self._channels(setting)
            case "soundfont" | "sfz":
                return self._bank(setting, spec.kind)
            case "text":
                return text
            case "pitch":
                key = read_key(text, lambda: self.span(where), self.report)
                return None if key is None else hertz(key)
            case "range":
                if ends := re.fullmatch(r"([0-9]{1,18})\s*,\s*([0-9]{1,18})", text):
                    return int(ends[1]), int(ends[2])
                self.bad_value("malformed-value", where, spec)
            case "meter":
                if numbers := re.fullmatch(r"([1-9][0-9]?)/(1|2|4|8|16|32|64)", text):
                    return int(numbers[1]), int(numbers[2])
                hint = "the top runs from 1 to 99, and the bottom is 1, 2, 4, 8, 16, 32 or 64"
                self.bad_value("malformed-value", where, spec, None, hint)
            case _ if spec.kind == "numbers" or (spec.shaped and self._is_shape(where, spec)):
                return self._series(where, spec)
            case _ if spec.kind == "choice" or (spec.choices and not QUOTIENT.match(text)):
                self.bad_value("malformed-value", where, spec, closest(text, spec.choices))
            case _:
                number = self.number(where, spec)
                if number is not None:
                    return int(number) if spec.kind == "integer" else not_below(number)
        return None

    def _is_shape(self, where: range, spec: Param) -> bool:
        text = self.text(where)
        if self.tokens.kinds[where[0]] != QUOTED:
            return bool(re.search(_SHAPE_MARKS, text)) or text.count(",") > 1
        return not (spec is _DUTY and QUOTIENT.fullmatch(text))  # Scores may have `duty="12,5"`.

    def _series(self, where: range, spec: Param) -> Any:
        if self.tokens.kinds[where[0]] == QUOTED and len(where) == 1:
            reader = SeriesReader(self.span(where), spec, self.number, self.report)
            return reader.shape() if spec.shaped else reader.numbers()
        text = self.text(where)
        if re.search("[,>:|]", text):
            fix = '"' + re.sub(r"(?<=[^|])(?=>)|,", " ", text.strip("[]()")) + '"'
            message = f"{'a shape' if spec.shaped else 'a list'} goes in quotes, with spaces in it"
            self.report.error(
                "malformed-shape", message, self.span(where), f"write {quote(fix)}", fix
            )
            return None
        number = self.number(where, spec.item)
        return None if number is None else (not_below(number),)

    def _sample(self, setting: Setting) -> Any:
        folder = self.tokens.document.folder
        try:
            sample, warnings = self.session.files.find_sample(self.text(setting.value), folder)
        except CompileError as error:
            self.report.absorb(error, self.extent(setting))
            return None
        self.report.extend(warnings, self.extent(setting))
        return sample.written_as(self._path_from_score(setting)) if self.prefix else sample

    def _channels(self, setting: Setting) -> Any:
        """Finds an audio file as a sampler does, and gives a sample for each of its sides."""
        mono = self._sample(setting)
        if mono is None:
            return None
        try:
            sides = self.session.files.find_channels(mono.path, None).samples
        except CompileError as error:
            self.report.absorb(error, self.extent(setting))
            return None
        return tuple(side.written_as(mono.written) for side in sides)

    def _bank(self, setting: Setting, kind: str) -> Bank | None:
        from itmoc.compiler.banks import open_bank

        folder, place = self.tokens.document.folder, self.extent(setting)
        try:
            written, shown = self.text(setting.value), self._path_from_score(setting)
            return open_bank(kind, written, folder, self.session, place, shown)
        except CompileError as error:
            self.report.absorb(error, place)
            return None

    def _path_from_score(self, setting: Setting) -> str:
        """Rewrites a path in an included file so that it starts from the score's folder."""
        written = self.text(setting.value)
        stands_alone = not self.prefix or os.path.isabs(written) or written.startswith("~")
        return written if stands_alone else f"{self.prefix}/{written}"
