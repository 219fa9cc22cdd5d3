"""Gives each note its source, so that as many as possible share one.

A source counts frames from the start of its note, so it holds the part of each curve that the note
hears, moved to start at 0. Notes with the same slide, vibrato and bend then have the same source
wherever they lie. A bend that holds still for a whole note is only another frequency.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.lowering.part import Part
from itmoc.ir.curve import Curve, between
from itmoc.ir.declarations.pitch import Motion, Pitch
from itmoc.ir.declarations.waves import Bendable
from itmoc.ir.instrument import Instrument, cannot_bend
from itmoc.ir.nodes import NOTE, NoteTable, Source
from itmoc.ir.units import HIGHEST_HZ, LOWEST_HZ
from itmoc.ir.verify import POINTS_FOR_A_NOTE
from itmoc.support.limits import Limits, enforce
from itmoc.support.rows import group_rows

_ANY_FREQUENCY = 440.0
"""A rest is a note with no gain, and its source is never heard."""


def tones_of(
    instrument: Instrument, pitch: Pitch, part: Part, rate: int, limits: Limits
) -> tuple[list[Source], NoteTable]:
    """The sources, and the notes, whose `tone` is a position among them."""
    if not instrument.wave.pitched:
        pitch, part = Pitch(), part._replace(slide=np.zeros_like(part.slide))
    last_frame = part.start + np.maximum(part.length + instrument.envelope.overhang(rate) - 1, 0)
    notes = np.empty(len(part.start), NOTE)
    notes["start"], notes["length"], notes["gain"] = part.start, part.length, part.gain
    sources, notes["tone"] = sources_of(instrument, pitch, part, last_frame, limits)
    return sources, notes


def sources_of(
    instrument: Instrument, pitch: Pitch, part: Part, last_frame: NDArray[np.int64], limits: Limits
) -> tuple[list[Source], NDArray[np.intp]]:
    """The sources that differ, and the position of each note's."""
    group, examples = _alike(part, last_frame, pitch, limits)
    sources: dict[Source, int] = {}
    described = (part.start, part.length, part.frequency, part.slide, last_frame)
    rows = zip(*(column[examples].tolist() for column in described), strict=True)
    positions = [
        sources.setdefault(source_of(instrument, pitch, *row), len(sources)) for row in rows
    ]
    return list(sources), np.array(positions)[group]


def _alike(
    part: Part, last_frame: NDArray[np.int64], pitch: Pitch, limits: Limits
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Groups the notes that are sure to have one source, and picks an example of each group."""
    columns: list[NDArray[Any]] = [part.frequency]
    if part.slide.any():
        columns += part.slide, np.where(part.slide, part.length, 0)
    points = np.zeros(len(part.start), np.intp)
    for curve in (pitch.bend, pitch.vibrato):
        if isinstance(curve, Curve):
            # Where the curve is level, only its value matters, and elsewhere only the stretch.
            level, its_points = curve.survey(part.start, last_frame)
            moves = its_points > 0
            columns += np.where(moves, 0, level), moves * part.start, moves * (last_frame + 1)
            points += its_points
    group, examples = group_rows(columns)
    what = "the notes hear {} points of curves"
    enforce(limits, "notes", int(points[examples].sum()), what, times=POINTS_FOR_A_NOTE)
    return group, examples


def source_of(
    instrument: Instrument,
    pitch: Pitch,
    start: int,
    length: int,
    frequency: float,
    slide: float,
    last_frame: int,
) -> Source:
    wave, frequency = instrument.wave, frequency or _ANY_FREQUENCY
    bend, vibrato = (between(value, start, last_frame) for value in (pitch.bend, pitch.vibrato))
    if bend and not isinstance(bend, Curve):
        frequency, bend = min(max(frequency * 2 ** (bend / 12), LOWEST_HZ), HIGHEST_HZ), 0.0
    if not (bend or vibrato or slide or (pitch.pitch_from and pitch.pitch_time)):
        return Source((), wave, frequency)
    if not isinstance(wave, Bendable):
        raise cannot_bend(instrument)
    motion = Motion(
        bend=bend,
        pitch_from=pitch.pitch_from,
        pitch_time=pitch.pitch_time,
        vibrato=vibrato,
        vibrato_rate=pitch.vibrato_rate,
        vibrato_delay=pitch.vibrato_delay,
        slide=Curve([0, length], [0, slide]) if slide else 0.0,
    )
    return Source((), wave, frequency, motion)
