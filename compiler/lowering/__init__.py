"""Lowers a Score to a Graph. This is the one place where times are rounded to frames.

Each instrument that has notes is resolved into a `Strip`, which becomes a chain: a table of voices
for each layer, their mix, its effects, a pan if the piece is stereo, and a track. The tracks are
mixed, and the master's effects follow. Wherever the Score changes a key, the node gets a curve in
place of a number.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve

from itmoc.compiler.lowering.notes import in_frames
from itmoc.compiler.lowering.sources import Conditions, add_layer
from itmoc.compiler.lowering.strips import Stack, Strip, fader, strip_of
from itmoc.ir.analysis import longest_tail
from itmoc.ir.changes import FILTER, MASTER
from itmoc.ir.curve import Curve
from itmoc.ir.declarations.banks import Banked
from itmoc.ir.declarations.base import with_curves
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.graph import Graph, Tags
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.instrument import Instrument, Layer
from itmoc.ir.looping import settling_of
from itmoc.ir.nodes import Mix, Track, Zones
from itmoc.ir.score import Score
from itmoc.ir.tempo import TempoMap
from itmoc.ir.units import frame
from itmoc.support.limits import Limits, enforce

_UNKNOWN_RING = 30
"""The seconds that a note on a kit or a bank is taken to ring for, before it is lowered."""


def lower(
    score: Score,
    rate: int,
    limits: Limits,
    *,
    tail: bool = False,
    loop: bool = False,
    tuning: float = 440,
) -> Graph:
    """Gives the graph of a Score, whose A4 has been tuned to `tuning`."""
    first_pass = _first_pass(score, rate) if loop else range(0)
    voices = np.array([_most_layers(each) for each in score.instruments], int)[score.instrument]
    enforce(limits, "notes", int(voices.sum()), "the notes have {} layers in all")
    notes, names, strips = in_frames(score, rate), [], []
    for position, rows in enumerate(score.rows_by_instrument()):
        if len(rows):
            instrument = _with_changes(score, position, rate)
            if first_pass:
                instrument = _on_every_pass(instrument, score, first_pass, rate, limits)
            names.append(instrument.name)
            strips.append(strip_of(instrument, notes.take(rows), rate))

    builder = GraphBuilder(rate)
    pans = any(target.key == "pan" for target in score.changes)
    widens = any(effect.is_stereo for effect in score.master.effects)
    channels = 2 if pans or widens or any(each.is_stereo for each in score.instruments) else 1
    conditions = Conditions(limits, tuning, float(score.tempo.bpm))
    signals = add_strips(builder, strips, channels, conditions, score.tempo)
    tracks = [builder.add(Track((each,), name)) for each, name in zip(signals, names, strict=True)]
    mix = builder.add(Mix(tuple(tracks))) if tracks else builder.silence(channels)
    keys = score.over_time(score.master.keys, MASTER, rate)
    builder.effects(
        mix, [*_effects(score, score.master.effects, MASTER, rate), *fader(keys.volume)]
    )

    frames = max(frame(score.seconds, rate), builder.end_of_notes())
    frames += longest_tail(builder.nodes, rate) if tail else 0
    tags = Tags(keys.title, keys.artist)
    graph = evolve(builder.graph(first_pass.stop if loop else frames), loop=loop, tags=tags)
    return _with_intro(graph, first_pass.start) if first_pass.start else graph


def add_strips(
    builder: GraphBuilder,
    strips: Sequence[Strip],
    channels: int,
    conditions: Conditions,
    tempo: TempoMap | None = None,
) -> Iterator[int]:
    """Adds each strip's nodes, and gives its signal. The `tempo` times any MIDI controllers."""
    on_banks: dict[Stack, Zones] = {}
    if any(isinstance(stack.wave, Banked) for strip in strips for stack in strip.stacks):
        from itmoc.compiler.lowering.banks import zones_by_stack

        on_banks = zones_by_stack(strips, tempo, builder.rate, conditions.limits, conditions.tuning)

    def add_stack(stack: Stack) -> int:
        if stack in on_banks:
            voices = builder.add(on_banks[stack])
        else:
            voices = builder.mix([add_layer(builder, stack, x, conditions) for x in stack.layers])
        signal = builder.effects(voices, stack.effects)
        return signal if stack.pan is None else builder.pan(signal, stack.pan)

    for strip in strips:
        signal = builder.effects(builder.mix(list(map(add_stack, strip.stacks))), strip.effects)
        yield builder.pan(signal, strip.pan) if strip.pan else builder.widened(signal, channels)


def _with_changes(score: Score, position: int, rate: int) -> Instrument:
    """Gives an instrument with a curve in frames for each of its keys that the piece changes."""
    instrument = score.instruments[position]
    keys = score.over_time(instrument.common, position, rate)
    return instrument._replace(
        pitch=score.over_time(instrument.pitch, position, rate),
        layers=tuple(
            _layer_with_changes(score, each, position, rate) for each in instrument.layers
        ),
        effects=_effects(score, instrument.effects, position, rate),
        volume=keys.volume,
        pan=keys.pan,
    )


def _layer_with_changes(score: Score, layer: Layer, owner: int, rate: int) -> Layer:
    filters = (score.over_time(each, owner, rate, prefix=FILTER) for each in layer.filters)
    return layer._replace(wave=score.over_time(layer.wave, owner, rate), filters=tuple(filters))


def _most_layers(instrument: Instrument) -> int:
    return max(len(each.layers) for each in (instrument, *instrument.patches))


def _effects(score: Score, effects: Sequence[Effect], owner: int, rate: int) -> tuple[Effect, ...]:
    return tuple(score.over_time(each, owner, rate, i) for i, each in enumerate(effects))


def _first_pass(score: Score, rate: int) -> range:
    """Gives the frames of a loop's first pass, of which an intro always leaves at least one."""
    ticks = score.loop_from or 0, score.period or score.end
    start, stop = (frame(score.tempo.seconds_at(tick), rate) for tick in ticks)
    return range(min(start, max(stop - 1, 0)), stop)


def _with_intro(graph: Graph, intro: int) -> Graph:
    """Makes the start of a loop an intro, and plays on until the passes sound the same."""
    graph = evolve(graph, intro=intro)
    settling = settling_of(graph)
    return evolve(graph, frames=graph.frames + settling, settling=settling)


def _on_every_pass(
    instrument: Instrument, score: Score, first_pass: range, rate: int, limits: Limits
) -> Instrument:
    """Repeats the changes of pitch, so that a note which rings into the next pass hears them."""
    rings = [instrument.overhang(rate)]
    rings.append(_UNKNOWN_RING * rate * (instrument.is_kit or instrument.plays_a_bank))
    passes = (frame(score.seconds, rate) + max(rings) - first_pass.start) // len(first_pass) + 1

    def repeated(curve: Curve) -> Curve:
        enforce(limits, "notes", passes * len(curve.frames), "the loop's curves have {} points")
        return curve.repeated(first_pass.start, len(first_pass), range(passes))

    if instrument.midi and instrument.plays_a_bank:  # A bank never reads those keys.
        return instrument
    return instrument._replace(pitch=with_curves(instrument.pitch, repeated))
