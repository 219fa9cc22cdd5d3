"""The verifier: whatever passes it can be rendered, within the limits.

It checks in stages, each of which relies on those before: the header, the wiring, each node's
values, the channel counts, and last the size.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from attrs import astuple

from itmoc.ir.analysis import channel_counts
from itmoc.ir.curve import Curve, Floats
from itmoc.ir.declarations.base import Declaration, is_count, name_of, values_of
from itmoc.ir.graph import Graph
from itmoc.ir.looping import copied_nodes, is_placed, passes_of
from itmoc.ir.nodes import Node, Notes, Process, Source, Track, Voices
from itmoc.ir.shape import Shape
from itmoc.ir.units import HIGHEST_RATE, LOWEST_RATE
from itmoc.support.diagnostics import CompileError, Diagnostic, failure
from itmoc.support.limits import Limits, enforce

_HELD = (Declaration, Curve, Shape)
POINTS_FOR_A_NOTE = 4
"""The points of curves that count as one note towards the limit on notes."""


def verify(graph: Graph, limits: Limits) -> None:
    """Raises a `CompileError` that lists what is wrong with the graph."""
    verify_nodes(graph, limits)
    _refuse(_channel_faults(graph), limits)
    _enforce_limits(graph, limits)


def verify_nodes(graph: Graph, limits: Limits) -> None:
    """Checks the header, wiring and values, after which the graph is safe to rewrite."""
    _refuse(_header_faults(graph), limits)
    _refuse(_wiring_faults(graph.nodes), limits)
    _refuse(_value_faults(graph), limits)


def _refuse(faults: Iterable[str], limits: Limits) -> None:
    if found := list(faults)[: limits.diagnostics]:
        raise CompileError(Diagnostic("error", "invalid-graph", fault) for fault in found)


def check_declaration(declaration: Declaration, rate: int | None = None) -> None:
    """Raises an error if a value is out of range, in a declaration from Python or a plugin."""
    for fault in _declaration_faults(declaration, rate):
        raise failure("out-of-range", fault)


def _declaration_faults(declaration: Declaration, rate: int | None) -> list[str]:
    faults = [
        f"`{spec.name}` must be {spec.expected}, not {value!r:.40}"
        for spec, value in values_of(declaration)
        if not spec.admits(value)
    ]
    if rate and not faults:
        faults = [fault.message for fault in declaration.faults(rate) if fault.severity == "error"]
    return [f"{name_of(declaration)}: {fault}" for fault in faults]


def _header_faults(graph: Graph) -> Iterator[str]:
    if not (is_count(graph.rate) and LOWEST_RATE <= graph.rate <= HIGHEST_RATE):
        yield f"`rate` must be a whole number from {LOWEST_RATE} to {HIGHEST_RATE}"
    elif not (is_count(graph.frames) and is_count(graph.start)):
        yield "`frames` and `start` must be whole numbers from 0 up"
    elif not is_count(graph.channels) or graph.channels not in (1, 2):
        yield "`channels` must be 1 or 2"
    elif not graph.nodes:
        yield "the graph has no nodes"
    elif not (is_count(graph.intro) and is_count(graph.settling)):
        yield "`intro` and `settling` must be whole numbers from 0 up"
    elif graph.intro or graph.settling:
        if not (graph.loop and graph.intro and graph.period > 0):
            yield "`settling` needs an `intro`, which needs `loop` and some `frames` left to repeat"
        elif graph.start or any(is_placed(node, graph) for node in graph.nodes):
            yield "a graph with an `intro` can have no `start`, `contour`, `origin` or `stop`"


def _wiring_faults(nodes: tuple[Node, ...]) -> Iterator[str]:
    for index, node in enumerate(nodes):
        if node.arity not in (None, len(node.inputs)):
            yield f"node {index} must have {'one input' if node.arity else 'no inputs'}"
        for other in node.inputs:
            if not is_count(other) or other >= len(nodes):
                yield f"node {index} reads node {other!r:.40}, which does not exist"
            elif other >= index:
                yield f"node {index} reads node {other}, but inputs come first, to rule out cycles"
            elif isinstance(nodes[other], Source) != isinstance(node, Voices):
                yield f"node {index} reads node {other}, but voices, and only voices, read sources"
    if isinstance(nodes[-1], Source):
        yield "the last node is a source, which has no place in time"


def _value_faults(graph: Graph) -> Iterator[str]:
    checked: set[int] = set()
    names: set[str] = set()
    for index, node in enumerate(graph.nodes):
        faults = list(node.faults())
        for value in _within(node, checked):
            if isinstance(value, Declaration):
                faults += _declaration_faults(value, graph.rate)
        if isinstance(node, Track):
            if node.name in names:
                faults.append("another track has the same name")
            names.add(node.name)
        yield from (f"node {index}: {fault}" for fault in faults)


def _within(holder: Node | Declaration, seen: set[int]) -> Iterator[Declaration | Curve | Shape]:
    """Yields the declarations, curves and shapes at any depth in a holder, if not yet `seen`."""
    for field in astuple(holder, recurse=False):
        for value in field if isinstance(field, tuple) else (field,):
            if isinstance(value, _HELD) and id(value) not in seen:
                seen.add(id(value))
                yield value
                if isinstance(value, Declaration):
                    yield from _within(value, seen)


def _channel_faults(graph: Graph) -> Iterator[str]:
    channels = channel_counts(graph.nodes)
    for index, node in enumerate(graph.nodes):
        if isinstance(node, Track) and channels[index] != graph.channels:
            yield f"node {index}: a track must have as many channels as the graph"
        if isinstance(node, Process) and node.effect.is_stereo and channels[index] == 1:
            yield f"node {index}: `{name_of(node.effect)}` needs a stereo input, such as a `pan`"
        if len({channels[other] for other in node.inputs}) > 1:
            yield f"node {index}: it mixes mono with stereo"
    if channels[-1] != graph.channels:
        yield f"`channels` is {graph.channels}, but the last node has {channels[-1]}"


def _enforce_limits(graph: Graph, limits: Limits) -> None:
    rate = graph.rate
    enforce(limits, "seconds", (graph.start + graph.frames) / rate, "the piece lasts {} s")
    if graph.loop:
        _enforce_on_passes(graph, limits)

    effects = [node.effect for node in graph.nodes if isinstance(node, Process)]
    enforce(limits, "effects", len(effects), "the piece has {} effects")
    for effect in effects:
        effect.enforce(limits, rate)
    ringing = sum(effect.tail(rate) for effect in effects) / rate
    enforce(limits, "effect_seconds", ringing, "the effects ring for {} s in all", times=10)

    points = _points(graph)
    enforce(
        limits, "notes", points, "the curves and shapes have {} points", times=POINTS_FOR_A_NOTE
    )

    tables = [node for node in graph.nodes if isinstance(node, Notes)]
    count = sum(len(node.notes) for node in tables)
    enforce(limits, "notes", count, "the piece has {} notes")
    if not count:
        return
    starts = np.concatenate([node.notes["start"] for node in tables])
    ends = np.concatenate([node.ends(rate) for node in tables])
    enforce(limits, "seconds", int(ends.max()) / rate, "a note ends after {} s")
    weights = np.concatenate([_weights(node, graph) for node in tables])
    enforce(limits, "notes", weights.sum(), "the notes have {} voices")
    sounding = float(((ends - starts) * weights).sum()) / rate
    enforce(limits, "voice_seconds", sounding, "the voices last {} s in all")
    if weights.sum() > limits.polyphony:
        # A note that ends on a frame is counted out before one that starts there is counted in.
        order = np.argsort(np.concatenate([ends, starts]), kind="stable")
        at_once = np.concatenate([-weights, weights])[order].cumsum()
        enforce(limits, "polyphony", at_once.max(), "{} notes sound at once")


def _weights(node: Notes, graph: Graph) -> Floats:
    """Gives the number of plain voices that each note of a table counts as."""
    if not isinstance(node, Voices):
        return np.ones(len(node.notes))
    sources = (graph.nodes[index] for index in node.inputs)
    weights = np.array([each.weight for each in sources if isinstance(each, Source)], float)
    of_notes: Floats = weights[node.notes["tone"]]
    return of_notes


def _points(graph: Graph) -> int:
    seen: set[int] = set()
    values = (value for node in graph.nodes for value in _within(node, seen))
    return sum(len(value.values) for value in values if isinstance(value, Curve | Shape))


def _enforce_on_passes(graph: Graph, limits: Limits) -> None:
    """Applies the limits to all of a loop's passes, of which a long tail makes many."""
    passes, tables = len(passes_of(graph)), [n for n in graph.nodes if isinstance(n, Notes)]
    rows = sum(len(node.notes) for node in tables) + _points(graph) / POINTS_FOR_A_NOTE
    enforce(limits, "notes", passes * max(rows, 1), "the loop's passes have {} notes")
    enforce(limits, "effects", passes * copied_nodes(graph), "the loop's passes have {} nodes", 10)
    frames = sum((n.ends(graph.rate) - n.notes["start"]) @ _weights(n, graph) for n in tables)
    enforce(limits, "voice_seconds", passes * frames / graph.rate, "the loop's voices last {} s")
