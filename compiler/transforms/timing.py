"""Moves notes in time."""

from collections.abc import Mapping, Sequence

import numpy as np

from itmoc.ir.changes import Change
from itmoc.ir.score import Score
from itmoc.ir.tempo import Ticks, tick_type


def quantized(score: Score, in_a_whole_note: int) -> Score:
    """Moves every start and end to the nearest step, and leaves no note shorter than one."""
    ticks_in_a_step = 4 * score.tempo.ticks_per_beat / in_a_whole_note
    score, step = score.finer(ticks_in_a_step.denominator), ticks_in_a_step.numerator
    dtype = tick_type(2 * (score.end + 2 * step))

    def nearest(times: Ticks) -> Ticks:
        return (2 * times.astype(dtype) + step) // (2 * step) * step

    start = nearest(score.start)
    shortest: Ticks = (score.frequency > 0).astype(dtype) * step  # A rest may vanish.
    length = np.maximum(nearest(score.start + score.length) - start, shortest)
    (end,) = nearest(np.array([score.end], dtype))

    changes, rows_of = dict(score.changes), score.rows_by_instrument()
    for target, own in changes.items():
        if target.owner >= 0:
            rows = rows_of[target.owner]
            moves = zip(score.start[rows].tolist(), start[rows].tolist(), strict=True)
            changes[target] = _with_their_notes(own, dict(moves))
    end = int((start + length).max(initial=end))
    return score._replace(start=start, length=length, end=end, changes=changes)


def _with_their_notes(changes: Sequence[Change], moves: Mapping[int, int]) -> list[Change]:
    """A change that starts with a note moves with it, unless it would pass another change."""
    moved = list(changes)
    for place, (start, end, value) in enumerate(changes):
        new = moves.get(start, start)
        after_the_last = place == 0 or moved[place - 1].start < new
        if after_the_last and all(new < each.start for each in changes[place + 1 : place + 2]):
            moved[place] = Change(new, end + new - start, value)
    return moved
