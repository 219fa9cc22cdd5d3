"""Merges a MIDI part's drums, which a Score holds as an instrument each, into one drum kit."""

from itertools import count

import numpy as np
from attrs import evolve

from itmoc.ir.instrument import Instrument
from itmoc.ir.score import Score


def with_whole_kits(score: Score) -> Score:
    """Merges each MIDI part's drums into one instrument, as all share settings and automation."""
    taken = {each.name for each in score.instruments if not (each.midi and each.is_kit)}
    names = (f"drums-{number}" if number > 1 else "drums" for number in count(1))
    instruments: list[Instrument] = []
    kits: dict[int, int] = {}
    moved = []
    for instrument in score.instruments:
        kit = instrument.midi if instrument.is_kit else None
        moved.append(kits.setdefault(kit.number, len(instruments)) if kit else len(instruments))
        if moved[-1] == len(instruments):
            name = next(name for name in names if name not in taken) if kit else instrument.name
            instruments.append(instrument._replace(name=name))
    changes = {
        target._replace(owner=moved[target.owner]) if target.of_an_instrument else target: each
        for target, each in score.changes.items()
    }
    positions = np.array(moved, np.intp)[score.instrument]
    return evolve(score, instruments=tuple(instruments), instrument=positions, changes=changes)
