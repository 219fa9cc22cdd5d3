"""Finds where names are declared and used, across files, and renames them."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from itmoc.compiler.frontends.loops.checks import CheckedScore
from itmoc.compiler.frontends.loops.checks.names import TokenRef, is_name
from itmoc.compiler.frontends.loops.lexer import unquoted
from itmoc.editor.analysis import Analysis
from itmoc.editor.roles import Role
from itmoc.editor.workspace import Workspace
from itmoc.support.text import Span
from itmoc.support.wording import quote


class Symbol(NamedTuple):
    kind: str
    name: str
    declaration: TokenRef | None


class RenameError(Exception):
    """The reason why a name cannot be changed."""


def symbol_at(analysis: Analysis, offset: int) -> Symbol | None:
    found = analysis.token_at(offset)
    if not (found and analysis.checked):
        return None
    kind = _kind(*found, analysis.checked)
    if kind not in ("instrument", "pattern"):
        return None
    name = _name(found[0], kind)
    return Symbol(kind, name, _declarations(analysis.checked, kind).get(name))


def definition(analysis: Analysis, offset: int) -> Span | None:
    """Finds the declaration of the name at an offset, or the file that an `include` names."""
    found, symbol = analysis.token_at(offset), symbol_at(analysis, offset)
    if symbol and symbol.declaration:
        return _name_span(symbol.declaration)
    if not (found and analysis.checked):
        return None
    document = analysis.checked.links.get((analysis.document, found[0].token))
    return Span(document, 0, 0) if document else None


def references(
    workspace: Workspace, analysis: Analysis, offset: int, *, declarations: bool
) -> list[Span]:
    symbol = symbol_at(analysis, offset)
    if not symbol:
        return []
    spans: dict[tuple[str | None, int], Span] = {}
    for score in _scores_that_see(symbol, analysis, workspace):
        assert score.checked
        for file in score.checked.files:
            for token, role in sorted(score.roles(file).items()):
                place = TokenRef(file, token)
                wanted = _kind(place, role, score.checked) == symbol.kind
                wanted = wanted and (declarations or not role.declares)
                if wanted and _name(place, symbol.kind) == symbol.name:
                    spans.setdefault((file.document.path, token), _name_span(place))
    return list(spans.values())


def renamable(analysis: Analysis, offset: int) -> Span | None:
    found, symbol = analysis.token_at(offset), symbol_at(analysis, offset)
    if not (found and symbol) or symbol[:2] == ("pattern", "main"):
        return None
    return _name_span(found[0])


def rename(workspace: Workspace, analysis: Analysis, offset: int, name: str) -> list[Span]:
    """Checks that a rename is possible, and returns the spans to put the new name in."""
    symbol = symbol_at(analysis, offset)
    if not symbol or not renamable(analysis, offset):
        raise RenameError("only instruments, buses, and patterns other than `main`, can be renamed")
    if not is_name(name):
        raise RenameError(f"{quote(name)} is not a name: use letters, digits, `_` and `-`")
    for score in _scores_that_see(symbol, analysis, workspace):
        assert score.checked
        if name != symbol.name and name in _declarations(score.checked, symbol.kind):
            raise RenameError(f"another {symbol.kind} is already named {quote(name)}")
    spans = references(workspace, analysis, offset, declarations=True)
    if (symbol.kind, name) == ("instrument", "master") and any(map(_owns_a_change, spans)):
        raise RenameError("in a change, `master` always means the mix")
    return spans


def _owns_a_change(span: Span) -> bool:
    return bool(re.compile(r"\s+[\w.]+\s*=").match(span.document.text, span.end))


def _scores_that_see(
    symbol: Symbol, analysis: Analysis, workspace: Workspace
) -> Iterator[Analysis]:
    """Yields the scores in which a symbol's name stands for the same declaration."""
    yield analysis
    home = symbol.declaration and symbol.declaration.file.document.path
    for other in workspace.with_includers(analysis)[1:] if home else ():
        place = other.checked and _declarations(other.checked, symbol.kind).get(symbol.name)
        if place and place.file.document.path == home:
            yield other


def _declarations(checked: CheckedScore, kind: str) -> Mapping[str, TokenRef]:
    return checked.scope.pattern_places if kind == "pattern" else checked.scope.instrument_places


def _kind(place: TokenRef, role: Role, checked: CheckedScore) -> str:
    """Gives a token's kind. A key such as `hall.gain` counts as a use of the bus that it names."""
    if role.kind == "key" and role.change:
        bus, _, key = place.span.text.partition(".")
        return "instrument" if key.lower() == "gain" and bus in checked.scope.buses else role.kind
    return role.kind


def _name(place: TokenRef, kind: str) -> str:
    file, token = place
    if kind == "pattern":
        return file.pattern_name(token)
    return unquoted(file.values.texts[token]).partition(".")[0]


def _name_span(place: TokenRef) -> Span:
    """Finds the name within a token such as `@verse`, `drums.kick` or `hall.gain`."""
    span = place.file.values.unquoted_span(range(place.token, place.token + 1))
    start = span.start + span.text.startswith("@")
    return span._replace(start=start, end=span.start + len(span.text.partition(".")[0]))
