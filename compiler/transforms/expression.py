"""Applies the changes of `velocity` and `pedal`, which act on notes and not on their sound."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from itmoc.ir.changes import PEDAL, VELOCITY, Change, Target, corners
from itmoc.ir.curve import Curve
from itmoc.ir.instrument import Expression
from itmoc.ir.score import Score
from itmoc.ir.tempo import Ticks


def expressed(score: Score) -> Score:
    """Scales velocities and drops those changes. The pedal's stay, for outputs that have one."""
    if not any(target.key in (VELOCITY, PEDAL) for target in score.changes):
        return score
    changes, velocity, length = dict(score.changes), score.velocity.copy(), score.length.copy()
    for position, rows in enumerate(score.rows_by_instrument()):
        rows = rows[np.argsort(score.start[rows], kind="stable")]
        if (dynamics := changes.pop(Target(position, VELOCITY), None)) and len(rows):
            curve = Curve(*corners(Expression().velocity, dynamics))
            velocity[rows] = velocity[rows] * curve.at(score.start[rows].astype(np.float64)) / 100
        if (pedal := changes.get(Target(position, PEDAL))) and len(
            rows := rows[velocity[rows] > 0]
        ):
            rows = rows[np.argsort(score.frequency[rows], kind="stable")]
            length[rows] = _sustained_ends(score, rows, pedal) - score.start[rows]
    return evolve(score, changes=changes, velocity=velocity, length=length, unpedalled=score.length)


def _sustained_ends(score: Score, rows: NDArray[np.intp], pedal: Sequence[Change]) -> Ticks:
    """Finds where the pedal lets each note end. The rows are in order of pitch, then of start."""
    starts, ends = score.start[rows], score.start[rows] + score.length[rows]
    moves = [change for change in pedal if change.start < score.end]
    times: Ticks = np.array([*(change.start for change in moves), score.end], ends.dtype)
    following = times.searchsorted(ends)  # Whatever the pedal does next lifts it.
    was_down = np.array([False, *(change.value == "down" for change in moves)])[following]

    pitches = score.frequency[rows]
    is_new = np.append(True, (pitches[1:] != pitches[:-1]) | (starts[1:] != starts[:-1]))
    after = np.append(np.flatnonzero(is_new), len(rows))[is_new.cumsum()]
    is_same = np.append(pitches, 0)[after] == pitches
    struck_again = np.where(is_same, starts.take(after, mode="clip"), times[-1:])
    sustained = np.maximum(ends, np.minimum(times[following], struck_again))
    return np.where(was_down, sustained, ends)
