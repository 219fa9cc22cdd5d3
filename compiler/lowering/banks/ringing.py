"""Finds how long a voice can be heard: until its envelope has died away, or its sample ends."""

import numpy as np

from itmoc.compiler.lowering.banks.notes import NEVER
from itmoc.ir.curve import Floats
from itmoc.ir.declarations.zones import FALL, STEP, Stages, Zone
from itmoc.ir.voicing import Indexed, Ints

QUIETEST = 1e-4
"""The level at which a voice ends: 80 dB under its own peak."""


def envelope_frames(envelopes: Indexed[Stages], length: Ints, cut: Ints, rate: int) -> Ints:
    seconds = np.empty(len(length))
    for position, stages in enumerate(envelopes.items):
        own = envelopes.positions == position
        seconds[own] = _envelope_seconds(stages, length[own], cut[own] / rate, rate)
    return np.asarray(np.ceil(np.minimum(seconds * rate, NEVER)), np.int64)


def _envelope_seconds(stages: Stages, length: Ints, cut: Floats, rate: int) -> Floats:
    def share_left(level: Floats | float) -> Floats:
        share: Floats = np.log(np.maximum(level, QUIETEST) / QUIETEST) / FALL
        return share

    up, (lengths, which) = length / rate, np.unique(length, return_inverse=True)
    level = stages.held(rate).at(lengths.astype(np.float64))[which]
    end = up + share_left(level) * stages.release
    if stages.release:  # A cut takes over what is left of the release.
        end = np.where(cut < end, cut + (end - cut) * (stages.cut / stages.release), end)
    if stages.sustain > QUIETEST:
        return end
    decayed = stages.delay + stages.attack + stages.hold + share_left(1.0) * stages.decay
    return np.where(up < decayed, end, decayed)


def sample_frames(zones: Indexed[Zone], length: Ints, rate: int) -> Ints:
    """Gives the most frames that each voice's sample can last, if released after `length`."""

    def frames(zone: Zone) -> int:
        if zone.loop == "held":  # At the release, playback may be anywhere in the loop.
            left = max(zone.stop - min(zone.first, zone.loop_first), 0)
            return zone.frames_for(left, rate) + STEP
        return zone.frames_for(zone.stop - zone.first, rate) if zone.loop == "none" else NEVER

    held = np.array([zone.loop == "held" for zone in zones.items])[zones.positions]
    own: Ints = np.array(list(map(frames, zones.items)), np.int64)[zones.positions]
    return np.where(held, own + length, own)
