"""What can come next at the cursor, judged from the tokens before it."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

from lsprotocol import types
from lsprotocol.types import CompletionItemKind as Kind

from itmoc.compiler.frontends.loops.cursor import OPENERS
from itmoc.compiler.frontends.loops.instruments import bind
from itmoc.compiler.frontends.loops.lexer import CALLEE, EQUALS, Tokens
from itmoc.compiler.frontends.loops.patterns import CALL_KEYS
from itmoc.compiler.frontends.loops.syntax import Block, Pattern, Setting, Syntax
from itmoc.ir.declarations.base import Declaration, Param, help_of
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.units import hertz, pitch_name
from itmoc.lsp.analysis import Analysis
from itmoc.lsp.hover import explain

_Offers = Iterator[tuple[str, Kind, str]]
"""The text, its sort, and a line of help."""
_B = TypeVar("_B", Block, Pattern)
_PIANO = range(21, 109)


def complete(analysis: Analysis, position: types.Position) -> list[types.CompletionItem]:
    if not analysis.syntax:
        return []
    tokens, offset = analysis.syntax.tokens, analysis.offset(position)
    if any(start < offset <= end for start, end in tokens.comments()):
        return []
    at, start = tokens.count_before(offset), offset
    if at and offset <= tokens.place(at - 1)[1] and tokens.kinds[at - 1] != EQUALS:
        at, start = at - 1, tokens.place(at - 1)[0]  # The word that is being typed.
    typed = types.Range(analysis.position(start), analysis.position(offset))
    line_start = analysis.document.line_starts[typed.start.line]
    return [
        types.CompletionItem(
            label=text.rstrip("="),
            kind=kind,
            detail=help,
            sort_text=f"{rank:04}",
            text_edit=types.TextEdit(typed, text),
        )
        for rank, (text, kind, help) in enumerate(
            _offers(analysis, analysis.syntax, at, tokens.count_before(line_start))
        )
    ]


def _offers(analysis: Analysis, syntax: Syntax, at: int, line: int) -> _Offers:
    """`at` is the token that the cursor stands for, and `line` the first token of its line."""
    tokens = syntax.tokens
    if at >= 2 and tokens.kinds[at - 1] == EQUALS and line < at:
        role = analysis.roles.get(at - 2)
        if role and role.spec:
            yield from ((choice, Kind.EnumMember, "") for choice in role.spec.choices)
            yield from _pitches() if role.spec.kind == "pitch" else ()
    elif pattern := _around(syntax.patterns, at, tokens):
        yield from _in_pattern(pattern, syntax, at, line)
    elif block := _around(syntax.instruments + syntax.masters, at, tokens):
        yield from _in_block(block, tokens, analysis.catalogue, at, master=block in syntax.masters)
    elif not at or tokens.keyword(at - 1) != "bpm":
        yield from _keywords(*(word for word in OPENERS if word != "bpm" or not syntax.tempos))


def _around(blocks: list[_B], at: int, tokens: Tokens) -> _B | None:
    for block in blocks:
        closed = tokens.keyword(block.extent[-1]) == "end"
        if block.extent.start < at <= block.extent.stop - closed:
            return block
    return None


def _in_block(
    block: Block, tokens: Tokens, catalogue: Catalogue, at: int, *, master: bool
) -> _Offers:
    if not master and at - block.extent.start <= 2:
        yield from _declared(catalogue.waves.known()) if at - block.extent.start == 2 else ()
    elif tokens.keyword(at - 1) == "effect":
        yield from _declared(catalogue.effects.known())
    else:
        others = [
            item for item in block.items if not (isinstance(item, Setting) and item.key == at)
        ]
        binding = bind(block._replace(items=others), tokens, catalogue, master=master)
        owners = [owner for owner in binding.effects if owner.token < at][-1:] + binding.own[::-1]
        yield from _keys(
            {key: spec for o in owners for key, spec in o.params.items() if key not in o.settings}
        )
        yield from _keywords("effect", "end")


def _in_pattern(pattern: Pattern, syntax: Syntax, at: int, line: int) -> _Offers:
    tokens = syntax.tokens
    if line <= pattern.extent.start:
        yield from _keywords("resolution") if at - pattern.extent.start == 2 else ()
    elif at == line:
        yield from _keywords("end")
    elif at == line + 1:
        for block in syntax.instruments:
            if block.name is not None:
                yield (
                    tokens.texts[block.name],
                    Kind.Variable,
                    tokens.texts[block.type] if block.type else "",
                )
        for earlier in syntax.patterns:
            if earlier.name is not None and earlier.extent.start < pattern.extent.start:
                yield f"@{tokens.texts[earlier.name]}", Kind.Function, "pattern"
    elif tokens.kinds[line + 1] == CALLEE:
        yield from _keys(
            {key: spec for key, spec in CALL_KEYS.items() if key not in tokens.texts[line:at]}
        )
    elif at == line + 2:
        yield from _pitches()
        yield from _keywords("melo")


def _keywords(*words: str) -> _Offers:
    return ((word, Kind.Keyword, "") for word in words)


def _keys(specs: Mapping[str, Param]) -> _Offers:
    return ((f"{key}=", Kind.Property, explain(spec)) for key, spec in specs.items())


def _declared(catalog: Mapping[str, type[Declaration]]) -> _Offers:
    return ((name, Kind.Class, help_of(kind)) for name, kind in catalog.items())


def _pitches() -> _Offers:
    return ((pitch_name(key), Kind.EnumMember, f"{hertz(key):.2f} Hz") for key in _PIANO)
