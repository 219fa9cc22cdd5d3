"""What can come next at the cursor, judged from the tokens before it."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, TypeVar

from itmoc.compiler.frontends.loops.checks.binding import Binding
from itmoc.compiler.frontends.loops.checks.names import Place, ScoreFile, is_name
from itmoc.compiler.frontends.loops.checks.scope import Scope
from itmoc.compiler.frontends.loops.cursor import OPENERS
from itmoc.compiler.frontends.loops.keys import CALL_KEYS, OVER, PATTERN_KEYS, units_for
from itmoc.compiler.frontends.loops.lexer import CALLEE, EQUALS
from itmoc.compiler.frontends.loops.syntax import Block, Pattern, Setting
from itmoc.compiler.numerals import QUOTIENT
from itmoc.editor.analysis import Analysis
from itmoc.editor.hover import explain, spec_of
from itmoc.files.paths import names_in
from itmoc.ir.declarations.banks import SoundFont
from itmoc.ir.declarations.base import Declaration, Param, help_of, name_of
from itmoc.ir.declarations.general_midi import DRUMS
from itmoc.ir.declarations.spelling import quoted
from itmoc.ir.movable import movable_keys
from itmoc.ir.units import hertz, pitch_name
from itmoc.support.text import Document, Span
from itmoc.support.wording import plural

_B = TypeVar("_B", Block, Pattern)
_PIANO = range(21, 109)


class Offer(NamedTuple):
    text: str
    kind: Literal["keyword", "key", "choice", "type", "instrument", "pattern", "file"]
    help: str = ""


def complete(analysis: Analysis, offset: int) -> tuple[Span, list[Offer]]:
    """The text that is being typed, and what could stand in its place."""
    document, file = analysis.document, analysis.file
    if not (file and analysis.program) or any(
        start < offset <= end for start, end in file.syntax.tokens.comments()
    ):
        return Span(document, offset, offset), []
    tokens = file.syntax.tokens
    at, start = tokens.count_before(offset), offset
    if at and offset <= tokens.place(at - 1)[1] and tokens.kinds[at - 1] != EQUALS:
        at, start = at - 1, tokens.place(at - 1)[0]
    line = tokens.count_before(document.line_starts[document.place(start)[0] - 1])
    completer = _Completer(analysis, file, analysis.program.scope, at, line)
    if at > line and tokens.keyword(at - 1) == "include" and at - 1 == line:
        end = tokens.place(at)[1] if start < offset else offset
        return Span(document, start, end), list(_files(document, document.text[start:offset]))
    return Span(document, start, offset), list(completer.offers(document.text[start:offset]))


class _Completer:
    """`at` is the token that the cursor stands for, and `line` the first token of its line."""

    def __init__(
        self, analysis: Analysis, file: ScoreFile, scope: Scope, at: int, line: int
    ) -> None:
        self.analysis, self.file, self.scope = analysis, file, scope
        self.tokens, self.at, self.line = file.syntax.tokens, at, line

    def offers(self, typed: str) -> Iterator[Offer]:
        syntax, at = self.file.syntax, self.at
        if at >= 2 and self.tokens.kinds[at - 1] == EQUALS and self.line < at:
            role = self.analysis.roles(self.file).get(at - 2)
            if role and (spec := spec_of(Place(self.file, at - 2), role, self.scope)):
                yield from self.presets(spec.name) or _values(spec, typed)
        elif pattern := self.around(syntax.patterns):
            yield from self.in_pattern(pattern, typed)
        elif block := self.around(syntax.instruments + syntax.masters):
            yield from self.in_block(block, master=block in syntax.masters)
        elif not at or self.tokens.keyword(at - 1) != "bpm":
            yield from _keywords(*(word for word in OPENERS if word != "bpm" or not syntax.tempos))

    def presets(self, key: str) -> list[Offer]:
        """The programs or the banks that a `soundfont` instrument's own file has."""
        block = self.around(self.file.syntax.instruments)
        name = self.tokens.texts[block.name] if block and block.name is not None else ""
        instrument = self.scope.instruments.get(name)
        if not (instrument and isinstance(wave := instrument.wave, SoundFont)):
            return []
        names = wave.file.names
        if key == "bank":
            counts = Counter(slot.bank for slot in names)
            return [Offer(str(bank), "choice", plural(n, "preset")) for bank, n in counts.items()]
        own = [slot for slot in names if key == "program" and slot.bank == wave.slot.bank]
        return [Offer(str(slot.program), "choice", names[slot]) for slot in own]

    def around(self, blocks: list[_B]) -> _B | None:
        for block in blocks:
            closed = self.tokens.keyword(block.extent[-1]) == "end"
            if block.extent.start < self.at <= block.extent.stop - closed:
                return block
        return None

    def in_block(self, block: Block, *, master: bool) -> Iterator[Offer]:
        at, catalogue = self.at, self.analysis.catalogue
        if not master and at - block.extent.start <= 2:
            yield from _declared(catalogue.waves.known()) if at - block.extent.start == 2 else ()
        elif self.tokens.keyword(at - 1) == "effect":
            yield from _declared(catalogue.effects.known())
        else:
            others = [
                item for item in block.items if not (isinstance(item, Setting) and item.key == at)
            ]
            binding = Binding(block._replace(items=others), self.tokens, catalogue, master=master)
            owners = [owner for owner in binding.effects if owner.token < at][-1:] + binding.own
            yield from _keys(
                {
                    key: spec
                    for o in owners
                    for key, spec in o.params.items()
                    if key not in o.settings
                }
            )
            yield from _keywords("effect", "end")

    def in_pattern(self, pattern: Pattern, typed: str) -> Iterator[Offer]:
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
        elif field == 2 or self.tokens.kinds[line + 3 : line + 4] == EQUALS:
            yield from self.after_a_name(self.tokens.texts[line + 1], typed, is_change=field > 2)

    def names(self, pattern: Pattern) -> Iterator[Offer]:
        for name, instrument in self.scope.instruments.items():
            yield Offer(name, "instrument", name_of(instrument.wave) if instrument else "")
        for name, place in self.scope.pattern_places.items():
            if place == Place(self.file, pattern.name or 0):
                break
            if is_name(name):
                yield Offer(f"@{name}", "pattern", "pattern")
        yield Offer("master", "keyword", "the mix, to change its tempo, volume or effects")

    def after_a_name(self, name: str, typed: str, *, is_change: bool) -> Iterator[Offer]:
        instrument = self.scope.instruments.get(name)
        if not is_change and (instrument or name != "master"):
            chord_so_far = typed[: max(typed.rfind("+"), typed.rfind(">")) + 1]
            keys = _drums() if instrument and instrument.is_kit else _pitches()
            yield from (offer._replace(text=chord_so_far + offer.text) for offer in keys)
            yield from _keywords("melo")
        if owner := self.scope.master if name == "master" else instrument:
            specs = {written: key.spec for written, key in movable_keys(owner).items()}
            yield from self.unused(specs | ({OVER.name: OVER} if is_change else {}))

    def unused(self, specs: Mapping[str, Param]) -> Iterator[Offer]:
        given = {
            self.tokens.texts[i].lower()
            for i in range(self.line, self.at)
            if not self.tokens.keyword(i)
        }
        return _keys({key: spec for key, spec in specs.items() if key not in given})


