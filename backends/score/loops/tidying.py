"""Simplifies a MIDI file's numbers and controller curves, by less than can be heard.

A run of controller events becomes a few ramps, by the Ramer-Douglas-Peucker method: a line is drawn
from the run's first point to its last, and is split at the furthest point until all are within
tolerance. Values keep only enough digits to give the same MIDI file again.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from itmoc.ir.changes import BPM_TARGET, Change
from itmoc.ir.curve import Floats, extremes
from itmoc.ir.midi_part import MINUTE
from itmoc.ir.score import Score
from itmoc.ir.tempo import TempoMap, Ticks, tick_type

_TOLERANCES = {
    "volume": (0.04, 0.001, 1),
    "gain": (0.04, 0.01, 1),
    "pan": (0, 0.03, 0.03),
    "bend": (0.1, 0.003, 0.06),
    "vibrato": (0.05, 0.002, 0.06),
}
"""The error allowed in each parameter's ramps, as (fraction of the value, minimum, maximum).

Parts that are detuned by a few cents beat against each other, so small bends are followed closely.
"""
_MAX_SMEAR, _LONGEST_GAP = 0.7, 2.0
"""The limits past which two successive controller events are not joined in one ramp.

`_LONGEST_GAP` bounds the seconds between them. `_MAX_SMEAR` bounds those seconds multiplied by the
difference of their values, measured in tolerances.
"""
_LONGEST_RUN = 2048
_MAX_DRIFT = Fraction(4, 10_000)
"""The seconds by which rounding the tempos may move the end of the piece."""


def tidied(score: Score) -> Score:
    instruments = [
        each._replace(
            volume=_rounded("volume", each.volume),
            pitch=evolve(
                each.pitch,
                bend=_rounded("bend", extremes(each.pitch.bend)[0]),
                vibrato=_rounded("vibrato", extremes(each.pitch.vibrato)[0]),
            ),
        )
        for each in score.instruments
    ]
    changes, rows_of = dict(score.changes), score.rows_by_instrument()
    for target, jumps in changes.items():
        if target.of_an_instrument:
            ramps = _as_ramps(jumps, target.key, rows_of[target.owner], score)
            changes[target] = [c._replace(value=_rounded(target.key, c.value)) for c in ramps]

    slack = _MAX_DRIFT / max(score.seconds, Fraction(1))
    tempos = [c._replace(value=_short_tempo(c.value, slack)) for c in changes.get(BPM_TARGET, ())]
    changes |= {BPM_TARGET: tempos} if tempos else {}
    tempo = TempoMap(_short_tempo(score.tempo.bpm, slack), score.tempo.ticks_per_beat, tempos)
    levels, which = np.unique(score.velocity, return_inverse=True)
    velocity = np.array(list(map(_short_velocity, levels.tolist())))[which]
    return evolve(
        score, instruments=tuple(instruments), changes=changes, tempo=tempo, velocity=velocity
    )


def _rounded(key: str, value: float) -> float:
    return float(f"{value:.3g}") if key == "volume" else round(value, 3) + 0.0


def _short_tempo(bpm: Fraction, slack: Fraction) -> Fraction:
    """Rounds a tempo as far as `slack` allows, keeping the same microseconds in a beat."""
    for places in range(12):
        short = round(bpm, places)
        if abs(short - bpm) <= slack * bpm and round(MINUTE / short) == round(MINUTE / bpm):
            return short
    return bpm


def _short_velocity(velocity: float) -> float:
    for places in range(6):
        short = round(velocity, places)
        if abs(short - velocity) <= 0.01 * velocity and abs(short**0.5 - velocity**0.5) < 0.035:
            return short
    return velocity


def _as_ramps(
    jumps: Sequence[Change], key: str, rows: NDArray[np.intp], score: Score
) -> Iterator[Change]:
    """Approximates a controller's steps with ramps. `rows` are the notes that it affects."""
    ticks: Ticks = np.array([jump.start for jump in jumps], tick_type(score.end))
    times, values = score.tempo.in_seconds(ticks), np.array([jump.value for jump in jumps])
    share, least, most = _TOLERANCES[key.rpartition(".")[2]]
    tolerance = (share * np.abs(values)).clip(least, most)
    gaps, sizes = (
        np.diff(times),
        np.abs(np.diff(values)) / np.maximum(tolerance[1:], tolerance[:-1]),
    )
    breaks = (gaps * sizes > _MAX_SMEAR) | (gaps > _LONGEST_GAP)
    breaks[_LONGEST_RUN::_LONGEST_RUN] = True
    if key == "bend":
        tunes_a_note = np.isin(ticks[1:], score.start[rows]) & (sizes > 1)
        exact = _under_overlapping_notes(ticks, rows, score)
        breaks |= tunes_a_note | exact[1:] | exact[:-1]
    for first, stop in pairwise([0, *(np.flatnonzero(breaks) + 1).tolist(), len(jumps)]):
        run = slice(first, stop)
        kept = [first + corner for corner in _corners(times[run], values[run], tolerance[run])]
        yield from _ramps_between([jumps[place] for place in kept], jumps[run])


def _under_overlapping_notes(
    ticks: Ticks, rows: NDArray[np.intp], score: Score
) -> NDArray[np.bool_]:
    """Marks the ticks between a note's start and an overlapping repeat of the same pitch.

    The two notes add up or cancel by their phases, so any error in the bend there is audible.
    """
    rows = rows[np.lexsort((score.start[rows], score.frequency[rows]))]
    starts, keys = score.start[rows], score.frequency[rows]
    again = (keys[1:] == keys[:-1]) & (starts[1:] < (starts + score.length[rows])[:-1])
    first, second = np.sort(starts[:-1][again]), np.sort(starts[1:][again])
    return first.searchsorted(ticks, "right") > second.searchsorted(ticks, "right")


def _ramps_between(corners: list[Change], run: Sequence[Change]) -> Iterator[Change]:
    """Yields the first of a run of controller events, then ramps between the run's `corners`.

    Two ramps cannot start together. So if the first event is itself a ramp, the next ramp starts
    at the second event, or else replaces the first.
    """
    if len(corners) == len(run):
        yield from run
        return
    first = corners[0]
    if first.end > first.start and corners[1] is not run[1]:
        corners = [run[1], *corners[1:]]
        yield first
    elif first.end == first.start:
        yield first
    yield from (Change(one.start, other.start, other.value) for one, other in pairwise(corners))


def _corners(times: Floats, values: Floats, tolerance: Floats) -> list[int]:
    kept, pending = {0, len(times) - 1}, [(0, len(times) - 1)]
    while pending:
        first, last = pending.pop()
        if last - first > 1:
            ends, inside = [first, last], slice(first + 1, last)
            line = np.interp(times[inside], times[ends], values[ends])
            errors = np.abs(line - values[inside]) / tolerance[inside]
            if errors.max() > 1:
                worst = first + 1 + int(errors.argmax())
                kept.add(worst)
                pending += (first, worst), (worst, last)
    return sorted(kept)
