"""Lowers a tree of sounds to a Graph.

Its submixes become nodes from the innermost out: a table of notes for each envelope, their mix, and
the modifier. A trim may put a note before the start of the piece, so the whole graph is then moved
later, and its sound starts part of the way in.
"""

from collections import defaultdict

import numpy as np
from attrs import evolve

from itmoc.compiler.lowering import timbre
from itmoc.compiler.lowering.ducking import ducking_gain
from itmoc.compiler.lowering.sources import NotePitch, pitch_of
from itmoc.compiler.session import Session
from itmoc.compiler.sounds.presets import Presets
from itmoc.compiler.sounds.submixes import PlacedNote, Submix, Walk
from itmoc.compiler.sounds.tree import STEADY, Ducking, Panning, Tree, Trim
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.declarations.envelopes import AR, Envelope
from itmoc.ir.declarations.waves import Wave
from itmoc.ir.graph import Graph
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.instrument import Layer
from itmoc.ir.nodes import NOTE, Contour, Pan, Source
from itmoc.ir.units import frame
from itmoc.ir.verify import check_declaration
from itmoc.support.limits import enforce

_PLAIN = AR()


def submixes_of(root: Tree, session: Session) -> list[Submix]:
    """Checks a tree's size against the limits, and then walks it."""
    enforce(session.limits, "notes", root.size // 2, "this sound unfolds to {} notes")
    enforce(session.limits, "seconds", root.seconds, "this sound lasts {} s")
    return Walk(root, session.rate).submixes


def lower_submixes(submixes: list[Submix], session: Session, *, loop: bool) -> Graph:
    """Builds the graph of a sound. It keeps the tails at its end, unless it is to `loop`."""
    lowering, output = _Lowering(session, submixes[0].end if loop else 0), submixes[0]
    for submix in reversed(submixes[1:]):
        lowering.feeds[submix.parent].append(lowering.modified(*lowering.summed(submix), submix))
    _, reach = lowering.summed(output)
    graph = lowering.builder.graph(output.end if loop else reach)

    starts = [submix.start for submix in submixes] + [
        note.start for submix in submixes for note in submix.notes
    ]
    if early := -min(starts):
        enforce(session.limits, "seconds", early / session.rate, "this sound is trimmed by {} s")
        return evolve(graph, nodes=tuple(node.moved(early) for node in graph.nodes), start=early)
    return graph


class _Lowering:
    """Builds a tree's graph. Each method gives a node's index, and the frame where it ends."""

    def __init__(self, session: Session, period: int) -> None:
        self.rate, self.limits, self.period = session.rate, session.limits, period
        self.builder = GraphBuilder(session.rate)
        self.presets = Presets(session, self.builder)
        self.feeds: dict[Submix | None, list[tuple[int, int]]] = defaultdict(list)

    def summed(self, submix: Submix) -> tuple[int, int]:
        tables: dict[tuple[Envelope, str | None], list[tuple[PlacedNote, Layer]]] = {}
        for note in submix.notes:
            if not note.leaf.is_preset and timbre.in_range(
                layer := note.leaf.layer, note.frequency
            ):
                for side in timbre.sides_of(layer):
                    tables.setdefault((layer.envelope, side), []).append((note, layer))
        feeds = self.feeds.pop(submix, []) + [self.table(*k, own) for k, own in tables.items()]
        feeds += self.presets.played([note for note in submix.notes if note.leaf.is_preset])
        signal = self.builder.mix([signal for signal, _ in feeds])
        return signal, max([submix.end, *(reach for _, reach in feeds)])

    def table(
        self, envelope: Envelope, side: str | None, notes: list[tuple[PlacedNote, Layer]]
    ) -> tuple[int, int]:
        overhang = envelope.overhang(self.rate)
        tones: dict[Source, int] = {}
        rows = []
        for note, layer in notes:
            onset = timbre.Onset(note.start, note.frequency, note.leaf.gain)
            source = timbre.source_of("the sound", layer, onset, *_pitch(note, overhang), side)
            gain = note.leaf.gain * note.gain * timbre.fixed_level(layer)
            rows.append((note.start, note.length, tones.setdefault(source, len(tones)), gain))
        reach = max(note.start + note.length for note, _ in notes) + overhang
        signal = self.builder.on_side(
            self.builder.voices(tones, envelope, np.array(rows, NOTE)), side
        )
        return self.builder.widened(signal, 1 + any(x.keys.width > 0 for _, x in notes)), reach

    def modified(self, signal: int, reach: int, submix: Submix) -> tuple[int, int]:
        add, modifier, start = self.builder.add, submix.modifier, submix.start
        match modifier:
            case Effect():
                check_declaration(modifier, self.rate)
                modifier.enforce(self.limits, self.rate)
                reach += modifier.tail(self.rate)
                stop = reach if modifier.memory(self.rate) is None else None
                signal = self.builder.process(signal, modifier, start, stop)
                return self.builder.faded(signal, submix.gain, start), reach
            case Envelope():
                overhang = modifier.overhang(self.rate)
                length = (submix.end if overhang else reach) - start
                return add(Contour((signal,), modifier, start, length)), start + length + overhang
            case Ducking(duck, seconds):
                starts = np.array([frame(each, self.rate) for each in seconds], np.int64)
                gain = ducking_gain(duck, starts, self.rate, range(0 if start else self.period))
                return self.builder.process(signal, gain, start), reach
            case Trim():
                reach = reach if modifier.end is None else min(reach, submix.end)
                return add(Contour((signal,), _PLAIN, start, reach - start)), reach
        assert isinstance(modifier, Panning)
        return add(Pan((signal,), modifier.pan)), reach


def _pitch(note: PlacedNote, overhang: int) -> NotePitch:
    leaf, pitch, end = note.leaf, note.pitch, note.start + note.length
    assert isinstance(leaf.wave, Wave)
    if (pitch is STEADY and not leaf.slide) or not leaf.wave.pitched:
        return note.frequency, None
    return pitch_of(pitch, note.start, note.length, note.frequency, leaf.slide, end + overhang)
