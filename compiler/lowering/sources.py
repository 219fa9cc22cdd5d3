"""Gives each note its source, so that as many as possible share one.

A source counts frames from the start of its note, so it holds the part of each curve that the note
hears, moved to start at 0. Notes with the same slide, vibrato and bend then have the same source
wherever they lie. A bend that holds still for a whole note is only another frequency.
"""

from typing import Any, TypeAlias

import numpy as np
from attrs import asdict, evolve
from numpy.typing import NDArray

from itmoc.compiler.lowering.notes import TimedNotes
from itmoc.compiler.lowering.strips import Layer
from itmoc.ir.curve import Curve, between
from itmoc.ir.declarations.envelopes import Envelope
from itmoc.ir.declarations.pitch import Motion, Pitch
from itmoc.ir.declarations.waves import Bendable, Wave
from itmoc.ir.instrument import cannot_bend
from itmoc.ir.nodes import NOTE, NoteTable, Source
from itmoc.ir.units import HIGHEST_HZ, LOWEST_HZ
from itmoc.ir.verify import POINTS_FOR_A_NOTE
from itmoc.support.limits import Limits, enforce
from itmoc.support.rows import group_rows

NotePitch: TypeAlias = tuple[float, Motion | None]
"""A note's frequency, and how its pitch moves from that, if it does."""
_ANY_FREQUENCY = 440.0
"""The frequency of a rest, which is a note with no gain."""


def voices_of(layer: Layer, rate: int, limits: Limits) -> tuple[list[Source], Envelope, NoteTable]:
    """Gives a layer's sources, its envelope, and notes whose `tone` picks one of those sources."""
    notes, pitch = layer.notes, layer.pitch
    if not layer.wave.pitched:
        pitch, notes = Pitch(), notes._replace(slide=np.zeros_like(notes.slide))
    last_frame = notes.start + np.maximum(notes.length + layer.envelope.overhang(rate) - 1, 0)
    rows = np.empty(len(notes.start), NOTE)
    rows["start"], rows["length"], rows["gain"] = notes.start, notes.length, notes.gain
    pitches, rows["tone"] = distinct_pitches(pitch, notes, last_frame, limits)
    return [source_of(layer.name, layer.wave, *each) for each in pitches], layer.envelope, rows


def source_of(name: str, wave: Wave, frequency: float, motion: Motion | None) -> Source:
    if motion and not isinstance(wave, Bendable):
        raise cannot_bend(name, wave)
    return Source((), wave, frequency, motion)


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
            # Where the curve is level, only its value matters, and elsewhere only the stretch.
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