def _values(spec: Param, typed: str) -> Iterator[Offer]:
    yield from (Offer(choice, "choice") for choice in spec.choices)
    if spec.kind == "pitch":
        yield from _pitches()
    elif spec.kind == "meter":
        yield from (Offer(meter, "choice") for meter in ("4/4", "3/4", "2/4", "6/8", "12/8"))
    elif number := QUOTIENT.match(typed):
        yield from (Offer(number[0] + unit.spelling, "choice") for unit in units_for(spec))


def _files(document: Document, typed: str) -> Iterator[Offer]:
    """Those in the folder that the path has got to."""
    inner = typed.lstrip("\"'")
    inner = inner[: inner.rfind("/") + 1]
    folder = os.path.join(document.folder or "", inner)
    for name in names_in(folder) if document.folder else ():
        path = os.path.join(folder, name)
        is_score = (
            name.lower().endswith((".loops", ".txt")) and os.path.realpath(path) != document.path
        )
        if is_score or (os.path.isdir(path) and not name.startswith(".")):
            yield Offer(quoted(inner + name + ("" if is_score else "/")), "file")


def _keywords(*words: str) -> Iterator[Offer]:
    return (Offer(word, "keyword") for word in words)


def _keys(specs: Mapping[str, Param]) -> Iterator[Offer]:
    return (Offer(f"{key}=", "key", explain(spec)) for key, spec in specs.items())


def _declared(kinds: Mapping[str, type[Declaration]]) -> Iterator[Offer]:
    return (Offer(name, "type", help_of(kind)) for name, kind in kinds.items())


def _pitches() -> Iterator[Offer]:
    return (Offer(pitch_name(key), "choice", f"{hertz(key):.2f} Hz") for key in _PIANO)


def _drums() -> Iterator[Offer]:
    return (Offer(name, "choice", f"drum key {key}") for name, key in DRUMS.items())
