"""The events of a MIDI file, in one shape."""

from typing import TypeAlias

NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL, PROGRAM, CHANNEL_PRESSURE, PITCH_BEND = range(
    0x80, 0xF0, 0x10
)
TEMPO, METER, TRACK_END, RESET = range(0x100, 0x104)
DRUM_PART, NOTE_SHIFT, BEND_RANGE, MASTER_CONTROL = range(0x104, 0x108)
"""The kinds of event that meta events and system exclusive messages become."""

Event: TypeAlias = tuple[int, int, int, int, int, int]
"""A tick, a track, a kind, a channel and two values: a plain tuple, as there may be millions."""
CHANNELS_IN_A_PORT = 16
"""Port 1 has the channels 16 to 31, and so on."""
