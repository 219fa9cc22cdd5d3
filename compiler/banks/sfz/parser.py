"""Gathers each region's opcodes: those of its `<global>`, `<master>` and `<group>`, and its own."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.banks.sfz import opcodes
from itmoc.compiler.banks.sfz.lexer import Header, Opcode, SfzLexer
from itmoc.compiler.banks.sfz.opcodes import CHOICES, KEYS, Name
from itmoc.ir.program import LAST_SWITCH, VoiceLimit
from itmoc.support.limits import enforce
from itmoc.support.spelling import closest
from itmoc.support.text import Span
from itmoc.support.wording import choices, quote

Settings: TypeAlias = dict[Name, Any]
_LEVELS = (*opcodes.SCOPES, "region")
_MOST_LISTED = 30
_MOST_OPCODES = 100
"""The number of opcodes that count as one region, for the limit on regions."""
_UNDEFINED_KEY = -1
SAMPLE, GROUP, POLYPHONY = map(Name, ("sample", "group", "polyphony"))


class SampleName(NamedTuple):
    path: str
    span: Span


class SfzParser:
    def __init__(self, file: BankFile) -> None:
        self.regions: list[Settings] = []
        self.curves: list[Settings] = []
        self.initial: dict[int, float] = {}
        self.group_limits: dict[float, VoiceLimit] = {}
        self._file = file
        self._levels: list[Settings] = [{} for _ in _LEVELS]
        self._control: Settings = {}
        self._current: Settings | None = self._levels[0]
        """The opcodes under the latest header, or None if that header is not supported."""
        self._not_played: dict[str, Span] = {}
        self._opcodes = 0

        lexer = SfzLexer(file)
        for count, _ in enumerate(lexer.region_headers(), 1):
            self._limit_regions(count)
        for token in lexer.tokens():
            if isinstance(token, Header):
                self._close_region()
                self._open(token)
            elif self._current is not None:
                self._set(token, self._current)
        self._close_region()
        self._warn_of_what_is_not_played()

    def _open(self, header: Header) -> None:
        if header.name in _LEVELS:
            level = _LEVELS.index(header.name)
            self._levels[level:] = ({} for _ in _LEVELS[level:])
            self._current = self._levels[level]
        elif header.name == "control":
            self._control.pop(Name("default_path"), None)
            self._current = self._control
        elif header.name == "curve":
            self._current = {}
            self.curves.append(self._current)
        else:
            self._current = None
            self._not_played.setdefault(f"<{header.name}>", header.span)

    def _close_region(self) -> None:
        if self._current is self._levels[-1]:
            self.regions.append({k: v for level in self._levels for k, v in level.items()})
            self._opcodes += len(self.regions[-1])
            self._limit_regions(max(len(self.regions), self._opcodes / _MOST_OPCODES))
            self.regions[-1][POLYPHONY] = list(self._header_limits())

    def _limit_regions(self, count: float) -> None:
        enforce(self._file.session.limits, "regions", count, "the file comes to {} regions")

    def _header_limits(self) -> Iterator[VoiceLimit]:
        """Yields the `polyphony` limit of each header that encloses the current region.

        Where a `group` opcode is in force, the limit is stored in `group_limits` instead.
        """
        group = 0
        for level in self._levels:
            group = level.get(GROUP, group)
            if POLYPHONY in level and group:
                self.group_limits[group] = level[POLYPHONY]
            elif POLYPHONY in level:
                yield level[POLYPHONY]

    def _set(self, opcode: Opcode, settings: Settings) -> None:
        name = opcodes.name_of(opcode.name)
        if name is None or (name == POLYPHONY and opcode.value.startswith("legato")):
            if opcodes.would_be_heard(opcode.name, opcode.value):
                self._not_played.setdefault(opcode.name, opcode.span)
            if opcode.name.startswith(("on_lo", "on_hi", "start_lo", "start_hi")):
                settings[Name("hikey")] = _UNDEFINED_KEY  # No note triggers this region.
            return
        value = self._value(name, opcode)
        if value is None:
            return
        if name.base in ("set_cc", "set_hdcc"):
            self.initial[name.number] = value * (127 if name.base == "set_hdcc" else 1)
        elif name.base == "sw_default":
            self.initial[LAST_SWITCH] = value
        elif name.base == "key" and value == _UNDEFINED_KEY:
            settings[Name("hikey")] = value
        elif name.base == "key":
            settings.update(dict.fromkeys(map(Name, ("lokey", "hikey", "pitch_keycenter")), value))
        else:
            settings[name] = value

    def _value(self, name: Name, opcode: Opcode) -> Any:
        """Reads an opcode's value, or warns and gives None if it is malformed."""
        text, base = opcode.value, name.base if name.role == "value" else ""
        if base == "sample":
            folder = "" if text.startswith("*") else self._control.get(Name("default_path"), "")
            return SampleName(folder + text, opcode.span)
        if base == "default_path" or (base, text) == ("pitch_keycenter", "sample"):
            return text
        if base in CHOICES:
            if text.lower() in CHOICES[base]:
                return text.lower()
            meant = closest(text, CHOICES[base])
            hint = f"did you mean `{meant}`?" if meant else f"use {choices(CHOICES[base])}"
        elif base in KEYS:
            if (key := opcodes.key_in(text)) is not None:
                octaves, keys = (
                    self._control.get(Name(f"{n}_offset"), 0) for n in ("octave", "note")
                )
                return key if key == _UNDEFINED_KEY else key + 12 * octaves + keys
            hint = "it must be a key, such as `60` or `c4`"
        elif (number := opcodes.number_in(text)) is not None:
            return VoiceLimit(number) if base == "polyphony" else number
        else:
            hint = "it must be a number"
        hint = "no `#define` before it gives that name" if "$" in text else hint
        message = f"{quote(opcode.name)} cannot be {quote(text)}, so it is passed over"
        self._file.warn("bad-opcode", message, opcode.span, hint)
        return None

    def _warn_of_what_is_not_played(self) -> None:
        if names := list(self._not_played):
            listed = ", ".join(map(quote, names[:_MOST_LISTED]))
            more = f", and {len(names) - _MOST_LISTED} more" if names[_MOST_LISTED:] else ""
            self._file.warn(
                "ignored-opcodes", f"not played: {listed}{more}", self._not_played[names[0]]
            )
