"""How notes end each other: by repeating a key, by their groups, and by crowding one key."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.lowering.banks.strokes import SHORTEST_STROKE, Strokes

NEVER = 1 << 56
Frames = NDArray[np.int64]


class Groups(NamedTuple):
    """These fields of a `Voicing`, for each voice."""

    group: NDArray[Any]
    cut_by: NDArray[Any]
    spares_own_key: NDArray[Any]
    most_on_a_key: NDArray[Any]


def until_repeated(strokes: Strokes, rate: int) -> Frames:
    """Each note's length, if the next on its key releases it."""
    lengths = strokes.length.copy()
    for key in set(strokes.key.tolist()):
        own = strokes.key == key
        gaps = np.diff(strokes.start[own], append=NEVER)
        lengths[own] = np.minimum(lengths[own], np.maximum(gaps, round(SHORTEST_STROKE * rate)))
    return lengths


def cuts(
    strokes: Strokes, notes: NDArray[np.intp], pressed: Frames, ends: Frames, groups: Groups
) -> Frames:
    """The frame on which each voice is cut off, or `NEVER`."""
    keys, cut = strokes.key[notes], np.full(len(notes), NEVER)
    spared = np.where(groups.spares_own_key & (groups.group == groups.cut_by), keys, -1)
    can_be = ~np.isnan(groups.cut_by)
    for group, key in set(
        zip(groups.cut_by[can_be].tolist(), spared[can_be].tolist(), strict=True)
    ):
        victims = (groups.cut_by == group) & (spared == key)
        cutters = np.sort(pressed[(groups.group == group) & (keys != key)])
        cut[victims] = np.append(cutters, NEVER)[cutters.searchsorted(pressed[victims], "right")]

    crowds: dict[tuple[float, int], list[int]] = {}
    velocity = strokes.velocity[notes]
    limited = np.flatnonzero(groups.most_on_a_key > 0)
    for voice in limited[np.lexsort((notes[limited], pressed[limited]))].tolist():
        now, crowd = pressed[voice], crowds.setdefault((groups.group[voice], keys[voice]), [])
        crowd[:] = [other for other in crowd if min(ends[other], cut[other]) > now]
        earlier = sorted({(velocity[v], notes[v]) for v in crowd if notes[v] != notes[voice]})
        # The quietest notes make room, but never for one that is quieter still.
        surplus = earlier[: max(len(earlier) + 1 - int(groups.most_on_a_key[voice]), 0)]
        leaving = {note for loudness, note in surplus if loudness <= velocity[voice]}
        cut[[other for other in crowd if notes[other] in leaving]] = now
        crowd.append(voice)
    return cut
