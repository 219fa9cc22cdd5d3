"""What each token of a score is there for. The editor's features all start from this."""

from collections.abc import Iterator
from typing import NamedTuple

from itmoc.compiler.frontends.loops.checks import BPM
from itmoc.compiler.frontends.loops.instruments import bind
from itmoc.compiler.frontends.loops.lexer import CALLEE, NUMERAL, Tokens
from itmoc.compiler.frontends.loops.patterns import CALL_KEYS, LENGTH, RESOLUTION, START, VELOCITY
from itmoc.compiler.frontends.loops.syntax import (
    Block,
    Broken,
    EffectUse,
    MeloLine,
    NoteRun,
    Pattern,
    PatternCall,
    Setting,
    Syntax,
)
from itmoc.ir.declarations.base import Declaration, Param
from itmoc.ir.declarations.catalogue import Catalogue


class Role(NamedTuple):
    kind: str
    """`keyword`, `instrument`, `pattern`, `type`, `effect`, `key`, `value` or `pitch`."""
    spec: Param | None = None
    declaration: type[Declaration] | None = None
    within: Pattern | None = None
    declares: bool = False


_KEYWORD = Role("keyword")
_Roles = Iterator[tuple[int | None, Role]]


def roles_of(syntax: Syntax, catalogue: Catalogue) -> dict[int, Role]:
    tokens = syntax.tokens
    found: dict[int | None, Role] = {}
    for tempo in syntax.tempos:
        found |= {tempo.keyword: Role("keyword", BPM), tempo.value: Role("value", BPM)}
    for block in syntax.instruments + syntax.masters:
        found.update(_block(block, tokens, catalogue, master=block in syntax.masters))
    for pattern in syntax.patterns:
        found.update(_pattern(pattern, tokens))
    return {token: role for token, role in found.items() if token is not None}


def _ends(extent: range, tokens: Tokens) -> _Roles:
    yield extent[0], _KEYWORD
    if tokens.keyword(extent[-1]) == "end":
        yield extent[-1], _KEYWORD


def _setting(setting: Setting, spec: Param | None) -> _Roles:
    yield setting.key, Role("key", spec)
    for token in setting.value:
        yield token, Role("pitch" if spec and spec.kind == "pitch" else "value", spec)


def _block(block: Block, tokens: Tokens, catalogue: Catalogue, *, master: bool) -> _Roles:
    binding = bind(block, tokens, catalogue, master=master)
    if not master:
        yield block.name, Role("instrument", declares=True)
        yield block.type, Role("type", declaration=binding.own[1].kind)
    for owner in binding.effects:
        yield owner.token, Role("effect", declaration=owner.kind)
    yield from ((item.keyword, _KEYWORD) for item in block.items if isinstance(item, EffectUse))
    for owner in binding.own + binding.effects:
        for key, setting in owner.settings.items():
            yield from _setting(setting, owner.params[key])
    for setting, _ in binding.unbound:
        yield from _setting(setting, None)
    yield from _ends(block.extent, tokens)


def _pattern(pattern: Pattern, tokens: Tokens) -> _Roles:
    yield from _ends(pattern.extent, tokens)
    yield pattern.name, Role("pattern", declares=True)
    yield pattern.resolution, Role("value", RESOLUTION)
    if pattern.name is not None and tokens.keyword(pattern.name + 1) == "resolution":
        yield pattern.name + 1, Role("keyword", RESOLUTION)

    start, length, velocity = (
        Role("value", spec, within=pattern) for spec in (START, LENGTH, VELOCITY)
    )
    note = (start, Role("instrument"), Role("pitch"), length, velocity)
    for statement in pattern.body:
        match statement:
            case NoteRun(extent):
                yield from ((token, note[i % len(note)]) for i, token in enumerate(extent))
            case MeloLine():
                roles = (start, note[1], _KEYWORD, Role("value"), velocity)
                yield from enumerate(roles, statement.start)
            case PatternCall():
                yield statement.start, start
                yield statement.callee, Role("pattern")
                for setting in statement.settings:
                    yield from _setting(setting, CALL_KEYS.get(tokens.texts[setting.key].lower()))
            case Broken(extent) if tokens.kinds[extent[0]] == NUMERAL:
                yield from zip(extent, note, strict=False)
                yield from ((i, Role("pattern")) for i in extent if tokens.kinds[i] == CALLEE)
