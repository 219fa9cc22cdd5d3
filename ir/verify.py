"""The verifier: whatever passes it can be rendered, within the limits."""

from collections.abc import Iterator

import numpy as np

from itmoc.ir.declarations.base import Declaration, is_count, name_of, values_of
from itmoc.ir.graph import Contour, Graph, Mix, Node, Pan, Process, Source, Track, Voices, widths
from itmoc.ir.units import HIGHEST_HZ, HIGHEST_RATE, LOWEST_HZ, LOWEST_RATE
from itmoc.support.diagnostics import CompileError, Diagnostic, failure
from itmoc.support.limits import Limits, enforce

LOUDEST = 1e12
"""The largest gain of a note, which leaves float32 room for sums and effects."""


def verify(graph: Graph, limits: Limits) -> None:
    """Raises a `CompileError` that lists what is wrong with the graph."""
    faults = list(_graph_faults(graph))[: limits.diagnostics]
    if faults:
        raise CompileError(Diagnostic("error", "invalid-graph", fault) for fault in faults)
    _enforce_limits(graph, limits)


def check_declaration(declaration: Declaration, rate: int | None = None) -> None:
    """Fails on a value that is out of range, in a declaration that no score spelled out."""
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


def _graph_faults(graph: Graph) -> Iterator[str]:
    if not (is_count(graph.rate) and LOWEST_RATE <= graph.rate <= HIGHEST_RATE):
        yield f"`rate` must be a whole number from {LOWEST_RATE} to {HIGHEST_RATE}"
    elif not is_count(graph.frames):
        yield "`frames` must be a whole number from 0 up"
    elif not is_count(graph.channels) or graph.channels not in (1, 2):
        yield "`channels` must be 1 or 2"
    elif not graph.nodes:
        yield "the graph has no nodes"
    else:
        yield from list(_wiring_faults(graph.nodes)) or _content_faults(graph)


def _wiring_faults(nodes: tuple[Node, ...]) -> Iterator[str]:
    for index, node in enumerate(nodes):
        wanted = 0 if isinstance(node, Source) else 1
        if not isinstance(node, Voices | Mix) and len(node.inputs) != wanted:
            yield f"node {index} must have {'one input' if wanted else 'no inputs'}"
        for other in node.inputs:
            if not is_count(other) or other >= len(nodes):
                yield f"node {index} reads node {other!r:.40}, which does not exist"
            elif other >= index:
                yield f"node {index} reads node {other}, but inputs come first, to rule out cycles"
            elif isinstance(nodes[other], Source) != isinstance(node, Voices):
                yield f"node {index} reads node {other}, but voices, and only voices, read sources"
    if isinstance(nodes[-1], Source):
        yield "the last node is a source, which has no place in time"


def _content_faults(graph: Graph) -> Iterator[str]:
    channels = widths(graph.nodes)
    names: set[str] = set()
    waves: set[int] = set()
    for index, node in enumerate(graph.nodes):
        faults: list[str] = []
        match node:
            case Source(wave=wave, frequency=frequency):
                if id(wave) not in waves:
                    waves.add(id(wave))
                    faults += _declaration_faults(wave, graph.rate)
                if not LOWEST_HZ <= frequency <= HIGHEST_HZ:
                    faults.append(f"`frequency` must be from {LOWEST_HZ} to {HIGHEST_HZ:,.0f} Hz")
            case Voices():
                faults += _declaration_faults(node.envelope, graph.rate)
                faults += _note_faults(node)
            case Process():
                faults += _declaration_faults(node.effect, graph.rate)
                if not (is_count(node.origin) and (node.stop is None or is_count(node.stop))):
                    faults.append("`origin` and `stop` must be frames")
            case Contour():
                faults += _declaration_faults(node.envelope, graph.rate)
                if not (is_count(node.start) and is_count(node.length)):
                    faults.append("`start` and `length` must be counts of frames")
            case Pan(pan=pan) if not -1 <= pan <= 1:
                faults.append("`pan` must be from -1 to 1")
            case Track(name=name):
                if name in names:
                    faults.append("another track has the same name")
                if channels[index] not in (0, graph.channels):
                    faults.append("a track must have as many channels as the graph")
                names.add(name)
            case Mix() if any(channels[other] not in (0, channels[index]) for other in node.inputs):
                faults.append("it mixes mono with stereo")
        yield from (f"node {index}: {fault}" for fault in faults)
    if channels[-1] not in (0, graph.channels):
        yield f"`channels` is {graph.channels}, but the last node has {channels[-1]}"


def _note_faults(node: Voices) -> Iterator[str]:
    notes = node.notes
    if not len(notes):
        return
    for column in ("start", "length"):
        if notes[column].min() < 0 or notes[column].max() >= 2**60:
            yield f"a note's {column} is negative or too large"
    if notes["tone"].min() < 0 or notes["tone"].max() >= len(node.inputs):
        yield "a note's tone is not a position in `inputs`"
    if not np.abs(notes["gain"]).max() <= LOUDEST:
        yield f"a note's gain is not a number within ±{LOUDEST:g}"
    if (notes["start"][1:] < notes["start"][:-1]).any():
        yield "the notes are not in time order"


def _enforce_limits(graph: Graph, limits: Limits) -> None:
    rate = graph.rate
    enforce(limits, "seconds", graph.frames / rate, "the piece lasts {} s")

    effects = [node.effect for node in graph.nodes if isinstance(node, Process)]
    enforce(limits, "effects", len(effects), "the piece has {} effects")
    for effect in effects:
        effect.enforce(limits, rate)
    ringing = sum(effect.tail(rate) for effect in effects) / rate
    enforce(limits, "effect_seconds", ringing, "the effects ring for {} s in all", times=10)

    tables = [node for node in graph.nodes if isinstance(node, Voices)]
    count = sum(len(node.notes) for node in tables)
    enforce(limits, "notes", count, "the piece has {} notes")
    if not count:
        return
    starts = np.concatenate([node.notes["start"] for node in tables])
    ends = np.concatenate([node.ends(rate) for node in tables])
    enforce(limits, "seconds", int(ends.max()) / rate, "a note ends after {} s")
    sounding = float((ends - starts).sum(dtype=float)) / rate
    enforce(limits, "voice_seconds", sounding, "the voices last {} s in all")
    if count > limits.polyphony:
        starts.sort()
        ends.sort()
        at_once = np.arange(1, count + 1) - np.searchsorted(ends, starts, "right")
        enforce(limits, "polyphony", int(at_once.max()), "{} notes sound at once")
