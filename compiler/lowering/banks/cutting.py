"""Finds where notes cut each other off: by a repeated key, exclusive groups or polyphony limits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.lowering.banks.notes import NEVER, SHORTEST_NOTE, BankNotes
from itmoc.ir.program import VoiceLimit
from itmoc.ir.voicing import Indices, Ints, Voicing
from itmoc.support.rows import group_rows


class UncutVoices(NamedTuple):
    """The voices of a program as they would sound if none cut another off."""

    note: Indices
    start: Ints
    end: Ints
    heard: NDArray[np.bool_]
    region_number: Ints
    limits: Sequence[Sequence[VoiceLimit]]


def until_repeated(notes: BankNotes, rate: int) -> Ints:
    """Shortens each note's length so that the next note on its key releases it."""
    lengths = notes.length.copy()
    for key in set(notes.key.tolist()):
        own = notes.key == key
        gaps = np.diff(notes.start[own], append=NEVER)
        lengths[own] = np.minimum(lengths[own], np.maximum(gaps, round(SHORTEST_NOTE * rate)))
    return lengths


def cut_frames(notes: BankNotes, voices: UncutVoices, by: Voicing, rate: int) -> Ints:
    """Finds the frame on which another voice cuts each voice off, or else `NEVER`."""
    note, start, heard = voices.note, voices.start, voices.heard
    keys, cut = notes.key[note], np.full(len(note), NEVER)
    moment, examples = group_rows([notes.order[note], start])
    group, cut_by, on_a_key, _ = np.broadcast_arrays(by.group, by.cut_by, by.note_polyphony, note)
    spared = np.where(by.spares_own_key & (group == cut_by), keys, -1)
    can_be = ~np.isnan(cut_by)
    for number, key in set(zip(cut_by[can_be].tolist(), spared[can_be].tolist(), strict=True)):
        victims = (cut_by == number) & (spared == key)
        cutters = np.sort(moment[heard & (group == number) & (keys != key)])
        following = cutters.searchsorted(moment[victims], "right")
        cut[victims] = np.append(start[examples[cutters]], NEVER)[following]
    # A voice that is cut as it starts still plays its attack, as in FluidSynth.
    cut[cut == start] += round(SHORTEST_NOTE * rate)

    pools: dict[object, list[int]] = {}

    def join(pool: object, voice: int) -> list[int]:
        """Adds a voice to a pool, and lists the voices of other notes that still sound there."""
        sounding = [v for v in pools.get(pool, ()) if min(voices.end[v], cut[v]) > start[voice]]
        pools[pool] = [*sounding, voice]
        return [other for other in sounding if note[other] != note[voice]]

    velocity = notes.velocity[note]
    limited = np.flatnonzero(heard & ((on_a_key > 0) | list(map(bool, voices.limits))))
    for voice in limited[np.lexsort((note[limited], moment[limited]))].tolist():
        if on_a_key[voice] > 0:  # The quietest notes are stolen, but never by a quieter one.
            others = join((group[voice], keys[voice]), voice)
            ranked = sorted({(velocity[other], note[other]) for other in others})
            surplus = ranked[: max(len(ranked) + 1 - int(on_a_key[voice]), 0)]
            stolen = {each for loudness, each in surplus if loudness <= velocity[voice]}
            cut[[other for other in others if note[other] in stolen]] = start[voice]
        for limit in voices.limits[voice]:  # The oldest are stolen. A stereo pair counts once.
            others = join(limit, voice)
            played = list(dict.fromkeys((note[v], voices.region_number[v]) for v in pools[limit]))
            stolen = {each for each, _ in played[: -limit.most]}
            cut[[other for other in others if note[other] in stolen]] = start[voice]
    return cut
