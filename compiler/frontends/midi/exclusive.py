"""The system exclusive messages of General MIDI, Roland's GS and Yamaha's XG.

The first byte says whose a message is: 7E and 7F are General MIDI's, 41 is GS, and 43 is XG.
"""

from typing import NamedTuple

from itmoc.compiler.frontends.midi.events import DRUM_PART, MASTER_CONTROL, RESET
from itmoc.ir.midi_part import MASTER_COARSE_TUNING, MASTER_FINE_TUNING, MASTER_VOLUME

_MASTER_CONTROLS = {1: MASTER_VOLUME, 3: MASTER_FINE_TUNING, 4: MASTER_COARSE_TUNING}
_GS_CHANNELS = (9, *range(9), *range(10, 16))
"""The channel of each GS part number, which starts from the drums."""
_TO_14_BITS = 129


class ExclusiveEvent(NamedTuple):
    """The event that a message stands for. The `first` of a reset is whether XG is now on."""

    kind: int
    channel: int = 0
    first: int = 0
    second: int = 0


def read_exclusive(body: bytes) -> ExclusiveEvent | None:
    """Reads the bytes after a message's length, whatever device their second one names."""
    match [min(byte, 0x7F) for byte in body[:1] + body[2:12]]:
        case [0x7E, 0x09, 1 | 3, *_] | [0x41, 0x42, 0x12, 0x40 | 0x00, 0x00, 0x7F, *_]:
            return ExclusiveEvent(RESET)
        case [0x43, 0x4C, 0x00, 0x00, 0x7E | 0x7F, *_]:
            return ExclusiveEvent(RESET, first=True)
        case [0x7F, 0x04, control, low, high, *_] if control in _MASTER_CONTROLS:
            return ExclusiveEvent(MASTER_CONTROL, 0, _MASTER_CONTROLS[control], high << 7 | low)
        case [0x41, 0x42, 0x12, 0x40, 0x00, 0x04, level, *_] | [0x43, 0x4C, 0, 0, 4, level, *_]:
            return ExclusiveEvent(MASTER_CONTROL, 0, MASTER_VOLUME, level * _TO_14_BITS)
        case [0x41, 0x42, 0x12, 0x40, part, 0x15, kit, *_] if part >> 4 == 1:
            return ExclusiveEvent(DRUM_PART, _GS_CHANNELS[part & 0x0F], kit > 0)
        case [0x43, 0x4C, 0x08, channel, 0x07, mode, *_] if channel < len(_GS_CHANNELS):
            return ExclusiveEvent(DRUM_PART, channel, mode > 0)
    return None


def may_be_heard(body: bytes) -> bool:
    """Tells whether a message that is not played would have changed a synthesiser's sound."""
    match list(body[:1] + body[2:4]):
        case [0x7E | 0x7F, 0x08, _] | [0x7F, 0x04 | 0x09 | 0x0A, _]:  # Tunings and controls.
            return True
        case [0x41, 0x42, 0x12] | [0x43, 0x4C, 0x00 | 0x02 | 0x08 | 0x30 | 0x31]:
            return True
    return False
