"""Checks which pattern calls which: unknown names, calls made too early, and recursion."""

from collections.abc import Mapping
from typing import NamedTuple

from itmoc.compiler.frontends.loops.syntax import PatternCall, Syntax
from itmoc.compiler.frontends.loops.values import Values
from itmoc.support.wording import printable, quote


class _Edge(NamedTuple):
    caller: str
    callee: str
    token: int


def check_calls(syntax: Syntax, declared: Mapping[str, int], values: Values) -> set[str]:
    """Gives the names of the patterns that are called, or were probably meant to be."""
    called = set(syntax.skipped)
    edges, early = [], []
    for pattern in syntax.patterns:
        caller = "" if pattern.name is None else values.texts[pattern.name]
        for statement in pattern.body:
            if isinstance(statement, PatternCall):
                edge = _Edge(
                    caller, values.texts[statement.callee].removeprefix("@"), statement.callee
                )
                if edge.callee in declared:
                    edges.append(edge)
                    if declared[edge.callee] >= pattern.extent[0]:
                        early.append(edge)
                elif edge.callee not in called:
                    others = [f"@{name}" for name in declared if name != caller]
                    message = f"no pattern is named {quote(edge.callee)}"
                    meant = values.report.unknown(
                        "unknown-pattern", message, values.span(edge.token), others
                    )
                    called.add((meant or "").removeprefix("@"))
                called.add(edge.callee)
    if early:
        _report_early_calls(edges, early, declared, values)
    return called


def _report_early_calls(
    edges: list[_Edge], early: list[_Edge], declared: Mapping[str, int], values: Values
) -> None:
    """Every cycle holds an early call, so a score without one never pays for networkx."""
    import networkx

    graph = networkx.DiGraph((edge.caller, edge.callee) for edge in edges)
    components = networkx.strongly_connected_components(graph)
    knot_of = {name: number for number, knot in enumerate(components) for name in knot}
    reported: set[int | str] = set()
    for caller, callee, token in early:
        knot, span = knot_of[callee], values.span(token)
        if knot_of[caller] == knot:
            if knot not in reported:
                cycle = printable(
                    " -> ".join([caller, *networkx.shortest_path(graph, callee, caller)])
                )
                hint = "to play a pattern again, call it with `repeat=`"
                values.report.error(
                    "recursion", f"{quote(caller)} calls itself: {cycle}", span, hint
                )
            reported.add(knot)
        elif callee not in reported:
            reported.add(callee)
            values.report.error(
                "called-before-declared",
                f"{quote(callee)} is called before it is declared",
                span,
                f"move {quote(callee)} above {quote(caller)}",
                related=(values.span(declared[callee]), "declared here"),
            )
