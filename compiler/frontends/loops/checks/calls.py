"""Checks which pattern calls which: unknown names, calls made too early, and recursion."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from itmoc.compiler.frontends.loops.checks.names import ScoreFile, TokenRef, repaired_name
from itmoc.compiler.frontends.loops.checks.scope import Scope
from itmoc.compiler.frontends.loops.syntax import Pattern, PatternCall
from itmoc.support.wording import printable, quote


class _Edge(NamedTuple):
    caller: str
    callee: str
    place: TokenRef


def check_calls(
    patterns: Sequence[tuple[ScoreFile, Pattern]], scope: Scope, excused: set[str]
) -> set[str]:
    """Checks every call, and returns the names of the patterns called or probably meant."""
    called, declared = set(excused), scope.pattern_places
    above: set[str] = set()
    edges, early = [], []
    for file, pattern in patterns:
        caller = "" if pattern.name is None else file.pattern_name(pattern.name)
        for statement in pattern.body:
            if not isinstance(statement, PatternCall):
                continue
            place = TokenRef(file, statement.callee)
            edge = _Edge(caller, file.pattern_name(place.token), place)
            if edge.callee in declared:
                edges.append(edge)
                if edge.callee not in above:
                    early.append(edge)
            elif edge.callee not in called and scope.complete:
                called.add(_report_unknown(edge, declared))
            called.add(edge.callee)
        if pattern.name is not None:
            above |= {caller, repaired_name(caller)}
    if early:
        _report_early_calls(edges, early, declared)
    return called


def _report_unknown(edge: _Edge, declared: Iterable[str]) -> str:
    """Reports a call to an unknown pattern, and returns the name that was likely meant."""
    span, report = edge.place.span, edge.place.file.values.report
    others = [f"@{name}" for name in declared if name != edge.caller]
    message = f"no pattern is named {quote(span.text.removeprefix('@'))}"
    return (report.unknown("unknown-pattern", message, span, others) or "").removeprefix("@")


def _report_early_calls(
    edges: list[_Edge], early: list[_Edge], declared: Mapping[str, TokenRef]
) -> None:
    """Reports calls above their declaration, and the cycles among them, which networkx finds."""
    import networkx  # Every cycle holds an early call, so a correct score never imports this.

    graph = networkx.DiGraph((edge.caller, edge.callee) for edge in edges)
    components = networkx.strongly_connected_components(graph)
    component_of = {name: number for number, names in enumerate(components) for name in names}
    reported: set[int | str] = set()
    for caller, callee, place in early:
        component, error = component_of[callee], place.file.values.report.error
        if component_of[caller] == component:
            if component not in reported:
                path = networkx.shortest_path(graph, callee, caller)
                cycle = printable(" -> ".join([caller, *path]))
                hint = "to play a pattern again, call it with `repeat=`"
                error("recursion", f"{quote(caller)} calls itself: {cycle}", place.span, hint)
            reported.add(component)
        elif callee not in reported:
            reported.add(callee)
            below = declared[callee].file is not place.file and declared[callee].file.included
            error(
                "called-before-declared",
                f"{quote(callee)} is called before it is declared",
                place.span,
                f"move {'its `include`' if below else quote(callee)} above {quote(caller)}",
                related=(declared[callee].span, "declared here"),
            )
