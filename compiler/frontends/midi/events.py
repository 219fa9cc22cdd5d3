"""The kinds of event in a MIDI file, and the one tuple type that holds any of them."""

from typing import TypeAlias

NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL, PROGRAM, CHANNEL_PRESSURE, PITCH_BEND = range(
    0x80, 0xF0, 0x10
)
TEMPO, METER, TRACK_END, RESET = range(0x100, 0x104)
DRUM_PART, NOTE_SHIFT, BEND_RANGE, MASTER_CONTROL = range(0x104, 0x108)
LOOP_START, LOOP_END = range(0x108, 0x10A)
"""The kinds of event that meta events and system exclusive messages become."""

Event: TypeAlias = tuple[int, int, int, int, int, int]
"""A MIDI event: (tick, track, kind, channel, data 1, data 2). A plain tuple, for speed."""
CHANNELS_IN_A_PORT = 16
"""The channels in a MIDI port. Numbering runs across ports, so port 1 has channels 16 to 31."""
