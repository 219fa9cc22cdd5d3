"""The events of a MIDI file, in one shape."""

from typing import TypeAlias

NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL, PROGRAM, CHANNEL_PRESSURE, PITCH_BEND = range(
    0x80, 0xF0, 0x10
)
TEMPO, METER, TRACK_END, RESET, DRUM_PART, MASTER_CONTROL = range(0x100, 0x106)
"""What meta events and system exclusive messages say, numbered past every status byte."""

Event: TypeAlias = tuple[int, int, int, int, int, int]
"""Tick, track, kind, channel, and two values. Port 1 has channels 16 to 31, and so on.

It is a plain tuple because a file may have millions.
"""
CHANNELS_IN_A_PORT = 16
