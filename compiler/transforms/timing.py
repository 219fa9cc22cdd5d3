"""Quantizes the notes of a Score."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from attrs import evolve

from itmoc.ir.changes import PEDAL, Change
from itmoc.ir.score import Score
from itmoc.ir.tempo import Ticks, rescale, tick_type


def quantized(score: Score, in_a_whole_note: int) -> Score:
    """Moves every start and end to the nearest grid line, keeping each note at least one cell."""
    ticks_in_a_cell = 4 * score.tempo.ticks_per_beat / in_a_whole_note
    score, cell = score.finer(ticks_in_a_cell.denominator), ticks_in_a_cell.numerator
    dtype = tick_type(2 * (score.end + 2 * cell))

    def nearest(times: Ticks) -> Ticks:
        return rescale(times, Fraction(1, cell)).astype(dtype) * cell

    start = nearest(score.start)
    shortest: Ticks = (score.frequency > 0).astype(dtype) * cell  # A rest may vanish.
    length = np.maximum(nearest(score.start + score.length) - start, shortest)
    (end,) = nearest(np.array([score.end], dtype))

    changes, rows_of = dict(score.changes), score.rows_by_instrument()
    for target, own in changes.items():
        if target.key == PEDAL:  # It must keep its place among the ends of the notes too.
            times = [change.start for change in own if change.start <= score.end]
            moves = zip(times, nearest(np.array(times, dtype)).tolist(), strict=True)
            changes[target] = _with_their_notes(own, dict(moves))
        elif target.of_an_instrument:
            rows = rows_of[target.owner]
            moves = zip(score.start[rows].tolist(), start[rows].tolist(), strict=True)
            changes[target] = _with_their_notes(own, dict(moves))
    end = int((start + length).max(initial=end))
    if score.loop_from:  # The first notes of the loop must stay in it.
        (line,) = nearest(np.array([score.loop_from], dtype)).tolist()
        score = evolve(score, loop_from=line) if line < (score.period or end) else score
    return evolve(score, start=start, length=length, end=end, changes=changes)


def _with_their_notes(changes: Sequence[Change], moves: Mapping[int, int]) -> list[Change]:
    """Moves changes so that none falls behind its note. `moves` maps old note starts to new."""
    old_starts = sorted(moves)
    moved: list[Change] = []
    for start, end, value in changes:
        following = bisect_left(old_starts, start)
        new = min(start, moves[old_starts[following]]) if following < len(moves) else start
        new = moves.get(start, new)
        new = max(new, moved[-1].start) if moved else new
        # When several changes now start together, only one jump and then one ramp can be heard.
        while moved and moved[-1].start == new and (moved[-1].end > new or end == start):
            moved.pop()
        moved.append(Change(new, new + end - start, value))
    return moved
