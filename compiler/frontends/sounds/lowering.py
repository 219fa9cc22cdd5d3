"""Lowers a tree of sounds to a Graph.

Its buses become nodes from the innermost out: a table of notes for each envelope, their mix, and
the treatment. A trim may put a note before the start of the piece, so the whole graph is then moved
later, and its sound starts part of the way in.
"""

from collections import defaultdict

import numpy as np
from attrs import evolve

from itmoc.compiler.frontends.sounds.buses import Bus, Note, Walk
from itmoc.compiler.frontends.sounds.presets import Presets
from itmoc.compiler.frontends.sounds.tree import STILL, Panning, Tree, Trim
from itmoc.compiler.lowering.tones import source_of
from itmoc.compiler.session import Session
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.declarations.envelopes import AR, Envelope
from itmoc.ir.declarations.waves import Wave
from itmoc.ir.graph import Graph
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.instrument import Instrument
from itmoc.ir.nodes import NOTE, Contour, Pan, Process, Source
from itmoc.ir.verify import check_declaration
from itmoc.support.limits import enforce

_PLAIN = AR()


def buses_of(root: Tree, session: Session) -> list[Bus]:
    enforce(session.limits, "notes", root.size // 2, "this sound unfolds to {} notes")
    enforce(session.limits, "seconds", root.seconds, "this sound lasts {} s")
    return Walk(root, session.rate).buses


def lower_buses(buses: list[Bus], session: Session, *, loop: bool) -> Graph:
    lowering, output = _Lowering(session), buses[0]
    for bus in reversed(buses):
        signal, reach = lowering.summed(bus)
        if bus.parent:
            lowering.feeds[bus.parent].append(lowering.treated(signal, reach, bus))
    graph = lowering.builder.graph(output.end if loop else reach)

    starts = [bus.start for bus in buses] + [note.start for bus in buses for note in bus.notes]
    if early := -min(starts):
        enforce(session.limits, "seconds", early / session.rate, "this sound is trimmed by {} s")
        return evolve(graph, nodes=tuple(node.moved(early) for node in graph.nodes), start=early)
    return graph


class _Lowering:
    """A signal is a node. Its reach is the frame by which it has died away."""

    def __init__(self, session: Session) -> None:
        self.rate, self.limits = session.rate, session.limits
        self.builder = GraphBuilder(session.rate)
        self.presets = Presets(session, self.builder)
        self.feeds: dict[Bus, list[tuple[int, int]]] = defaultdict(list)

    def summed(self, bus: Bus) -> tuple[int, int]:
        tables: dict[Envelope, list[Note]] = {}
        for note in bus.notes:
            if not note.tone.is_preset:
                tables.setdefault(note.tone.envelope or _PLAIN, []).append(note)
        feeds = self.feeds.pop(bus, []) + [self.table(*each) for each in tables.items()]
        feeds += self.presets.played([note for note in bus.notes if note.tone.is_preset])
        signal = self.builder.mix([signal for signal, _ in feeds])
        return signal, max([bus.end, *(reach for _, reach in feeds)])

    def table(self, envelope: Envelope, notes: list[Note]) -> tuple[int, int]:
        overhang = envelope.overhang(self.rate)
        tones: dict[Source, int] = {}
        rows = []
        for note in notes:
            position = tones.setdefault(_source(note, overhang), len(tones))
            rows.append((note.start, note.length, position, note.tone.gain * note.gain))
        reach = max(note.start + note.length for note in notes) + overhang
        return self.builder.voices(tones, envelope, np.array(rows, NOTE)), reach

    def treated(self, signal: int, reach: int, bus: Bus) -> tuple[int, int]:
        add, treatment, start = self.builder.add, bus.treatment, bus.start
        match treatment:
            case Effect():
                check_declaration(treatment, self.rate)
                treatment.enforce(self.limits, self.rate)
                reach += treatment.tail(self.rate)
                may_never_end = treatment.memory(self.rate) is None
                signal = add(Process((signal,), treatment, start, reach if may_never_end else None))
                return self.builder.faded(signal, bus.gain, start), reach
            case Envelope():
                overhang = treatment.overhang(self.rate)
                length = (bus.end if overhang else reach) - start
                return add(Contour((signal,), treatment, start, length)), start + length + overhang
            case Trim():
                reach = reach if treatment.end is None else min(reach, bus.end)
                return add(Contour((signal,), _PLAIN, start, reach - start)), reach
        assert isinstance(treatment, Panning)
        return add(Pan((signal,), treatment.pan)), reach


def _source(note: Note, overhang: int) -> Source:
    tone, pitch, end = note.tone, note.pitch, note.start + note.length
    assert isinstance(tone.wave, Wave)
    if (pitch is STILL and not tone.slide) or not tone.wave.pitched:
        return Source((), tone.wave, note.frequency)
    player = Instrument("the sound", tone.wave, _PLAIN)
    return source_of(
        player, pitch, note.start, note.length, note.frequency, tone.slide, end + overhang
    )
