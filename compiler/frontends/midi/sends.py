"""Declares the buses that `--effects` gives a MIDI file, and the controllers that feed them."""

from typing import NamedTuple

import numpy as np

from itmoc.ir import midi_part as cc
from itmoc.ir.changes import send_prefix
from itmoc.ir.curve import Floats
from itmoc.ir.declarations.effects import Chorus, Room
from itmoc.ir.instrument import Bus

_RETURN = 0.5
"""The volume of each bus, so that a full send is 6 dB under the dry sound."""


class EffectSend(NamedTuple):
    """A controller sets how much of its channel goes to a bus. It is `initial` until it is set."""

    bus: Bus
    controller: int
    initial: int

    @property
    def key(self) -> str:
        """The key that a change of the send's gain has."""
        return send_prefix(self.bus.name) + "gain"

    def gain(self, value: Floats, is_set: Floats) -> Floats:
        return (np.where(is_set, value, self.initial) / 127).round(3)


SENDS = (
    EffectSend(Bus("room", (Room(mix=1.0),), volume=_RETURN), cc.REVERB, 40),
    EffectSend(Bus("chorus", (Chorus(mix=1.0),), volume=_RETURN), cc.CHORUS, 0),
)
