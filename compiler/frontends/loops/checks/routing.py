"""Checks the names that join a score's mixer together: those after `to=`, `send` and `by=`."""

from collections.abc import Iterator
from typing import NamedTuple

from itmoc.compiler.frontends.loops.checks.binding import Binding
from itmoc.compiler.frontends.loops.checks.scope import Scope
from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.ir.declarations.general_midi import DRUMS
from itmoc.ir.declarations.routing import Duck
from itmoc.ir.instrument import MASTER_NAME
from itmoc.support.diagnostics import Report
from itmoc.support.text import Span
from itmoc.support.wording import quote


class _Route(NamedTuple):
    origin: str
    bus: Span


def check_routing(scope: Scope, excused: set[str]) -> None:
    """Checks every route and every `duck`. The `excused` names are in text that did not parse."""
    routes: list[_Route] = []
    meant = {MASTER_NAME, *excused}
    for name, binding in scope.bindings.items():
        values = scope.instrument_places[name].file.values
        routes += (_Route(name, span) for span in _destinations(binding, values))
        check_ducks(binding, values, scope)
    report = scope.session.report
    for _, span in routes:
        if span.text not in meant and span.text not in scope.buses:
            meant.add(_report_unknown_bus(span, scope) or span.text)
        meant.add(span.text)
    # A route that had an error may have been meant for any bus.
    for name in () if report.errors else scope.buses:
        if name not in meant and not (place := scope.instrument_places[name]).file.included:
            hint = f"give an instrument {quote(f'send {name}')} or {quote(f'to={name}')}"
            report.warning("unused-bus", f"nothing feeds the bus {quote(name)}", place.span, hint)
    _report_cycles([each for each in routes if each.origin in scope.buses], report)


def check_ducks(binding: Binding, values: ValueReader, scope: Scope) -> None:
    """Checks that each `duck` of a section listens to an instrument, or to a drum."""
    for owner in binding.named("effect"):
        if owner.kind is not Duck or not (by := owner.settings.get("by")) or not by.value:
            continue
        span = values.unquoted_span(by.value)
        name, dot, drum = span.text.partition(".")
        head = span._replace(end=span.start + len(name))
        tail = span._replace(start=head.end + 1)
        kits = [other for other, each in scope.valid_instruments.items() if each.is_kit]
        if name in scope.buses:
            message, hint = f"{quote(name)} is a bus, which has no notes", "name an instrument"
            values.report.error("not-an-instrument", message, head, hint)
        elif name not in scope.instruments and name.lower() in DRUMS and kits:
            message, fix = f"no instrument is named {quote(name)}", f"{kits[0]}.{name}"
            values.report.error("unknown-instrument", message, span, f"write {quote(fix)}", fix)
        elif name not in scope.instruments and scope.complete:
            message = f"no instrument is named {quote(name)}"
            values.report.unknown("unknown-instrument", message, head, scope.instruments)
        elif dot and drum.lower() not in DRUMS:
            hint = f"write {quote(name)} for all of its notes, or a drum as {quote(f'{name}.kick')}"
            message = f"no drum is named {quote(drum)}"
            values.report.unknown("unknown-drum", message, tail, DRUMS, hint)


def _destinations(binding: Binding, values: ValueReader) -> Iterator[Span]:
    if (to := binding.own[0].settings.get("to")) and to.value:
        yield values.unquoted_span(to.value)
    yield from (values.span(owner.token) for owner in binding.named("send") if owner.kind)


def _report_unknown_bus(span: Span, scope: Scope) -> str | None:
    """Reports a name that is no bus's, and returns the name that was likely meant."""
    report, name = scope.session.report, span.text
    if name in scope.instruments:
        message = f"{quote(name)} is an instrument, and only a bus takes in sound"
        report.error("unknown-bus", message, span, "declare a bus, and route both to it")
    elif scope.complete:
        hint = f"declare it: {quote(f'bus {name} effect room mix=1 end', 70)}"
        message = f"no bus is named {quote(name)}"
        return report.unknown("unknown-bus", message, span, [*scope.buses, MASTER_NAME], hint)
    return None


def _report_cycles(routes: list[_Route], report: Report) -> None:
    """Reports one cycle in each group of buses that feed one another, which networkx finds."""
    origins = {route.origin for route in routes}
    routes = [route for route in routes if route.bus.text in origins]
    if not routes:
        return
    # Only a chain of three buses, or a cycle, pays for the import of networkx.
    from itmoc.compiler.frontends.loops.checks.cycles import Cycles

    cycles = Cycles((origin, bus.text) for origin, bus in routes)
    for origin, bus in routes:
        if cycle := cycles.spell_once(origin, bus.text):
            hint = "remove one of these routes; for repeats, use `effect echo repeats=4`"
            report.error("bus-cycle", f"{quote(origin)} feeds itself: {cycle}", bus, hint)
