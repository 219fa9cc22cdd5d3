"""Lowers the `duck` effect to a gain that follows a curve."""

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Curve
from itmoc.ir.declarations.effects import Gain
from itmoc.ir.declarations.general_midi import DRUMS
from itmoc.ir.declarations.routing import Duck
from itmoc.ir.score import Score
from itmoc.ir.units import frame


def trigger_rows(duck: Duck, score: Score, tuning: float) -> NDArray[np.intp]:
    """Finds the notes of a Score that a `duck` listens to."""
    name, drum = duck.trigger
    position = [each.name for each in score.instruments].index(name)
    sounding = score.sounding()
    rows: NDArray[np.intp] = sounding[score.instrument[sounding] == position]
    if not drum:
        return rows
    retuning = 0 if score.instruments[position].is_kit else 12 * np.log2(tuning / 440)
    struck: NDArray[np.intp] = rows[np.rint(score.keys_at(rows) - retuning) == DRUMS[drum]]
    return struck


def ducking_gain(duck: Duck, starts: NDArray[np.int64], rate: int, loop: range) -> Gain:
    """Gives the gain that dips at each of the frames `starts`, of which those in `loop` recur."""
    attack, release = frame(duck.attack, rate), frame(duck.release, rate)
    if not (len(starts) and attack + release):
        return Gain(gain=1.0)
    once = _dips(np.unique(starts), attack, release, duck.depth)
    if not loop:
        return Gain(gain=once)
    starts = np.unique((starts[starts >= loop.start] - loop.start) % len(loop) + loop.start)
    starts = np.concatenate([starts[-1:] - len(loop), starts, starts[:1] + len(loop)])
    again = _dips(starts, attack, release, duck.depth) if len(starts) else Curve([0], [1])
    return Gain(gain=again.after(once, loop.start))


def _dips(starts: NDArray[np.int64], attack: int, release: int, depth: float) -> Curve:
    """Gives a gain curve that dips by `depth` at each of `starts`, which are in order.

    All the dips have the same slopes, so between two starts only those two dips can be the lowest.
    """
    # The share of its depth by which each dip has risen when it meets the next.
    risen = np.minimum(np.diff(starts) / (attack + release), 1)
    before, after = np.append(1.0, risen), np.append(risen, 1.0)
    frames = np.column_stack([starts - attack * before, starts, starts + release * after])
    depths = 1 - np.column_stack([before, np.zeros(len(starts)), after])
    in_order = np.maximum.accumulate(frames.ravel())  # Rounding may swap two points that meet.
    return Curve(in_order, 1 - depth * depths.ravel())
