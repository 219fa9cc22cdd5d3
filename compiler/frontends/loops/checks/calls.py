"""Checks which pattern calls which: unknown names, calls made too early, and recursion."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from itmoc.compiler.frontends.loops.checks.names import ScoreFile, TokenRef, repaired_name
from itmoc.compiler.frontends.loops.checks.scope import Scope
from itmoc.compiler.frontends.loops.syntax import Pattern, PatternCall
from itmoc.support.wording import quote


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
    # Every cycle holds an early call, so a correct score never imports networkx.
    from itmoc.compiler.frontends.loops.checks.cycles import Cycles

    cycles = Cycles((edge.caller, edge.callee) for edge in edges)
    reported: set[str] = set()
    for caller, callee, place in early:
        error = place.file.values.report.error
        if cycle := cycles.spell_once(caller, callee):
            hint = "to play a pattern again, call it with `repeat=`"
            error("recursion", f"{quote(caller)} calls itself: {cycle}", place.span, hint)
        elif callee not in reported and not cycles.holds(caller, callee):
            reported.add(callee)
            below = declared[callee].file is not place.file and declared[callee].file.included
            error(
                "called-before-declared",
                f"{quote(callee)} is called before it is declared",
                place.span,
                f"move {'its `include`' if below else quote(callee)} above {quote(caller)}",
                related=(declared[callee].span, "declared here"),
            )
