"""Lowers a Score to a Graph. This is the one place where times are rounded to frames.

Each instrument that has notes becomes a chain: its sources, one table of voices, its effects, its
fader, a pan if the piece is stereo, and a track. A `gm` instrument has its patches' chains, mixed,
in place of the voices, and one that plays a bank has a table of zones. The tracks are mixed, and
the master's effects and fader follow. Wherever the Score changes a key, the node gets a curve in
place of a number.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from attrs import evolve

from itmoc.compiler.lowering.part import Part, in_frames
from itmoc.compiler.lowering.tones import tones_of
from itmoc.ir.analysis import longest_tail
from itmoc.ir.changes import MASTER
from itmoc.ir.curve import Curve, Movable
from itmoc.ir.declarations.base import with_curves
from itmoc.ir.declarations.effects import Effect, Gain
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.graph import Graph, Tags
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.instrument import Common, Instrument
from itmoc.ir.midi_part import FULL_VOLUME
from itmoc.ir.nodes import Mix, Track
from itmoc.ir.score import Score
from itmoc.ir.units import frame
from itmoc.support.limits import Limits, enforce

if TYPE_CHECKING:
    from itmoc.compiler.lowering.banks import BankLowering

_UNKNOWN_RING = 30
"""The seconds allowed for a note whose ring is not that of an envelope of its own."""
_Player: TypeAlias = tuple[Instrument, Part]
"""An instrument, or one of its patches, with the notes that it plays."""


def lower(
    score: Score,
    rate: int,
    limits: Limits,
    *,
    tail: bool = False,
    loop: bool = False,
    tuning: float = 440,
) -> Graph:
    """`tuning` is the frequency that the score's A4 has been given."""
    part, by_instrument = in_frames(score, rate), enumerate(score.rows_by_instrument())
    players = {
        position: list(_players(score.instruments[position], part.take(rows), rate))
        for position, rows in by_instrument
        if len(rows)
    }
    lowering = _Lowering(score, rate, limits, _ensemble(score, players, rate, limits, tuning))
    builder = lowering.builder
    if loop:
        lowering.period = frame(score.tempo.seconds_at(score.period or score.end), rate)
    tracks = [lowering.track(position, own) for position, own in players.items()]
    mix = builder.add(Mix(tuple(tracks))) if tracks else builder.silence(1 + lowering.stereo)
    volume = score.over_time(score.master.keys, MASTER, rate).volume
    lowering.fader(lowering.effects(mix, score.master.effects, MASTER), volume)
    frames = lowering.frames + (longest_tail(builder.nodes, rate) if tail else 0)
    tags = Tags(score.master.keys.title, score.master.keys.artist)
    return evolve(builder.graph(lowering.period if loop else frames), loop=loop, tags=tags)


def _players(instrument: Instrument, part: Part, rate: int) -> Iterator[_Player]:
    if instrument.hits:
        from itmoc.compiler.lowering.kits import hits_by_patch

        yield from hits_by_patch(instrument, part, rate)
    else:
        yield instrument.patches[0] if instrument.patches else instrument, part


def _ensemble(
    score: Score, players: Mapping[int, list[_Player]], rate: int, limits: Limits, tuning: float
) -> "BankLowering | None":
    if not any(score.instruments[position].plays_a_bank for position in players):
        return None
    from itmoc.compiler.lowering.banks import BankLowering

    ensemble = BankLowering(score, rate, limits, tuning)
    for position, own in players.items():
        for patch, part in own:
            if patch.plays_a_bank:
                ensemble.add(position, patch, part)
    return ensemble


class _Lowering:
    def __init__(
        self, score: Score, rate: int, limits: Limits, banks: "BankLowering | None"
    ) -> None:
        self.score, self.rate, self.limits, self.banks = score, rate, limits, banks
        self.builder = GraphBuilder(rate)
        self.frames = frame(score.seconds, rate)
        """The length of the piece, which grows to hold voices that ring on."""
        self.period = 0
        """The frames in a pass, if the piece loops."""
        self.stereo = any(each.is_stereo for each in score.instruments) or any(
            target.key == "pan" for target in score.changes
        )

    def track(self, position: int, players: list[_Player]) -> int:
        instrument = self.score.instruments[position]
        pitch, keys = self.keys_of(position)
        pan = keys.pan
        if instrument.hits:
            drums = [self.drum(position, each, pitch, own_pan=pan is None) for each in players]
            signal = self.builder.mix(drums)
        elif instrument.patches:
            signal = self.patch(position, *players[0], pitch)
            pan = instrument.patches[0].pan if pan is None else pan
        else:
            signal = self.voices(position, *players[0], pitch)
        signal = self.fader(self.effects(signal, instrument.effects, position), keys.volume)
        is_placed = instrument.plays_a_bank and not pan and self.builder.channels[signal] == 2
        if self.stereo and not is_placed:
            signal = self.builder.pan(signal, pan or 0.0)
        return self.builder.add(Track((signal,), instrument.name))

    def keys_of(self, position: int) -> tuple[Pitch, Common]:
        """A MIDI part's keys stand for its controllers, and a bank reads those for itself."""
        score, instrument = self.score, self.score.instruments[position]
        if instrument.midi and instrument.plays_a_bank:
            return Pitch(), Common(volume=FULL_VOLUME)
        pitch = score.over_time(instrument.pitch, position, self.rate)
        if self.period:
            pitch = with_curves(pitch, partial(self.afresh, instrument))
        return pitch, score.over_time(instrument.common, position, self.rate)

    def afresh(self, instrument: Instrument, curve: Curve) -> Curve:
        """A note that rings into the next pass hears that pass's changes of pitch."""
        rings = (each.envelope.overhang(self.rate) for each in (instrument, *instrument.patches))
        ring = max(
            *rings, _UNKNOWN_RING * self.rate * (instrument.is_kit or instrument.plays_a_bank)
        )
        passes = (frame(self.score.seconds, self.rate) + ring) // self.period + 1
        enforce(
            self.limits, "notes", passes * len(curve.frames), "the loop's curves have {} points"
        )
        return curve.repeated(0, self.period, range(passes))

    def voices(self, position: int, instrument: Instrument, part: Part, pitch: Pitch) -> int:
        if self.banks and instrument.plays_a_bank:
            voices = self.builder.add(self.banks.zones(position, instrument, pitch))
        else:
            tones, notes = tones_of(instrument, pitch, part, self.rate, self.limits)
            voices = self.builder.voices(tones, instrument.envelope, notes)
        self.frames = max(self.frames, self.builder.end_of(voices))
        return voices

    def patch(self, position: int, patch: Instrument, part: Part, pitch: Pitch) -> int:
        voices = self.voices(position, patch, part, pitch.over(patch.pitch))
        as_written = self.fader(self.builder.effects(voices, patch.effects), patch.volume)
        return self.fader(as_written, patch.level_as_a_patch)

    def drum(self, position: int, player: _Player, pitch: Pitch, *, own_pan: bool) -> int:
        drum, pan = self.patch(position, *player, pitch), player[0].pan
        return self.builder.pan(drum, pan) if own_pan and pan is not None else drum

    def effects(self, signal: int, effects: Sequence[Effect], owner: int) -> int:
        moving = (self.score.over_time(each, owner, self.rate, i) for i, each in enumerate(effects))
        return self.builder.effects(signal, moving)

    def fader(self, signal: int, volume: Movable) -> int:
        return signal if volume == 1 else self.builder.effects(signal, [Gain(gain=volume)])
