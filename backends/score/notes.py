"""Writes the sounding notes as CSV, in time order."""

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


class _CsvColumns(NamedTuple):
    start: Floats
    end: Floats
    frequency: Floats
    velocity: Floats


def write(product: Product, file: BinaryIO) -> None:
    """Writes the score's sounding notes as CSV, one to a row, with times in seconds."""
    score = product.score
    assert score
    every_row = np.arange(len(score.start))
    notes = _CsvColumns(*score.seconds_of(every_row), score.frequency.copy(), score.velocity.copy())
    for index, own in enumerate(score.rows_by_instrument()):
        if score.instruments[index].midi:
            _as_performed(notes, own, score, index)
    rows = score.sounding()
    rows = rows[notes.velocity[rows] > 0]
    if (loudest := notes.velocity[rows].max(initial=0)) > 100 + 1e-9:
        message = f"velocities of up to {loudest:.0f} are written as 100"
        product.report.warning("clamped-velocity", message)

    # A spreadsheet would run a cell that starts with one of these as a formula.
    names = [f"'{i.name}" if i.name[:1] in "=+-@" else i.name for i in score.instruments]
    text = io.TextIOWrapper(file, "utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["start", "duration", "instrument", "frequency", "velocity"])
    columns = (column[rows].tolist() for column in (score.instrument, *notes))
    for index, start, end, frequency, velocity in zip(*columns, strict=True):
        level = f"{min(velocity, 100):.8g}"
        writer.writerow([_cell(start), _cell(end - start), names[index], _cell(frequency), level])
    text.detach()


def _as_performed(notes: _CsvColumns, rows: NDArray[np.intp], score: Score, index: int) -> None:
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


def _cell(value: float) -> str:
    return numeral(round(value, 9))
