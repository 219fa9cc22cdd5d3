"""Gives each note its source, so that as many as possible share one.

A source counts frames from the start of its note, so it holds the part of each curve that the note
hears, moved to start at 0. Notes with the same slide, vibrato and bend then have the same source
wherever they lie. A bend that holds still for a whole note is only another frequency.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from attrs import asdict, evolve
from numpy.typing import NDArray

from itmoc.compiler.lowering import timbre
from itmoc.compiler.lowering.notes import TimedNotes
from itmoc.compiler.lowering.strips import Stack
from itmoc.ir.curve import Curve, between
from itmoc.ir.declarations.base import values_of
from itmoc.ir.declarations.pitch import Motion, Pitch
from itmoc.ir.declarations.waves import Sampler
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.instrument import Layer
from itmoc.ir.nodes import NOTE, Source
from itmoc.ir.units import HIGHEST_HZ, LOWEST_HZ
from itmoc.ir.verify import POINTS_FOR_A_NOTE
from itmoc.support.limits import Limits, enforce
from itmoc.support.rows import group_rows

NotePitch: TypeAlias = tuple[float, Motion | None]
"""A note's frequency, and how its pitch moves from that, if it does."""
_ANY_FREQUENCY = 440.0
"""The frequency of a rest, which is a note with no gain."""


class Conditions(NamedTuple):
    """The facts about a whole piece that its notes' sources depend on."""

    limits: Limits
    tuning: float = 440
    bpm: float = 120


def add_layer(builder: GraphBuilder, stack: Stack, layer: Layer, conditions: Conditions) -> int:
    """Adds the sources and the note table of one layer, and gives the node of their sum."""
    limits, tuning, bpm = conditions
    tuning = 440 if stack.is_drum else tuning
    notes, pitch = stack.notes, stack.pitch
    written = notes.frequency * (440 / tuning)
    if layer.keys.lowest or layer.keys.highest:
        played = timbre.in_range(layer, written) | (written == 0)
        notes, written = notes.take(played), written[played]
    if not len(written):
        return builder.silence(1)
    if not layer.wave.pitched:
        pitch, notes = Pitch(), notes._replace(slide=np.zeros_like(notes.slide))
    # A rest needs some pitch, and a sampler with slices has one only from its root up.
    written[notes.gain == 0] = (
        layer.wave.root if isinstance(layer.wave, Sampler) else _ANY_FREQUENCY
    )

    last_frame = notes.start + np.maximum(
        notes.length + layer.envelope.overhang(builder.rate) - 1, 0
    )
    pitches, its_pitch = distinct_pitches(pitch, notes, last_frame, limits)
    group, examples = group_rows([written, *_onset_columns(layer, notes), its_pitch])
    steps = len(examples) * sum(len(shape.steps) for shape in timbre.shapes_of(layer))
    enforce(limits, "notes", steps, "the notes' shapes have {} steps", times=POINTS_FOR_A_NOTE)
    columns = (each[examples].tolist() for each in (its_pitch, notes.start, written, notes.gain))
    distinct = [
        (timbre.Onset(start, frequency, gain, tuning, bpm), pitches[position])
        for position, start, frequency, gain in zip(*columns, strict=True)
    ]

    signals = []
    rows = np.empty(len(written), NOTE)
    rows["start"], rows["length"] = notes.start, notes.length
    rows["gain"] = notes.gain * timbre.fixed_level(layer)
    for side in timbre.sides_of(layer):
        found: dict[Source, int] = {}
        sources = (
            timbre.source_of(stack.name, layer, onset, hz, motion, side)
            for onset, (hz, motion) in distinct
        )
        rows["tone"] = np.array([found.setdefault(each, len(found)) for each in sources])[group]
        signals.append(builder.on_side(builder.voices(found, layer.envelope, rows), side))
    return builder.mix(signals)


def _onset_columns(layer: Layer, notes: TimedNotes) -> list[NDArray[Any]]:
    """Lists what a layer's keys read of each note besides pitch: velocity, and changing keys."""
    columns: list[NDArray[Any]] = []
    for holder in (layer.wave, *layer.filters):
        for spec, value in values_of(holder):
            if spec.name == "touch" and value:
                columns.append(np.asarray(timbre.touch_level(notes.gain)))
            elif isinstance(value, Curve):
                starts, which = np.unique(notes.start, return_inverse=True)
                columns.append(value.at(starts)[which])
    return columns


def distinct_pitches(
    pitch: Pitch, notes: TimedNotes, last_frame: NDArray[np.int64], limits: Limits
) -> tuple[list[NotePitch], NDArray[np.intp]]:
    """Gives the distinct pitches of some notes, and the position of each note's among them."""
    columns: list[NDArray[Any]] = [
        notes.frequency,
        notes.slide,
        np.where(notes.slide, notes.length, 0),
    ]
    points = np.zeros(len(notes.start), np.intp)
    for curve in (pitch.bend, pitch.vibrato):
        if isinstance(curve, Curve):
            # Notes under a flat part of the curve are alike if its value is. Where it moves, they
            # must also cover the same frames.
            level, its_points = curve.survey(notes.start, last_frame)
            moves = its_points > 0
            columns += np.where(moves, 0, level), moves * notes.start, moves * (last_frame + 1)
            points += its_points
    group, examples = group_rows(columns)
    what = "the notes hear {} points of curves"
    enforce(limits, "notes", int(points[examples].sum()), what, times=POINTS_FOR_A_NOTE)

    found: dict[NotePitch, int] = {}
    described = notes.start, notes.length, notes.frequency, notes.slide, last_frame
    rows = zip(*(column[examples].tolist() for column in described), strict=True)
    positions = [found.setdefault(pitch_of(pitch, *row), len(found)) for row in rows]
    return list(found), np.array(positions)[group]


def pitch_of(
    pitch: Pitch, start: int, length: int, frequency: float, slide: float, last_frame: int
) -> NotePitch:
    """Applies an instrument's keys to the pitch of one note, which is heard until `last_frame`."""
    frequency = frequency or _ANY_FREQUENCY
    bend, vibrato = (between(value, start, last_frame) for value in (pitch.bend, pitch.vibrato))
    if bend and not isinstance(bend, Curve):
        frequency, bend = min(max(frequency * 2 ** (bend / 12), LOWEST_HZ), HIGHEST_HZ), 0.0
    if not (bend or vibrato or slide or (pitch.pitch_from and pitch.pitch_time)):
        return frequency, None
    slides = Curve([0, length], [0, slide]) if slide else 0.0
    keys = asdict(evolve(pitch, bend=bend, vibrato=vibrato), recurse=False)
    return frequency, Motion(**keys, slide=slides)
