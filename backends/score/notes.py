"""Lists the sounding notes in time order, and writes them as CSV."""

import csv
import io
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.backends.product import Product
from itmoc.ir.changes import Target
from itmoc.ir.curve import Floats, extremes
from itmoc.ir.midi_part import FULL_VOLUME, Timeline
from itmoc.ir.score import Score
from itmoc.ir.tempo import Ticks
from itmoc.support.wording import numeral


class PlayedNote(NamedTuple):
    """One sounding note of a piece, as `itmoc.notes` lists it and as a row of CSV holds it."""

    start: float
    """The time in seconds at which the note begins."""
    duration: float
    """The length in seconds."""
    instrument: str
    frequency: float
    """The pitch in Hz, at the note's start."""
    velocity: float
    """The loudness, which is 100 at full level."""


class _Columns(NamedTuple):
    start: Floats
    end: Floats
    frequency: Floats
    velocity: Floats


def write(product: Product, file: BinaryIO) -> None:
    """Writes the score's sounding notes as CSV, one to a row, with times in seconds."""
    assert product.score
    notes = played_notes(product.score)
    if (loudest := max((note.velocity for note in notes), default=0)) > 100:
        message = f"velocities of up to {loudest:.0f} are written as 100"
        product.report.warning("clamped-velocity", message)

    text = io.TextIOWrapper(file, "utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(PlayedNote._fields)
    for start, duration, name, frequency, velocity in notes:
        # A spreadsheet would run a cell that starts with one of these as a formula.
        safe, level = f"'{name}" if name[:1] in "=+-@" else name, f"{min(velocity, 100):.8g}"
        writer.writerow([numeral(start), numeral(duration), safe, numeral(frequency), level])
    text.detach()


def played_notes(score: Score) -> list[PlayedNote]:
    """Lists a score's sounding notes in time order, with each number rounded to nine places."""
    every_row = np.arange(len(score.start))
    notes = _Columns(*score.seconds_of(every_row), score.frequency.copy(), score.velocity.copy())
    for index, own in enumerate(score.rows_by_instrument()):
        if score.instruments[index].midi:
            _as_performed(notes, own, score, index)
    rows = score.sounding()
    rows = rows[notes.velocity[rows] > 0]
    names = [score.instruments[index].name for index in score.instrument[rows].tolist()]
    columns = notes.start, notes.end - notes.start, notes.frequency, notes.velocity
    start, duration, *rest = ([round(x, 9) for x in each[rows].tolist()] for each in columns)
    return list(map(PlayedNote, start, duration, names, *rest))


def _as_performed(notes: _Columns, rows: NDArray[np.intp], score: Score, index: int) -> None:
    """Applies a MIDI part's controllers to its `notes`, in place.

    Each note takes the pitch bend at its start, and the highest volume reached while it lasts. A
    drum also takes the length, pitch and level of its patch.
    """
    instrument = score.instruments[index]
    if instrument.is_kit:
        hits = [instrument.hit(round(key)) for key in score.keys_at(rows).tolist()]
        notes.end[rows] = notes.start[rows] + [float(hit.seconds) for hit in hits]
        notes.frequency[rows] = [hit.frequency for hit in hits]
        notes.velocity[rows] *= [hit.level for hit in hits]
    bend = _steps(score, Target(index, "bend"), extremes(instrument.pitch.bend)[0])
    volume = _steps(score, Target(index, "volume"), instrument.volume)
    notes.frequency[rows] *= 2 ** (bend.at(notes.start[rows]) / 12)
    notes.velocity[rows] *= volume.highest(notes.start[rows], notes.end[rows]) / FULL_VOLUME


def _steps(score: Score, target: Target, first: float) -> Timeline:
    """Gives a parameter's automation as a step function of time in seconds.

    Each ramp becomes a jump, since ramps from MIDI only prevent clicks.
    """
    changes = score.changes.get(target, ())
    ticks: Ticks = np.array([0, *(change.start for change in changes)], score.start.dtype)
    return Timeline(score.tempo.in_seconds(ticks), np.array([first, *(c.value for c in changes)]))
