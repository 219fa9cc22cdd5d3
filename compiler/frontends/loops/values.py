"""Reads names, numbers, pitches and the values of keys, and says what is wrong with a bad one."""

import re
from fractions import Fraction
from typing import Any

from itmoc.compiler.frontends.loops.lexer import UNCLOSED, Tokens, unquoted
from itmoc.compiler.frontends.loops.syntax import Setting
from itmoc.compiler.numerals import NUMBER, parse_number
from itmoc.compiler.session import Session
from itmoc.ir.declarations.base import Param
from itmoc.ir.units import CYRILLIC_TWINS, hertz, parse_pitch
from itmoc.support.diagnostics import CompileError
from itmoc.support.spelling import closest
from itmoc.support.text import Span
from itmoc.support.wording import quote

_LATIN = str.maketrans(CYRILLIC_TWINS)


def is_name(text: str) -> bool:
    from unicodedata import category

    return bool(text) and all(c in "_-" or category(c)[0] in "LMN" for c in text)


class Values:
    """Each method gives None once it has reported the fault."""

    def __init__(self, tokens: Tokens, session: Session) -> None:
        self.tokens = tokens
        self.texts = tokens.texts
        self.session = session
        self.report = session.report

    def span(self, where: int | range) -> Span:
        return self.tokens.span(*((where,) if isinstance(where, int) else (where[0], where[-1])))

    def text(self, where: int | range) -> str:
        if isinstance(where, int):
            return self.texts[where]
        return unquoted("".join(self.texts[index] for index in where))

    def extent(self, setting: Setting) -> Span:
        return self.tokens.span(setting.key, setting.value[-1] if setting.value else None)

    def declare(self, index: int | None, what: str, earlier: dict[str, int]) -> str | None:
        """Adds a name to those of its sort, and gives it unless it is there already."""
        if index is None:
            return None
        name = self.texts[index]
        if not (re.fullmatch(r"[\w-]+", name) or is_name(name)):
            bare = unquoted(name).strip("@:,")
            fix = bare if is_name(bare) else None
            hint = f"write {quote(bare)}" if fix else "a name is letters, digits, `_` and `-`"
            self.report.error(
                "malformed-name", f"{quote(name)} is not a name", self.span(index), hint, fix
            )
            name = fix or name
        if name in earlier:
            first = (self.span(earlier[name]), "first declared here")
            message = f"the {what} {quote(name)} is declared twice"
            self.report.error(
                "duplicate-name", message, self.span(index), "rename one", None, first
            )
            return None
        earlier[name] = index
        return name

    def number(self, where: int | range, spec: Param) -> int | Fraction | None:
        text = self.text(where)
        try:
            value = parse_number(text, self.session.limits)
        except CompileError as error:
            self.report.absorb(error, self.span(where))
            return None
        if value is None or (spec.kind == "integer" and value.denominator != 1):
            bare = re.sub("(?i)(s|sec|hz|%|,)$", "", re.sub("[−–—]", "-", text[:50]))
            self.bad_value(
                "malformed-value",
                where,
                spec,
                bare if bare != text and NUMBER.fullmatch(bare) else None,
            )
        elif not spec.admits(int(value) if spec.kind == "integer" else float(value)):
            self.bad_value("out-of-range", where, spec)
        else:
            if "," in text and re.fullmatch(r"[1-9][0-9]{0,2},000", text):
                fix = text.replace(",", "")
                message = f"{quote(text)} is read as {value}: the comma is a decimal one"
                hint = f"for thousands, write `{fix}`"
                self.report.warning("ambiguous-number", message, self.span(where), hint, fix)
            return value
        return None

    def bad_value(self, code: str, where: int | range, spec: Param, fix: str | None = None) -> None:
        message = f"`{spec.name}` must be {spec.expected}, not {quote(self.text(where))}"
        hint = f"did you mean {quote(fix)}?" if fix else None
        self.report.error(code, message, self.span(where), hint, fix)

    def pitch(self, text: str, span: Span) -> int | None:
        key = parse_pitch(text)
        if key is not None:
            return key
        code, message = "malformed-pitch", f"{quote(text)} is not a pitch"
        hint = "a pitch is a letter from A to G, an optional `#` or `b`, and an octave"
        latin, fix = text.translate(_LATIN), None
        if parse_pitch(latin) is not None:
            message, fix = f"{quote(text)} has a Cyrillic letter that only looks Latin", latin
        elif text[:1] in ("H", "h", "Н", "н") and parse_pitch("B" + text[1:]) is not None:
            message, fix = f"{quote(text)} uses the German name for the note B", "B" + text[1:]
        elif parse_pitch(swapped := text[:1] + text[-1:] + text[1:-1]) is not None:
            message, fix = f"{quote(text)} has its octave before its `{text[-1]}`", swapped
        elif parse_pitch(text + "4") is not None:
            message, fix = f"{quote(text)} has no octave", text + "4"
        elif re.fullmatch("[A-Ga-g][#b]?-?[0-9]+", text):
            code, hint = "out-of-range", "octaves run from -1 to 9"
        self.report.error(code, message, span, f"write `{fix}`" if fix else hint, fix)
        return None

    def chord(self, index: int) -> tuple[int, ...]:
        """The keys of `C4+E4+G4`, without those that are wrong."""
        text, keys = self.texts[index], []
        whole = self.span(index)
        offset = whole.start
        for part in text.split("+"):
            exact = part and len(text) == len(whole.text)
            span = Span(whole.document, offset, offset + len(part)) if exact else whole
            keys.append(self.pitch(part or text, span))
            offset += len(part) + 1
            if not part:
                break
        return tuple(key for key in keys if key is not None)

    def value(self, setting: Setting, spec: Param) -> Any:
        where = setting.value
        if not where or self.tokens.kinds[where[0]] == UNCLOSED:
            return None
        text = self.text(where)
        match spec.kind:
            case "sample":
                return self._sample(setting)
            case "pitch":
                key = parse_pitch(text)
                key = self.pitch(text, self.span(where)) if key is None else key
                return None if key is None else hertz(key)
            case "choice":
                if text.lower() in spec.choices:
                    return text.lower()
                self.bad_value("malformed-value", where, spec, closest(text, spec.choices))
            case "range":
                if ends := re.fullmatch(r"([0-9]{1,18})\s*,\s*([0-9]{1,18})", text):
                    return int(ends[1]), int(ends[2])
                self.bad_value("malformed-value", where, spec)
            case _:
                number = self.number(where, spec)
                if number is not None:
                    return int(number) if spec.kind == "integer" else float(number)
        return None

    def _sample(self, setting: Setting) -> Any:
        folder = self.tokens.document.folder
        try:
            sample, warnings = self.session.files.find_sample(self.text(setting.value), folder)
        except CompileError as error:
            self.report.absorb(error, self.extent(setting))
            return None
        for warning in warnings:
            self.report.add(warning._replace(span=self.extent(setting)))
        return sample
