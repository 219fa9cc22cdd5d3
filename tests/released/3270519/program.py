"""Uses every public name, argument and flag of the release at commit 3270519, and prints figures.

What commit 410bd83 had already is used by that release's program. `figures.json` is what this one
printed at commit 3270519. It runs in a copy of its folder. Never edit either file.
"""

import inspect
import io
import json
import os
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import mido
import numpy as np
import soundfile
from attrs import frozen

import itmoc

PATCHES = "patches.loops"
figures = {}


def measured(samples, rate):
    """The shape, and for each channel: 12 frames, and the level of 6 stretches."""
    samples = np.asarray(samples, float)
    places = np.linspace(0, len(samples) - 1, 14)[1:-1].astype(int)
    levels = [np.sqrt(np.mean(part**2, axis=0)) for part in np.array_split(samples, 6)]
    sound = np.concatenate([samples[places].ravel(), np.ravel(levels)])
    return {"rate": rate, "shape": samples.shape, "sound": sound.round(6).tolist()}


def hear(name, source=None, **options):
    audio = itmoc.render(source, **options)
    figures[name] = measured(audio.samples, audio.rate)


def read(name, file):
    with soundfile.SoundFile(io.BytesIO(file) if isinstance(file, bytes) else file) as sound:
        figures[name] = [sound.format, sound.subtype, sound.title, sound.artist]
        figures[f"{name}, heard"] = measured(sound.read(), sound.samplerate)


def keys_in(path):
    return [m.note for m in mido.MidiFile(path) if m.type == "note_on" and m.velocity]


def scores():
    for path in ["score.loops", "banks.loops", *sorted(Path().glob("stored*"))]:
        hear(str(path), path)
        hear(f"{path} at high quality", path, quality="high")
    options = {"loop": True, "quantize": 4, "mute": ["bus", "send"], "bpm": 99, "rate": 22050}
    for key, value in options.items():
        hear(key, "score.loops", **{key: value})
    hear("one mute", "score.loops", mute="layer")
    hear("banks in a loop", "banks.loops", loop=True, tuning=432)
    for path in ("gm.loops", "song.mid"):
        hear(f"{path} on patches", path, patches=PATCHES)
        hear(f"{path} on a bank", path, soundfont=Path("bank.sf2"))
    graph = itmoc.compile("gm.loops", loop=True, quantize=8, soundfont="bank.sf2")
    hear("a graph", pickle.loads(pickle.dumps(graph)), mute="keys")
    figures["graph"] = [graph.rate, graph.frames, graph.channels, len({graph, graph})]
    for limit in ({"bank_bytes": 9}, {"regions": 1}):
        try:
            itmoc.compile("banks.loops", limits=itmoc.Limits(**limit))
        except itmoc.CompileError as error:
            figures[str(limit)] = error.diagnostics[0].code


def sounds():
    ramp = itmoc.ramp
    keys = {"bend": ramp(0, 1), "pitch_from": 3, "pitch_time": 0.1, "vibrato": ramp(0, 0.5)}
    keys |= {"vibrato_rate": 9, "vibrato_delay": 0.05}
    sources = {
        "sine": itmoc.sine(ramp(start="A4", end=600), 0.3, amplitude=ramp(0.5, 0.1), **keys),
        "saw": itmoc.saw("A2", 0.3, amplitude=0.4, **keys),
        "square": itmoc.square("A3", 0.3, amplitude=0.2, **keys),
        "triangle": itmoc.triangle("A3", 0.3, **keys),
        "noise": itmoc.noise(0.3, amplitude=ramp(0, 0.3)),
        "sampler": itmoc.sampler("E4", 0.3, sample="sample.wav", root=220, loop=(9, 900), **keys),
        "load": itmoc.load("sample.wav", amplitude=ramp(1, 0)),
        "tone": itmoc.tone(Fm(level=0.3), "A3", 0.3, bend=2),
        "gm": itmoc.gm(pitch="C4", seconds=0.3, program="violin", bank=0, amplitude=0.4, **keys),
        "drum": itmoc.gm("snare", 0.3, program="drums").transpose(5).gain(0.5),
        "soundfont": itmoc.soundfont(
            pitch=ramp("A4", 500), seconds=0.3, file="bank.sf2", program=1, bank=0, **keys
        ),
        "sfz": itmoc.sfz(pitch="A3", seconds=0.3, file=Path("map.sfz"), amplitude=0.5, **keys),
    }
    saw, sine = sources["saw"], sources["sine"]
    base = itmoc.sequence(saw + sine, [sine, saw]).gain(db=-6)
    melody = itmoc.Melody("c e-", tempo=240)
    treated = {
        "operators": sum([saw * 2, 3 * sine]) >> itmoc.chord(each for each in (saw, sine)),
        "melodies": ((melody >> saw) + melody * 2).gain(0.2),
        "at": base.at(seconds=0.1),
        "trim": base.echo(0.1, 0.5).trim(start=0.2, end=0.8),
        "transpose": base.transpose(semitones=3).transpose(ramp(0, -2)),
        "vibrato": base.vibrato(depth=ramp(0, 1), rate=4, delay=0.1),
        "gain": base.gain(ramp(1, 0.5)).gain(db=ramp(0, -20)),
        "chorus": base.pan(ramp(-1, 1)).chorus(freq=2, depth=0.002, mix=ramp(0, 1)),
        "compressor": base.compressor(threshold=0.1, ratio=8, attack=0.01, release=0.05),
        "limiter": base.limiter(ceiling=0.1, release=0.02),
        "filters": base.lowpass(ramp(200, 4000), ramp(0.2, 5)).highpass(ramp(900, 90)),
        "ramps": base.tremolo(9, ramp(0, 1)).overdrive(0.2, ramp(1, 4)).reverb(mix=ramp(0, 1)),
        "presets": (sources["gm"] >> sources["sfz"].gain(0.5)).trim(0.1).ad(0.01),
        "pickled": pickle.loads(pickle.dumps(base.flanger(mix=ramp(0, 1)))),
    }
    for name, sound in (sources | treated).items():
        hear(f"sound: {name}", sound, patches=PATCHES)
        figures[f"seconds: {name}"] = round(sound.seconds, 9)
    hear("plugins that have names of later built-ins", text=PLUGGED)

    tags = {"title": "Title", "artist": "Artist"}
    options = {"rate": 16000, "quality": "high", "loop": True, "limits": itmoc.Limits(notes=99)}
    sources["gm"].save("x.flac", patches=PATCHES, **options, **tags)
    read("save a sound", "x.flac")
    read("a sound as bytes", sources["gm"].to_bytes(soundfont="bank.sf2", **options, **tags))
    audio = itmoc.render(base)
    audio.save("x.wav", **tags)
    read("save audio", "x.wav")
    read("audio as bytes", audio.to_bytes("flac", **tags))
    base.save("x.json")
    hear("a sound as JSON", "x.json")
    with warnings.catch_warnings(action="ignore"):
        (sources["gm"] >> itmoc.sine("E5", 1)).save("x.mid")
        base.save("x.png")
    figures["a sound as MIDI"] = keys_in("x.mid")
    figures["a sound as PNG"] = Path("x.png").read_bytes()[1:4].decode()

    (result,) = itmoc.render_many(["gm.loops"], "many", soundfont="bank.sf2", mute="drums")
    read("a collection", result.output)


