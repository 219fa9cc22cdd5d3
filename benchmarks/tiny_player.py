"""Renders a MIDI file with TinySoundFont, which is a library and has no command of its own.

It writes raw 32-bit floats, since converting them in Python would count against the library.
"""

import sys

import tinysoundfont

_BLOCK = 1 << 14


def main(bank: str, song: str, output: str) -> None:
    synth = tinysoundfont.Synth(samplerate=44100)
    font = synth.sfload(bank)
    for channel in range(16):
        synth.program_select(channel, font, 0, 0, is_drums=channel == 9)
    sequencer = tinysoundfont.Sequencer(synth)
    sequencer.midi_load(song, persistent=False)
    block = memoryview(bytearray(8 * _BLOCK))
    with open(output, "wb") as file:
        while not sequencer.is_empty():
            file.write(synth.generate(_BLOCK, block))


if __name__ == "__main__":
    main(*sys.argv[1:])
