"""Names: where they are declared and used, across files, and renaming them."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from itmoc.compiler.frontends.loops.checks import Program
from itmoc.compiler.frontends.loops.checks.names import Place, is_name
from itmoc.editor.analysis import Analysis
from itmoc.editor.workspace import Workspace
from itmoc.support.text import Span
from itmoc.support.wording import quote


class Symbol(NamedTuple):
    kind: str
    name: str
    declaration: Place | None


class Refusal(Exception):
    """Says why a name cannot be changed."""


def symbol_at(analysis: Analysis, offset: int) -> Symbol | None:
    found = analysis.token_at(offset)
    if not (found and analysis.program) or found[1].kind not in ("instrument", "pattern"):
        return None
    place, role = found
    name = _name(place, role.kind)
    return Symbol(role.kind, name, _declarations(analysis.program, role.kind).get(name))


def definition(analysis: Analysis, offset: int) -> Span | None:
    """Of a name, or the start of the file that an `include` names."""
    found, symbol = analysis.token_at(offset), symbol_at(analysis, offset)
    if symbol and symbol.declaration:
        return _name_span(symbol.declaration)
    if not (found and analysis.program):
        return None
    document = analysis.program.links.get((analysis.document, found[0].token))
    return Span(document, 0, 0) if document else None


def references(
    workspace: Workspace, analysis: Analysis, offset: int, *, declarations: bool
) -> list[Span]:
    symbol = symbol_at(analysis, offset)
    if not symbol:
        return []
    spans: dict[tuple[str | None, int], Span] = {}
    for score in _scores_that_see(symbol, analysis, workspace):
        for file in score.program.files if score.program else ():
            for token, role in sorted(score.roles(file).items()):
                place = Place(file, token)
                wanted = role.kind == symbol.kind and (declarations or not role.declares)
                if wanted and _name(place, role.kind) == symbol.name:
                    spans.setdefault((file.document.path, token), _name_span(place))
    return list(spans.values())


def renamable(analysis: Analysis, offset: int) -> Span | None:
    found, symbol = analysis.token_at(offset), symbol_at(analysis, offset)
    if not (found and symbol) or symbol[:2] == ("pattern", "main"):
        return None
    return _name_span(found[0])


def rename(workspace: Workspace, analysis: Analysis, offset: int, name: str) -> list[Span]:
    """The spans to put the new name in."""
    symbol = symbol_at(analysis, offset)
    if not symbol or not renamable(analysis, offset):
        raise Refusal("only instruments, and patterns other than `main`, can be renamed")
    if not is_name(name):
        raise Refusal(f"{quote(name)} is not a name: use letters, digits, `_` and `-`")
    for score in _scores_that_see(symbol, analysis, workspace):
        assert score.program
        if name != symbol.name and name in _declarations(score.program, symbol.kind):
            raise Refusal(f"another {symbol.kind} is already named {quote(name)}")
    spans = references(workspace, analysis, offset, declarations=True)
    if (symbol.kind, name) == ("instrument", "master") and any(
        _owns_a_change(span) for span in spans
    ):
        raise Refusal("in a change, `master` always means the mix")
    return spans


def _owns_a_change(span: Span) -> bool:
    return bool(re.compile(r"\s+[\w.]+\s*=").match(span.document.text, span.end))


def _scores_that_see(
    symbol: Symbol, analysis: Analysis, workspace: Workspace
) -> Iterator[Analysis]:
    """Those in which the name stands for the same declaration."""
    yield analysis
    home = symbol.declaration and symbol.declaration.file.document.path
    for other in workspace.with_includers(analysis)[1:] if home else ():
        place = other.program and _declarations(other.program, symbol.kind).get(symbol.name)
        if place and place.file.document.path == home:
            yield other


def _declarations(program: Program, kind: str) -> Mapping[str, Place]:
    return program.scope.pattern_places if kind == "pattern" else program.scope.instrument_places


def _name(place: Place, kind: str) -> str:
    return (
        place.file.pattern_name(place.token)
        if kind == "pattern"
        else place.file.values.texts[place.token]
    )


def _name_span(place: Place) -> Span:
    span = place.span
    return span._replace(start=span.start + span.text.startswith("@"))
