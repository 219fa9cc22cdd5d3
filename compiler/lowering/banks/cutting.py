"""Finds where notes end each other: by repeating a key, by their groups, and by polyphony."""

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.lowering.banks.notes import SHORTEST_NOTE, BankNotes
from itmoc.ir.voicing import Indices, Ints, Voicing

NEVER = 1 << 56


def until_repeated(notes: BankNotes, rate: int) -> Ints:
    """Shortens each note's length so that the next note on its key releases it."""
    lengths = notes.length.copy()
    for key in set(notes.key.tolist()):
        own = notes.key == key
        gaps = np.diff(notes.start[own], append=NEVER)
        lengths[own] = np.minimum(lengths[own], np.maximum(gaps, round(SHORTEST_NOTE * rate)))
    return lengths


def cut_frames(
    notes: BankNotes, note: Indices, starts: Ints, ends: Ints, by: Voicing, heard: NDArray[np.bool_]
) -> Ints:
    """Finds the frame on which a voice that is `heard` cuts each voice off, or else `NEVER`."""
    keys, velocity, cut = notes.key[note], notes.velocity[note], np.full(len(note), NEVER)
    group, cut_by, most, _ = np.broadcast_arrays(by.group, by.cut_by, by.note_polyphony, note)
    spared = np.where(by.spares_own_key & (group == cut_by), keys, -1)
    can_be = ~np.isnan(cut_by)
    for number, key in set(zip(cut_by[can_be].tolist(), spared[can_be].tolist(), strict=True)):
        victims = (cut_by == number) & (spared == key)
        cutters = np.sort(starts[heard & (group == number) & (keys != key)])
        cut[victims] = np.append(cutters, NEVER)[cutters.searchsorted(starts[victims], "right")]

    by_key: dict[object, list[int]] = {}
    limited = np.flatnonzero(heard & (most > 0))
    for voice in limited[np.lexsort((note[limited], starts[limited]))].tolist():
        now, sounding = starts[voice], by_key.setdefault((group[voice], keys[voice]), [])
        sounding[:] = [other for other in sounding if min(ends[other], cut[other]) > now]
        earlier = sorted({(velocity[v], note[v]) for v in sounding if note[v] != note[voice]})
        # The quietest notes are stolen, but never by one that is quieter still.
        surplus = earlier[: max(len(earlier) + 1 - int(most[voice]), 0)]
        stolen = {other for loudness, other in surplus if loudness <= velocity[voice]}
        cut[[other for other in sounding if note[other] in stolen]] = now
        sounding.append(voice)
    return cut
