"""Uses the whole library. `test_habits.py` runs it, and has `mypy --strict` check it."""

from pathlib import Path
from typing import assert_type

import itmoc
from itmoc import Limits, Melody, Sound, chord, gm, ramp, saw, sequence, sfz, sine, soundfont

a, b, tune = sine("A4", 0.1), saw(220, 0.2, vibrato=0.2, pitch_from=-1), Melody("c e", tempo=600)
parts = [
    assert_type(a + b, Sound),
    assert_type(a * 2 >> 2 * tune, Sound),
    assert_type(tune + a, Sound),
    chord(a, tune),
    chord(sine(name, 0.1) for name in ("C4", "E4")),
    sequence([a, tune, b]),
    a.at(0.1).transpose(-12).trim(0.05, 0.15).gain(db=-6),
    saw(ramp("C3", "C4"), 0.2).lowpass(ramp(200, 4000)).pan(ramp(-1, 1)).gain(db=ramp(0, -20)),
    gm("C4", 0.1, program="piano").vibrato(0.3, rate=5).chorus().compressor(ratio=2),
    a.eq(800, -3, band="high").saturate(ramp(1, 8)).crush(6, 8000).convolve("tone.wav").room(0.5),
    gm("kick", 0.1, program="drums"),
    soundfont("A4", 0.1, file=Path("bank.sf2"), program=1, bend=ramp(0, 2)),
    sfz("A4", 0.1, file="map.sfz"),
]
mixed = sum(parts)
assert isinstance(mixed, Sound)
song = (sum(parts, itmoc.silence(0)) >> mixed).limiter()
song.save("song.flac", rate=48000, quality="high", title="Song", limits=Limits(notes=1000))
song.save("loop.wav", loop=True, soundfont="bank.sf2", normalize=True)
song.save("song.json")
assert_type(itmoc.render(song, start=0.1), itmoc.Audio)
