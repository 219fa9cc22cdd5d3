"""Turns a kit's notes into hits, each with the patch, the pitch and the length that its key has."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.lowering.part import Part
from itmoc.ir.declarations.general_midi import DRUMS
from itmoc.ir.instrument import Instrument
from itmoc.ir.score import as_keys
from itmoc.ir.units import frame

_OPEN_HAT = DRUMS["open-hat"]
_CLOSED_HATS = (DRUMS["hat"], DRUMS["pedal-hat"])


def hits_by_patch(kit: Instrument, part: Part, rate: int) -> Iterator[tuple[Instrument, Part]]:
    sound_offs = kit.midi.sound_offs[part.gain > 0] * rate if kit.midi else np.inf
    part = part.take(part.gain > 0)
    keys = np.rint(as_keys(part.frequency)).astype(int)
    distinct, which = np.unique(keys, return_inverse=True)
    hits = [kit.hit(key) for key in distinct.tolist()]
    lengths = np.array([frame(hit.seconds, rate) for hit in hits], np.int64)[which]
    lengths = np.clip(sound_offs - part.start, 0, lengths).astype(np.int64)
    on_a_bank = {patch.name for patch in kit.patches if patch.plays_a_bank}
    as_written = np.array([hit.patch in on_a_bank for hit in hits], bool)[which]
    part = part._replace(
        length=np.where(as_written, part.length, _choked(part.start, lengths, keys)),
        frequency=np.array([hit.frequency for hit in hits])[which],
        gain=part.gain * np.array([hit.level for hit in hits])[which],
    )
    for patch in kit.patches:
        own = np.array([hit.patch == patch.name for hit in hits], bool)[which]
        if own.any():
            yield patch, part.take(own)


def _choked(
    starts: NDArray[np.int64], lengths: NDArray[np.int64], keys: NDArray[Any]
) -> NDArray[np.int64]:
    """An open hat lasts only until the next closed one."""
    closings = np.append(np.sort(starts[np.isin(keys, _CLOSED_HATS)]), np.iinfo(np.int64).max)
    until_closed = closings[closings.searchsorted(starts, "right")] - starts
    return np.where(keys == _OPEN_HAT, np.minimum(lengths, until_closed), lengths)
