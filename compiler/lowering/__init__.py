"""Lowers a Score to a Graph. This is the one place where times are rounded to frames.

Each instrument that has notes becomes a chain: its sources, one table of voices, its effects, its
fader, a pan if the piece is stereo, and a track. A `gm` instrument has its patches' chains, mixed,
in place of the voices. The tracks are mixed, and the master's effects and fader follow. Wherever
the Score changes a key, the node gets a curve in place of a number.
"""

from collections.abc import Sequence

from itmoc.compiler.lowering.part import Part, in_frames
from itmoc.compiler.lowering.tones import tones_of
from itmoc.ir.analysis import longest_tail
from itmoc.ir.changes import MASTER
from itmoc.ir.curve import Movable
from itmoc.ir.declarations.effects import Effect, Gain
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.graph import Graph
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.instrument import PATCH_LEVEL, Instrument
from itmoc.ir.nodes import Mix, Track
from itmoc.ir.score import Score
from itmoc.ir.units import frame
from itmoc.support.limits import Limits


def lower(score: Score, rate: int, limits: Limits, *, tail: bool = False) -> Graph:
    lowering = _Lowering(score, rate, limits)
    builder, part = lowering.builder, in_frames(score, rate)
    tracks = [
        lowering.track(position, part.take(rows))
        for position, rows in enumerate(score.rows_by_instrument())
        if len(rows)
    ]
    mix = builder.add(Mix(tuple(tracks))) if tracks else builder.silence(1 + lowering.stereo)
    volume = score.over_time(score.master.keys, MASTER, rate).volume
    lowering.fader(lowering.effects(mix, score.master.effects, MASTER), volume)
    return builder.graph(lowering.frames + (longest_tail(builder.nodes, rate) if tail else 0))


class _Lowering:
    def __init__(self, score: Score, rate: int, limits: Limits) -> None:
        self.score, self.rate, self.limits = score, rate, limits
        self.builder = GraphBuilder(rate)
        self.frames = frame(score.seconds, rate)
        """The length of the piece, which grows to hold voices that ring on."""
        self.stereo = any(each.is_panned for each in score.instruments) or any(
            target.key == "pan" for target in score.changes
        )

    def track(self, position: int, part: Part) -> int:
        score, instrument = self.score, self.score.instruments[position]
        pitch = score.over_time(instrument.pitch, position, self.rate)
        keys = score.over_time(instrument.common, position, self.rate)
        pan = keys.pan
        if instrument.hits:
            signal = self.kit(instrument, pitch, part, own_pans=pan is None)
        elif instrument.patches:
            (patch,) = instrument.patches
            signal, pan = self.patch(patch, pitch, part), patch.pan if pan is None else pan
        else:
            signal = self.voices(instrument, pitch, part)
        signal = self.fader(self.effects(signal, instrument.effects, position), keys.volume)
        if self.stereo:
            signal = self.builder.pan(signal, pan or 0.0)
        return self.builder.add(Track((signal,), instrument.name))

    def voices(self, instrument: Instrument, pitch: Pitch, part: Part) -> int:
        tones, notes = tones_of(instrument, pitch, part, self.rate, self.limits)
        voices = self.builder.voices(tones, instrument.envelope, notes)
        self.frames = max(self.frames, self.builder.end_of(voices))
        return voices

    def patch(self, patch: Instrument, pitch: Pitch, part: Part) -> int:
        voices = self.voices(patch, pitch.over(patch.pitch), part)
        as_written = self.fader(self.builder.effects(voices, patch.effects), patch.volume)
        return self.fader(as_written, PATCH_LEVEL)

    def kit(self, kit: Instrument, pitch: Pitch, part: Part, *, own_pans: bool) -> int:
        from itmoc.compiler.lowering.kits import hits_by_patch

        drums = []
        for patch, hits in hits_by_patch(kit, part, self.rate):
            drum = self.patch(patch, pitch, hits)
            drums.append(
                self.builder.pan(drum, patch.pan) if own_pans and patch.pan is not None else drum
            )
        return self.builder.mix(drums)

    def effects(self, signal: int, effects: Sequence[Effect], owner: int) -> int:
        moving = (self.score.over_time(each, owner, self.rate, i) for i, each in enumerate(effects))
        return self.builder.effects(signal, moving)

    def fader(self, signal: int, volume: Movable) -> int:
        return signal if volume == 1 else self.builder.effects(signal, [Gain(gain=volume)])
