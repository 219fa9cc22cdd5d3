"""Names: where they are declared and used, renaming them, the outline, and highlighting."""

from lsprotocol import types
from pygls.exceptions import JsonRpcInvalidParams

from itmoc.compiler.frontends.loops.lexer import NUMERAL
from itmoc.compiler.frontends.loops.syntax import Block, Pattern
from itmoc.compiler.frontends.loops.values import is_name
from itmoc.lsp.analysis import Analysis
from itmoc.support.text import Span
from itmoc.support.wording import quote

_HIGHLIGHTS = {
    "keyword": "keyword", "instrument": "variable", "pattern": "function", "type": "type",
    "effect": "macro", "key": "property", "pitch": "enumMember", "value": "string",
    "number": "number", "comment": "comment",
}  # fmt: skip
LEGEND = types.SemanticTokensLegend(list(_HIGHLIGHTS.values()), ["declaration"])


def name_span(analysis: Analysis, token: int) -> Span:
    assert analysis.syntax
    span = analysis.syntax.tokens.span(token)
    return span._replace(start=span.start + span.text.startswith("@"))


def _named(analysis: Analysis, kind: str, name: str) -> list[int]:
    texts = analysis.syntax.tokens.texts if analysis.syntax else []
    roles = analysis.roles.items()
    return sorted(
        i for i, role in roles if role.kind == kind and texts[i].removeprefix("@") == name
    )


def _symbol(analysis: Analysis, position: types.Position) -> tuple[str, str] | None:
    """The sort and the name of the instrument or pattern at the cursor."""
    token = analysis.token_at(position)
    if (
        token is None
        or not analysis.syntax
        or analysis.roles[token].kind not in ("instrument", "pattern")
    ):
        return None
    return analysis.roles[token].kind, analysis.syntax.tokens.texts[token].removeprefix("@")


def places(
    analysis: Analysis, position: types.Position, *, declarations: bool, uses: bool
) -> list[types.Location]:
    symbol = _symbol(analysis, position)
    return [
        types.Location(analysis.uri, analysis.range(name_span(analysis, token)))
        for token in (_named(analysis, *symbol) if symbol else [])
        if (declarations if analysis.roles[token].declares else uses)
    ]


def renamable(analysis: Analysis, position: types.Position) -> types.Range | None:
    token = analysis.token_at(position)
    if token is None or _symbol(analysis, position) in (None, ("pattern", "main")):
        return None
    return analysis.range(name_span(analysis, token))


def rename(analysis: Analysis, position: types.Position, name: str) -> types.WorkspaceEdit:
    symbol = _symbol(analysis, position)
    if not symbol or not renamable(analysis, position):
        raise JsonRpcInvalidParams(
            "only instruments, and patterns other than `main`, can be renamed"
        )
    if not is_name(name):
        raise JsonRpcInvalidParams(f"{quote(name)} is not a name: use letters, digits, `_` and `-`")
    if name != symbol[1] and any(
        analysis.roles[i].declares for i in _named(analysis, symbol[0], name)
    ):
        raise JsonRpcInvalidParams(f"another {symbol[0]} is already named {quote(name)}")
    found = places(analysis, position, declarations=True, uses=True)
    return types.WorkspaceEdit(
        {analysis.uri: [types.TextEdit(place.range, name) for place in found]}
    )


def outline(analysis: Analysis) -> list[types.DocumentSymbol]:
    if not analysis.syntax:
        return []
    syntax, tokens = analysis.syntax, analysis.syntax.tokens
    blocks: list[Block | Pattern] = [*syntax.instruments, *syntax.masters, *syntax.patterns]
    symbols = []
    for block in sorted(blocks, key=lambda block: block.extent.start):
        name = block.extent[0] if block.name is None else block.name
        kind, detail = types.SymbolKind.Function, "pattern"
        if isinstance(block, Block):
            kind, detail = types.SymbolKind.Object, tokens.texts[block.type] if block.type else ""
        whole, label = tokens.span(block.extent[0], block.extent[-1]), tokens.span(name)
        symbols.append(
            types.DocumentSymbol(
                tokens.texts[name], kind, analysis.range(whole), analysis.range(label), detail
            )
        )
    return symbols


def highlights(analysis: Analysis) -> types.SemanticTokens:
    if not analysis.syntax:
        return types.SemanticTokens([])
    tokens, numbers = analysis.syntax.tokens, {kind: i for i, kind in enumerate(_HIGHLIGHTS)}
    marks = [(*place, "comment", False) for place in tokens.comments()]
    for token, role in analysis.roles.items():
        kind = "number" if role.kind == "value" and tokens.kinds[token] == NUMERAL else role.kind
        marks.append((*tokens.place(token), kind, role.declares))

    data: list[int] = []
    last = types.Position(0, 0)
    for start, end, kind, declares in sorted(marks):
        here = analysis.position(start)
        column = here.character - (last.character if here.line == last.line else 0)
        length = analysis.units(analysis.document.text[start:end])
        data += here.line - last.line, column, length, numbers[kind], int(declares)
        last = here
    return types.SemanticTokens(data)
