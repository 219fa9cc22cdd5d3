"""Classifies each token of a score by its role. The editor's features all start from this."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from itmoc.compiler.frontends.loops.checks.binding import Binding
from itmoc.compiler.frontends.loops.checks.values import key_of_setting
from itmoc.compiler.frontends.loops.keys import (
    CALL_KEYS,
    LENGTH,
    OVER,
    PASSAGE_KEYS,
    PATTERN_KEYS,
    RESOLUTION,
    START,
    VELOCITY,
)
from itmoc.compiler.frontends.loops.lexer import CALLEE, Tokens
from itmoc.compiler.frontends.loops.lookahead import A_START
from itmoc.compiler.frontends.loops.syntax import (
    BadStatement,
    ChangeLine,
    NoteRun,
    Passage,
    Pattern,
    PatternCall,
    Section,
    Setting,
    Syntax,
)
from itmoc.ir.declarations.base import Declaration, Param, params_of
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.declarations.routing import Duck
from itmoc.ir.instrument import Common
from itmoc.ir.movable import BPM


class Role(NamedTuple):
    kind: str
    """One of keyword, instrument, pattern, type, effect, key, value, pitch, line and path.

    The name of a bus has the kind `instrument`, since the two share their names.
    """
    spec: Param | None = None
    declaration: type[Declaration] | None = None
    within: Pattern | None = None
    declares: bool = False
    change: ChangeLine | None = None
    """The change that a key or a value is in. Its key's range depends on the whole score."""
    passage: Passage | None = None
    """The statement that a line's quoted items are in."""


_KEYWORD = Role("keyword")
_NAMING_KEYS = params_of(Common)["to"], params_of(Duck)["by"], CALL_KEYS["on"]
_Roles = Iterator[tuple[int | None, Role]]


def roles_of(syntax: Syntax, catalogue: Catalogue) -> dict[int, Role]:
    tokens = syntax.tokens
    found: dict[int | None, Role] = {}
    for include in syntax.includes:
        found |= {include.keyword: _KEYWORD, include.path: Role("path")}
    for tempo in syntax.tempos:
        found |= {tempo.keyword: Role("keyword", BPM), tempo.value: Role("value", BPM)}
    for section in syntax.sections:
        binding = Binding(section, tokens, catalogue)
        found.update(_section(section, binding, tokens))
    for pattern in syntax.patterns:
        found.update(_pattern(pattern, tokens))
    return {token: role for token, role in found.items() if token is not None}


def _ends(extent: range, tokens: Tokens) -> _Roles:
    yield extent[0], _KEYWORD
    if tokens.keyword(extent[-1]) == "end":
        yield extent[-1], _KEYWORD


def _setting(setting: Setting, role: Role) -> _Roles:
    yield setting.key, role
    kind = "pitch" if role.spec and role.spec.kind == "pitch" else "value"
    kind = "instrument" if role.spec in _NAMING_KEYS else kind
    yield from ((token, role._replace(kind=kind)) for token in setting.value)


def _section(section: Section, binding: Binding, tokens: Tokens) -> _Roles:
    yield section.name, Role("instrument", declares=True)
    if section.type is not None:
        yield section.type, Role("type", declaration=binding.layers[0].wave.kind)
    for owner in binding.clauses:
        assert owner.clause
        kind = {"layer": "type", "send": "instrument"}.get(owner.clause.role, "effect")
        yield owner.token, Role(kind, declaration=None if kind == "instrument" else owner.kind)
        yield owner.clause.keyword, _KEYWORD
    for owner in binding.owners:
        for key, setting in owner.settings.items():
            yield from _setting(setting, Role("key", owner.params[key]))
    for setting, _ in binding.unbound:
        yield from _setting(setting, Role("key"))
    yield from _ends(section.extent, tokens)


def _pattern(pattern: Pattern, tokens: Tokens) -> _Roles:
    def settings(
        written: list[Setting], specs: Mapping[str, Param], change: ChangeLine | None = None
    ) -> _Roles:
        for setting in written:
            spec = specs.get(key_of_setting(setting, tokens))
            yield from _setting(setting, Role("key", spec, within=pattern, change=change))

    yield from _ends(pattern.extent, tokens)
    yield pattern.name, Role("pattern", declares=True)
    yield pattern.resolution, Role("value", RESOLUTION)
    if pattern.name is not None and tokens.keyword(pattern.name + 1) == "resolution":
        yield pattern.name + 1, Role("keyword", RESOLUTION)
    yield from settings(pattern.settings, PATTERN_KEYS)

    start, length, velocity = (
        Role("value", spec, within=pattern) for spec in (START, LENGTH, VELOCITY)
    )
    instrument = Role("instrument")
    note = (start, instrument, Role("pitch"), length, velocity)
    for statement in pattern.body:
        match statement:
            case NoteRun(extent):
                yield from ((token, note[i % len(note)]) for i, token in enumerate(extent))
            case Passage(form, fields):
                music = Role(
                    "value" if form == "melo" else "line", within=pattern, passage=statement
                )
                worded = (start, instrument, *[_KEYWORD] * (form != "line"), music, velocity)
                yield from zip(fields, note if form == "note" else worded, strict=True)
                yield from settings(statement.settings, PASSAGE_KEYS[form])
            case PatternCall():
                yield statement.start, start
                yield statement.callee, Role("pattern")
                yield from settings(statement.settings, CALL_KEYS)
            case ChangeLine():
                yield statement.start, start
                is_master = tokens.keyword(statement.owner) == "master"
                yield statement.owner, _KEYWORD if is_master else instrument
                yield from settings(statement.settings, {OVER.name: OVER}, statement)
            case BadStatement(extent) if tokens.kinds[extent[0]] in A_START:
                yield from zip(extent, note, strict=False)
                yield from ((i, Role("pattern")) for i in extent if tokens.kinds[i] == CALLEE)
