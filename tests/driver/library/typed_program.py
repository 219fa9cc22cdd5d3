"""Uses the whole library. `test_habits.py` runs it, and has `mypy --strict` check it."""

import gzip
import io
from pathlib import Path
from typing import assert_type

import numpy as np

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
    a.duck(by=a * 2, depth=0.5),
    gm("kick", 0.1, program="drums"),
    soundfont("A4", 0.1, file=Path("bank.sf2"), program=1, bend=ramp(0, 2)),
    sfz("A4", 0.1, file="map.sfz"),
    sine(itmoc.key(60), 0.2).fade_in(0.05).fade_out(0.05).reverse().speed(1.5),
    itmoc.fm("A4", 0.1, ratio=3.5, index="3 >0.2:1s", level=ramp(1, 0), unison=3, width=0.5),
    itmoc.partials("A3", 0.1, levels=[1, 0.5], ratios="1 2.76", ring=1, highest="C6"),
    itmoc.chipnoise("A4", 0.1, mode="short", filter=itmoc.Filter("notch", cutoff=ramp(900, 90))),
]
mixed = sum(parts)
assert isinstance(mixed, Sound)
song = (sum(parts, itmoc.silence(0)) >> mixed).limiter()
song.save("song.flac", rate=48000, quality="high", title="Song", limits=Limits(notes=1000))
song.save("loop.wav", loop=True, soundfont="bank.sf2", normalize=True)
song.save("song.json")
audio = assert_type(itmoc.render(song, start=0.1), itmoc.Audio)
assert np.asarray(audio).shape == (len(audio), assert_type(audio.channels, int))
assert_type(audio.seconds, float)

audio.save(buffer := io.BytesIO(), format="flac")
buffer.seek(0)
with open("again.ogg", "wb") as file:
    itmoc.load(buffer).gain(0.5).save(file, format="ogg")
tune.save("tune.mid", title="Tune")
with gzip.open("tune.gz", "wb") as packed:
    itmoc.convert("tune.mid", packed, format="loops", quantize=16)
with gzip.open("tune.gz") as packed:
    itmoc.render(packed)
itmoc.convert(text="c e g", path="notes.csv", notation="melo")
first = assert_type(itmoc.notes(Path("tune.mid"))[0], itmoc.PlayedNote)
assert_type((first.start + first.duration, first.instrument), tuple[float, str])
