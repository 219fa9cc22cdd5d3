"""The system exclusive messages of General MIDI, Roland's GS and Yamaha's XG.

The first byte says whose a message is: 7E and 7F are General MIDI's, 41 is GS, and 43 is XG.
"""

from typing import NamedTuple

from itmoc.compiler.frontends.midi import events
from itmoc.ir import midi_part as cc

_MASTER_CONTROLS = {1: cc.MASTER_VOLUME, 3: cc.MASTER_FINE_TUNING, 4: cc.MASTER_COARSE_TUNING}
_GS_CHANNELS = (9, *range(9), *range(10, 16))
"""The channel of each GS part number, which starts from the drums."""
_GS_PART = {0x115: "mode", 0x116: "shift", 0x119: "volume", 0x11C: "pan", 0x210: "bend"}
_XG_PART = {0x07: "mode", 0x08: "shift", 0x0B: "volume", 0x0E: "pan", 0x23: "bend"}
"""The supported part parameters of GS and XG, by SysEx address without the part's number."""
_TO_14_BITS, _ZERO = 129, 0x40


class ExclusiveEvent(NamedTuple):
    """The event that a SysEx message stands for. For a reset, `first` is whether XG is now on."""

    kind: int
    channel: int = 0
    first: int = 0
    second: int = 0


def read_exclusive(body: bytes) -> ExclusiveEvent | None:
    """Decodes a SysEx message's body, ignoring its device id. Gives None if it is unsupported."""
    match [min(byte, 0x7F) for byte in body[:1] + body[2:12]]:
        case [0x7E, 0x09, 1 | 3, *_] | [0x41, 0x42, 0x12, 0x40 | 0x00, 0x00, 0x7F, *_]:
            return ExclusiveEvent(events.RESET)
        case [0x43, 0x4C, 0x00, 0x00, 0x7E | 0x7F, *_]:
            return ExclusiveEvent(events.RESET, first=True)
        case [0x7F, 0x04, control, low, high, *_] if control in _MASTER_CONTROLS:
            return _master(_MASTER_CONTROLS[control], high << 7 | low)
        case [0x41, 0x42, 0x12, 0x40, 0, 0, a, b, c, d, *_] | [0x43, 0x4C, 0, 0, 0, a, b, c, d, *_]:
            semitones = (a << 12 | b << 8 | c << 4 | d) / 1000 - 1.024
            return _master(cc.MASTER_FINE_TUNING, round(cc.CENTRE * (1 + min(semitones, 1))))
        case [0x41, 0x42, 0x12, 0x40, 0, 4, level, *_] | [0x43, 0x4C, 0, 0, 4, level, *_]:
            return _master(cc.MASTER_VOLUME, level * _TO_14_BITS)
        case [0x41, 0x42, 0x12, 0x40, 0, 5, shift, *_] | [0x43, 0x4C, 0, 0, 6, shift, *_]:
            return _master(cc.MASTER_COARSE_TUNING, shift << 7)
        case [0x41, 0x42, 0x12, 0x40, part, address, value, *_]:
            return _part(_GS_CHANNELS[part & 0x0F], _GS_PART.get(part >> 4 << 8 | address), value)
        case [0x43, 0x4C, 0x08, channel, address, value, *_] if channel < len(_GS_CHANNELS):
            return _part(channel, _XG_PART.get(address), value)
    return None


def _master(controller: int, value: int) -> ExclusiveEvent:
    return ExclusiveEvent(events.MASTER_CONTROL, 0, controller, value)


def _part(channel: int, parameter: str | None, value: int) -> ExclusiveEvent | None:
    """Makes the event that sets a part's parameter. A pan of 0 means random, and is centred."""
    return {
        "mode": ExclusiveEvent(events.DRUM_PART, channel, value > 0),
        "shift": ExclusiveEvent(events.NOTE_SHIFT, channel, value - _ZERO),
        "bend": ExclusiveEvent(events.BEND_RANGE, channel, max(value - _ZERO, 0)),
        "volume": ExclusiveEvent(events.CONTROL, channel, cc.VOLUME, value),
        "pan": ExclusiveEvent(events.CONTROL, channel, cc.PAN, value or _ZERO),
    }.get(parameter or "")


def may_be_heard(body: bytes) -> bool:
    """Tells whether an unsupported SysEx message would have changed a synthesiser's sound."""
    match list(body[:1] + body[2:4]):
        case [0x7E | 0x7F, 0x08, _] | [0x7F, 0x04 | 0x09 | 0x0A, _]:  # Tunings and controls.
            return True
        case [0x41, 0x42, 0x12] | [0x43, 0x4C, 0x00 | 0x02 | 0x08 | 0x30 | 0x31]:
            return True
    return False