def run(command):
    done = subprocess.run([sys.executable, "-m", "itmoc", *command.split()], capture_output=True)
    return done.returncode, done.stdout.decode()


def commands():
    for command in (
        "banks.loops -o x.wav --loop --mute map --limit regions=99 --limit bank_bytes=1e6",
        "song.mid -o x.wav --soundfont bank.sf2 --quantize 16",
    ):
        figures[command] = run(command)[0]
        read(f"{command}, file", "x.wav")
    figures["to MIDI"] = [run("gm.loops -o x.mid")[0], sorted(set(keys_in("x.mid")))]
    figures["to text"] = run("song.mid -o x.loops")[0]
    figures["presets"] = [run("presets bank.sf2 -q --diagnostics short")[1].split()]
    for command in ("preview score.loops --port 0 --no-open --loop --help", "presets map.sfz"):
        figures[command] = run(command)[0]


def signatures():
    """Each argument by its place, or by its name if it has no place; and its default."""
    figures["names"] = [name for name in NAMES.split() if hasattr(itmoc, name)]
    owners = {"": itmoc, "Sound.": itmoc.Sound, "Audio.": itmoc.Audio}
    for prefix, owner in owners.items():
        for name in itmoc.__all__ if owner is itmoc else dir(owner):
            function = getattr(owner, name)
            if inspect.isfunction(function) and not name.startswith("_"):
                for place, each in enumerate(inspect.signature(function).parameters.values()):
                    if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
                        continue
                    plain = isinstance(each.default, int | float | str)
                    place = None if each.kind == each.KEYWORD_ONLY else place
                    figures[f"{prefix}{name}({each.name})"] = [place, plain and repr(each.default)]


NAMES = """
Audio CompileError Context Diagnostic Effect Graph Limits Melody Note Result Sound Wave chord
compile gm load noise param ramp register render render_many sampler saw sequence sfz silence sine
soundfont square tone triangle
"""


@frozen
class Fm(itmoc.Wave):
    """A cosine."""

    level: float = itmoc.param("Its square root is the amplitude", default=1.0)
    vibrato: int = itmoc.param("Which partial", default=1)


@itmoc.register(Fm)
def fm(wave, context):
    def tune(frequency):
        step = 2 * np.pi * wave.vibrato * frequency / context.rate
        return lambda start, count: wave.level**0.5 * np.cos(step * np.arange(start, start + count))

    return tune


@frozen
class Room(itmoc.Effect):
    """Squares the sound."""


@itmoc.register(Room)
def room(effect, context):
    return lambda block, start: block * block


PLUGGED = """
bpm 120 instrument a fm level=0.25 vibrato=2 effect room end pattern main 1 0 a A4 1 90 end
"""

if __name__ == "__main__":
    os.environ["ITMOC_AUDIO"] = "null"
    for part in (scores, sounds, commands, signatures):
        part()
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in figures.items()]
    print("{\n" + ",\n".join(lines) + "\n}")
