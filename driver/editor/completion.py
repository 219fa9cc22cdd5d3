"""Completes the text at the cursor, judging from the tokens before it."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Literal, NamedTuple, TypeVar

from itmoc.compiler.frontends.loops.checks.binding import Binding
from itmoc.compiler.frontends.loops.checks.names import ScoreFile, TokenRef, is_name
from itmoc.compiler.frontends.loops.checks.scope import Scope
from itmoc.compiler.frontends.loops.cursor import OPENERS
from itmoc.compiler.frontends.loops.keys import (
    CALL_KEYS,
    OVER,
    PASSAGE_KEYS,
    PATTERN_KEYS,
    units_for,
)
from itmoc.compiler.frontends.loops.lexer import CALLEE, EQUALS
from itmoc.compiler.frontends.loops.lookahead import NOTE_KINDS
from itmoc.compiler.frontends.loops.syntax import CLAUSES, Form, Passage, Pattern, Section, Setting
from itmoc.compiler.numerals import QUOTIENT
from itmoc.editor.analysis import Analysis
from itmoc.editor.hover import explain, spec_of
from itmoc.editor.workspace import LOOPS_SUFFIXES
from itmoc.files.paths import names_in
from itmoc.ir.declarations.banks import SoundFont
from itmoc.ir.declarations.base import Declaration, Param, help_of, name_of
from itmoc.ir.declarations.general_midi import DRUMS
from itmoc.ir.declarations.spelling import quoted
from itmoc.ir.declarations.waves import Preset
from itmoc.ir.movable import movable_keys
from itmoc.ir.units import hertz, pitch_name
from itmoc.support.text import Document, Span
from itmoc.support.wording import plural

_Enclosing = TypeVar("_Enclosing", Section, Pattern)
_PIANO = range(21, 109)


class Completion(NamedTuple):
    text: str
    kind: Literal["keyword", "key", "choice", "type", "instrument", "pattern", "file"]
    help: str = ""


def complete(analysis: Analysis, offset: int) -> tuple[Span, list[Completion]]:
    """Returns the span of the word that is being typed, and the completions for it."""
    document, file = analysis.document, analysis.file
    if not (file and analysis.checked) or any(
        start < offset <= end for start, end in file.syntax.tokens.comments()
    ):
        return Span(document, offset, offset), []
    tokens = file.syntax.tokens
    at, start = tokens.count_before(offset), offset
    if at and offset <= tokens.offsets(at - 1)[1] and tokens.kinds[at - 1] != EQUALS:
        at, start = at - 1, tokens.offsets(at - 1)[0]
    line = tokens.count_before(document.line_starts[document.place(start)[0] - 1])
    completer = _Completer(analysis, file, analysis.checked.scope, at, line)
    if at > line and tokens.keyword(at - 1) == "include" and at - 1 == line:
        end = tokens.offsets(at)[1] if start < offset else offset
        return Span(document, start, end), list(_files(document, document.text[start:offset]))
    return Span(document, start, offset), list(completer.completions(document.text[start:offset]))


class _Completer:
    """Lists completions for the token `at`, whose line starts with the token `line`."""

    def __init__(
        self, analysis: Analysis, file: ScoreFile, scope: Scope, at: int, line: int
    ) -> None:
        self.analysis, self.file, self.scope = analysis, file, scope
        self.tokens, self.at, self.line = file.syntax.tokens, at, line

    def completions(self, typed: str) -> Iterator[Completion]:
        syntax, at = self.file.syntax, self.at
        if at >= 2 and self.tokens.kinds[at - 1] == EQUALS and self.line < at:
            role = self.analysis.roles(self.file).get(at - 2)
            if role and role.spec is CALL_KEYS["on"]:
                yield from self.instruments()
            elif role and (spec := spec_of(TokenRef(self.file, at - 2), role, self.scope)):
                yield from (
                    self.presets(spec.name)
                    or self.channels(spec.name, typed)
                    or _values(spec, typed)
                )
        elif pattern := self.enclosing(syntax.patterns):
            yield from self.in_pattern(pattern, typed)
        elif section := self.enclosing(syntax.sections):
            yield from self.in_section(section)
        elif not at or self.tokens.keyword(at - 1) != "bpm":
            yield from _keywords(*(word for word in OPENERS if word != "bpm" or not syntax.tempos))

    def presets(self, key: str) -> list[Completion]:
        """Lists the programs or the banks in the file of the `soundfont` instrument at hand."""
        section = self.enclosing(self.file.syntax.instruments)
        name = self.tokens.texts[section.name] if section and section.name is not None else ""
        instrument = self.scope.instruments.get(name)
        if not (instrument and isinstance(wave := instrument.wave, SoundFont)):
            return []
        names = wave.file.names
        if key == "bank":
            counts = Counter(slot.bank for slot in names).items()
            return [Completion(str(bank), "choice", plural(n, "preset")) for bank, n in counts]
        own = [slot for slot in names if key == "program" and slot.bank == wave.slot.bank]
        return [Completion(str(slot.program), "choice", names[slot]) for slot in own]

    def channels(self, key: str, typed: str = "") -> list[Completion]:
        """Lists the names that can follow `to=` or `by=`, or nothing for any other key."""
        if key == "by" and "." in typed:
            return [
                each._replace(text=f"{typed.partition('.')[0]}.{each.text}") for each in _drums()
            ]
        names = {"to": list(self.scope.buses), "by": list(self.scope.instruments)}.get(key, [])
        return [Completion(name, "instrument") for name in names]

    def enclosing(self, sections: list[_Enclosing]) -> _Enclosing | None:
        for section in sections:
            closed = self.tokens.keyword(section.extent[-1]) == "end"
            if section.extent.start < self.at <= section.extent.stop - closed:
                return section
        return None

    def in_section(self, section: Section) -> Iterator[Completion]:
        at, catalogue = self.at, self.analysis.catalogue
        role = self.tokens.keyword(at - 1)
        field = at - section.extent.start
        if section.role != "master" and field == 1:
            return  # The name is the user's to choose.
        if section.role == "instrument" and field == 2:
            yield from _declared(catalogue.waves.known())
        elif role == "send" and self.tokens.kinds[at - 2] != EQUALS:
            yield from self.channels("to")
        elif role in CLAUSES and self.tokens.kinds[at - 2] != EQUALS:
            known = catalogue.names_for(role).known().items()
            yield from _declared(
                {name: kind for name, kind in known if not issubclass(kind, Preset)}
            )
        else:
            others = [
                item for item in section.items if not (isinstance(item, Setting) and item.key == at)
            ]
            binding = Binding(section._replace(items=others), self.tokens, catalogue)
            owners = chain(*binding.takers_at(at))
            yield from _keys({key: spec for o in owners for key, spec in o.unset.items()})
            has_voices = binding.layers and not binding.layers[0].wave.is_preset
            clauses = ["effect"] if section.role == "master" else ["effect", "send"]
            yield from _keywords(*(CLAUSES if has_voices else clauses), "end")

    def in_pattern(self, pattern: Pattern, typed: str) -> Iterator[Completion]:
        field, line = self.at - self.line, self.line
        if line <= pattern.extent.start:
            if self.at - pattern.extent.start == 2:
                yield from _keywords("resolution")
            elif pattern.resolution is not None and self.at > pattern.resolution:
                yield from self.unused(PATTERN_KEYS)
        elif field == 0:
            yield from _keywords("then", "end")
        elif field == 1:
            yield from self.names(pattern)
        elif self.tokens.kinds[line + 1] == CALLEE:
            yield from self.unused(CALL_KEYS)
        elif passage := self.passage_before(pattern):
            yield from self.unused(PASSAGE_KEYS[passage])
        elif field == 2 or self.tokens.kinds[line + 3 : line + 4] == EQUALS:
            yield from self.after_a_name(self.tokens.texts[line + 1], typed, is_change=field > 2)

    def passage_before(self, pattern: Pattern) -> Form | None:
        """Gives the form of the complete note, line or melody that the cursor follows, if any."""
        for each in pattern.body:
            if isinstance(each, Passage) and each.fields.start == self.line:
                return each.form if self.at >= each.fields.stop else None
        is_note = NOTE_KINDS.fits(self.tokens.kinds, self.line)
        return "note" if is_note and self.at >= self.line + len(NOTE_KINDS) else None

    def instruments(self) -> Iterator[Completion]:
        for name, instrument in self.scope.instruments.items():
            yield Completion(name, "instrument", name_of(instrument.wave) if instrument else "")

    def names(self, pattern: Pattern) -> Iterator[Completion]:
        yield from self.instruments()
        yield from (Completion(name, "instrument", "bus") for name in self.scope.buses)
        for name, place in self.scope.pattern_places.items():
            if place == TokenRef(self.file, pattern.name or 0):
                break
            if is_name(name):
                yield Completion(f"@{name}", "pattern", "pattern")
        yield Completion("master", "keyword", "the mix, to change its tempo, volume or effects")

    def after_a_name(self, name: str, typed: str, *, is_change: bool) -> Iterator[Completion]:
        instrument = self.scope.instruments.get(name)
        if not is_change and (instrument or name not in ("master", *self.scope.buses)):
            chord_so_far = typed[: max(typed.rfind("+"), typed.rfind(">")) + 1]
            keys = _drums() if instrument and instrument.is_kit else _pitches()
            yield from (each._replace(text=chord_so_far + each.text) for each in keys)
            yield from _keywords("chords", "melo")
        if owner := self.scope.master if name == "master" else self.scope.channel(name):
            specs = {written: key.spec for written, key in movable_keys(owner).items()}
            yield from self.unused(specs | ({OVER.name: OVER} if is_change else {}))

    def unused(self, specs: Mapping[str, Param]) -> Iterator[Completion]:
        tokens, before = self.tokens, range(self.line, self.at)
        given = {tokens.texts[i].lower() for i in before if not tokens.keyword(i)}
        return _keys({key: spec for key, spec in specs.items() if key not in given})


def _values(spec: Param, typed: str) -> Iterator[Completion]:
    yield from (Completion(choice, "choice") for choice in spec.choices)
    if spec.kind == "pitch":
        yield from _pitches()
    elif spec.kind == "meter":
        yield from (Completion(meter, "choice") for meter in ("4/4", "3/4", "2/4", "6/8", "12/8"))
    elif number := QUOTIENT.match(typed):
        yield from (Completion(number[0] + unit.spelling, "choice") for unit in units_for(spec))


def _files(document: Document, typed: str) -> Iterator[Completion]:
    """Lists the scores and folders that continue a half-typed path."""
    inner = typed.lstrip("\"'")
    inner = inner[: inner.rfind("/") + 1]
    folder = os.path.join(document.folder or "", inner)
    for name in names_in(folder) if document.folder else ():
        path = os.path.join(folder, name)
        is_score = name.lower().endswith(LOOPS_SUFFIXES) and os.path.realpath(path) != document.path
        if is_score or (os.path.isdir(path) and not name.startswith(".")):
            yield Completion(quoted(inner + name + ("" if is_score else "/")), "file")


def _keywords(*words: str) -> Iterator[Completion]:
    return (Completion(word, "keyword") for word in words)


def _keys(specs: Mapping[str, Param]) -> Iterator[Completion]:
    return (Completion(f"{key}=", "key", explain(spec)) for key, spec in specs.items())


def _declared(kinds: Mapping[str, type[Declaration]]) -> Iterator[Completion]:
    return (Completion(name, "type", help_of(kind)) for name, kind in kinds.items())


def _pitches() -> Iterator[Completion]:
    return (Completion(pitch_name(key), "choice", f"{hertz(key):.2f} Hz") for key in _PIANO)


def _drums() -> Iterator[Completion]:
    return (Completion(name, "choice", f"drum key {key}") for name, key in DRUMS.items())
