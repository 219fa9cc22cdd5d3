"""Finds the notes of a bank whose tone changes when the key goes up.

Such a note needs a tone of its own from then on, which takes ten times as long as sharing one.
Many banks give a filter's sweep a release of a minute or more, so that it stays where it is while
the note dies away. Those notes keep the tone of a key that is still down.
"""

import math

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import extremes, magnitude
from itmoc.ir.declarations.zones import FALL, Stages, Zone
from itmoc.ir.nodes import Source, Zones

_UNHEARD_CENTS = 3.0
"""The drift of a cutoff, at a `q` of 1, that changes a partial's level by 0.03 dB at the most."""
_SUDDEN = 1e-3
"""A sweep whose release takes fewer seconds than this counts as a jump, which is always heard."""


def hears_release(node: Zones, rate: int) -> NDArray[np.bool_]:
    """Says for each note whether releasing its key audibly changes its tone."""
    notes = node.notes
    settles, drift = np.array([_sweeping(zone) for zone in node.zones]).reshape(-1, 2).T
    lasts = np.array([_weighted_seconds(each) for each in node.envelopes])
    is_moving = notes["length"] < settles[notes["zone"]] * rate
    drifts = drift[notes["zone"]] * lasts[notes["envelope"]] > _UNHEARD_CENTS
    hears: NDArray[np.bool_] = (notes["length"] < notes["frames"]) & (is_moving | drifts)
    return hears


def release_moves_source(tone: Source | Zone) -> bool:
    """Says whether a release changes how a tone reads its sample, and not only its filter."""
    if isinstance(tone, Source):
        return False
    return tone.loop == "held" or any(sweep.to_pitch for sweep in tone.sweeps)


def _sweeping(zone: Zone) -> tuple[float, float]:
    """Gives the time until a zone's sweeps settle, and how fast a later release moves its cutoff.

    The speed is in cents a second, times `q`. The time is infinite if every release counts.
    """
    if zone.loop == "held":
        return math.inf, 0
    settles = drift = 0.0
    for sweep in zone.sweeps:
        stages = sweep.stages
        decay = stages.decay if stages.sustain < 1 else 0
        settles = max(settles, stages.delay + stages.attack + stages.hold + decay)
        if not stages.sustain:
            continue
        if sweep.to_pitch or stages.curve != "straight" or stages.release < _SUDDEN:
            return math.inf, 0
        drift += magnitude(sweep.to_cutoff) / stages.release
    sharpness = max(extremes(zone.filter.q)[1], 1) * zone.filter.poles / 2 if zone.filter else 0
    return settles, drift * sharpness


def _weighted_seconds(envelope: Stages) -> float:
    """Gives the peak of `t * level(t)` over a release, whose level falls from 1 at `t = 0`.

    A steady drift times these seconds is the most that it moves, weighted by how loud the note is.
    """
    return max(envelope.release, envelope.cut) / FALL / math.e
