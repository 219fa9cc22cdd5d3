"""For how long a voice can be heard: until its envelope has died away, or its sample ends."""

import numpy as np

from itmoc.compiler.lowering.banks.cutting import NEVER, Frames
from itmoc.compiler.lowering.banks.drafts import Picks
from itmoc.ir.curve import Floats
from itmoc.ir.declarations.zones import FALL, STEP, Stages, Zone

QUIETEST = 1e-4
"""80 dB under the voice's own peak."""


def envelope_frames(envelopes: Picks, length: Frames, cut: Frames, rate: int) -> Frames:
    seconds = np.empty(len(length))
    for position, stages in enumerate(envelopes.items):
        own = envelopes.positions == position
        seconds[own] = _envelope_seconds(stages, length[own], cut[own] / rate, rate)
    return np.asarray(np.ceil(np.minimum(seconds * rate, NEVER)), np.int64)


def _envelope_seconds(stages: Stages, length: Frames, cut: Floats, rate: int) -> Floats:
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


def sample_frames(zones: Picks, length: Frames, rate: int) -> Frames:
    """A loop that is held is left somewhere within it, on the step nearest to the release."""

    def after_release(zone: Zone) -> int:
        return zone.frames_for(max(zone.stop - min(zone.first, zone.loop_first), 0), rate) + STEP

    def frames(zone: Zone) -> int:
        if zone.loop == "none":
            return zone.frames_for(zone.stop - zone.first, rate)
        return after_release(zone) if zone.loop == "held" else NEVER

    held = np.array([zone.loop == "held" for zone in zones.items])[zones.positions]
    own: Frames = np.array(list(map(frames, zones.items)), np.int64)[zones.positions]
    return np.where(held, own + length, own)
