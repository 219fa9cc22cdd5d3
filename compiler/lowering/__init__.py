"""Lowers a Score to a Graph. This is the one place where times are rounded to frames.

Each instrument that has notes is resolved into a `Strip`, which becomes a chain: a table of voices
for each layer, their mix, its effects, a pan if the piece is stereo, and a track. The mixer routes
the tracks through the buses to the master. Wherever the Score changes a key, the node gets a curve
in place of a number.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve

from itmoc.compiler.lowering.channels import ChannelReader
from itmoc.compiler.lowering.mixer import add_mixer
from itmoc.compiler.lowering.notes import in_frames
from itmoc.compiler.lowering.sources import Conditions, add_layer
from itmoc.compiler.lowering.strips import Stack, Strip, strip_of
from itmoc.ir.analysis import longest_tail
from itmoc.ir.declarations.banks import Banked
from itmoc.ir.graph import Graph, Tags
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.instrument import Instrument
from itmoc.ir.looping import settling_of
from itmoc.ir.nodes import Zones
from itmoc.ir.score import Score
from itmoc.ir.tempo import TempoMap
from itmoc.ir.units import frame
from itmoc.support.limits import Limits, enforce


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
    notes, reader = in_frames(score, rate), ChannelReader(score, rate, first_pass, tuning, limits)
    strips = {
        position: strip_of(reader.instrument(position), notes.take(rows), rate)
        for position, rows in enumerate(score.rows_by_instrument())
        if len(rows)
    }

    builder, channels = GraphBuilder(rate), 2 if _is_stereo(score) else 1
    conditions = Conditions(limits, tuning, float(score.tempo.bpm))
    signals = add_strips(builder, list(strips.values()), channels, conditions, score.tempo)
    add_mixer(builder, zip(strips, signals, strict=True), reader, channels)

    frames = max(frame(score.seconds, rate), builder.end_of_notes())
    frames += longest_tail(builder.nodes, rate) if tail else 0
    tags = Tags(score.master.keys.title, score.master.keys.artist)
    graph = evolve(builder.graph(first_pass.stop if loop else frames), loop=loop, tags=tags)
    return _with_intro(graph, first_pass.start) if first_pass.start else graph


def add_strips(
    builder: GraphBuilder,
    strips: Sequence[Strip],
    channels: int,
    conditions: Conditions,
    tempo: TempoMap | None = None,
) -> Iterator[int]:
    """Adds the nodes of each strip, and yields the index of the node that is its output.

    `tempo` converts the times of any MIDI controllers to frames.
    """
    on_banks: dict[Stack, Zones] = {}
    if any(isinstance(stack.wave, Banked) for strip in strips for stack in strip.stacks):
        from itmoc.compiler.lowering.banks import zones_by_stack

        on_banks = zones_by_stack(strips, tempo, builder.rate, conditions.limits, conditions.tuning)

    def add_stack(stack: Stack) -> int:
        if stack in on_banks:
            voices = builder.add(on_banks[stack])
        else:
            layers = stack.layers if channels == 2 else [each.centred for each in stack.layers]
            voices = builder.mix([add_layer(builder, stack, each, conditions) for each in layers])
        signal = builder.effects(voices, stack.effects)
        return signal if stack.pan is None else builder.pan(signal, stack.pan)

    for strip in strips:
        signal = builder.effects(builder.mix(list(map(add_stack, strip.stacks))), strip.effects)
        yield builder.pan(signal, strip.pan) if strip.pan else builder.widened(signal, channels)


def _most_layers(instrument: Instrument) -> int:
    return max(len(each.layers) for each in (instrument, *instrument.patches))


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


def _is_stereo(score: Score) -> bool:
    return (
        any(each.is_stereo for each in score.instruments)
        or any(effect.is_stereo for effect in score.master.effects)
        or any(target.key == "pan" and target.of_an_instrument for target in score.changes)
    )
