"""Raindrops: a piece that is different for every seed. Run `python raindrops.py [SEED]`."""

import random
import sys

from itmoc import Sound, chord, noise, ramp, saw, sequence, sine

CHORDS = ["A2 E3 B3 C4", "F2 C3 G3 A3", "C3 G3 D4 E4", "G2 D3 A3 B3"]
SCALE = ["A4", "C5", "D5", "E5", "G5", "A5", "C6"]
BAR = 4.0
STEP = BAR / 16
chance = random.Random(sys.argv[1] if len(sys.argv) > 1 else "rain")


def pad(pitches: str) -> Sound:
    notes = chord(saw(pitch, BAR, amplitude=0.07) for pitch in pitches.split())
    return notes.ar(1.5, 1.5, release_mode="after").lowpass(ramp(300, 1400))


def drop() -> Sound:
    note = sine(chance.choice(SCALE), 0.5, pitch_from=-2, pitch_time=0.02).ad(0.003)
    return note.gain(db=chance.uniform(-22, -11)).pan(chance.uniform(-0.8, 0.8))


pads = (sequence(map(pad, CHORDS)) * 2).chorus()
steps = range(round(pads.seconds / STEP))
drops = chord(drop().at(step * STEP) for step in steps if chance.random() < 0.35)
rain = noise(pads.seconds, amplitude=0.01).highpass(3000).ar(4, 4)

piece = (pads + rain + drops.echo(3 * STEP, 0.4, repeats=3)).reverb(3)
piece.save("raindrops.wav", normalize=True, title="Raindrops")
