"""Uses every public name, argument and flag of the release at commit 410bd83, and prints figures.

`figures.json` is what it printed there. It runs in a copy of its folder. Never edit either file.
"""

import contextlib
import hashlib
import inspect
import io
import json
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import soundfile
from attrs import frozen

import itmoc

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
    info = soundfile.info(io.BytesIO(file) if isinstance(file, bytes) else file)
    figures[name] = [info.format, info.subtype, info.channels, info.samplerate, info.frames]
    if info.format not in ("OGG", "MP3") and "8" not in info.subtype:
        frames = soundfile.read(io.BytesIO(file) if isinstance(file, bytes) else file)
        figures[f"{name}, heard"] = measured(*frames)


def scores():
    for path in sorted(Path().glob("score*")) + sorted(Path().glob("stored*")):
        hear(path.name, path)
    options = {
        "rate": 22050,
        "release_mode": "after",
        "tail": True,
        "optimize": False,
        "bpm": 200,
        "tuning": 415,
        "wave": "triangle",
        "quality": "high",
        "solo": ["lead", "kick"],
        "start": 0.5,
        "end": 1,
    }
    for key, value in options.items():
        hear(key, "score.loops", **{key: value})
    hear("one solo", "score.loops", solo="lead")
    hear("notation", text="c d (e f)-x2", notation="melo")
    hear("patches", "score.mid", patches=Path("patches.loops"))
    hear(
        "plugins", text=PLUGGED.replace("ring", "half").replace("pure", "sine"), plugins=["half.py"]
    )
    Path("old.txt").write_bytes(Path("score.loops").read_text("utf-8").encode("cp866"))
    hear("encoding", "old.txt", encoding="cp866")

    graph = itmoc.compile(source=Path("score.loops"), text=None, rate=8000)
    figures["graph"] = [isinstance(graph, itmoc.Graph), graph.rate, graph.frames, graph.channels]
    figures["warnings"] = [each.code for each in graph.diagnostics]
    hear("a graph", graph)


def faults():
    names = "notes seconds depth voice_seconds polyphony effects effect_seconds echo_repeats"
    names += " digits text_bytes sample_bytes diagnostics"
    limits = itmoc.Limits(**dict.fromkeys(names.split(), 2))
    fields = ["severity", "code", "file", "line", "column", "end_line", "end_column"]
    for name, options in {
        "a limit": {"source": "score.loops", "limits": limits},
        "a slip": {"text": "bpm 9 instrument a sine end\npattern main 1 0 a H4 1 1 end"},
    }.items():
        try:
            itmoc.compile(**options)
        except itmoc.CompileError as error:
            first = error.diagnostics[0]
            kinds = isinstance(error, ValueError), isinstance(first, itmoc.Diagnostic)
            figures[name] = [*kinds, bool(first.message and first.hint)]
            figures[name] += [getattr(first, field) for field in fields]


def sounds():
    ramp = np.linspace(-0.5, 0.5, 4000, dtype=np.float32)
    sources = {
        "sine": itmoc.sine(pitch="A4", seconds=0.2, amplitude=0.5),
        "saw": itmoc.saw(pitch=233.3, seconds=0.2, amplitude=0.5),
        "square": itmoc.square(pitch="C#3", seconds=0.2, amplitude=0.5, duty=20),
        "triangle": itmoc.triangle(pitch="Bb5", seconds=0.2, amplitude=0.5, midway=0.2),
        "noise": itmoc.noise(seconds=0.2, amplitude=0.5, seed=7),
        "sampler": itmoc.sampler(
            pitch="E4", seconds=1, sample=ramp, root="C4", loop=(9, 900), amplitude=0.5, rate=8000
        ),
        "a path": itmoc.load(source="sample.wav", amplitude=0.5),
        "bytes": itmoc.load(Path("sample.wav").read_bytes()),
        "an array": itmoc.load(np.outer(ramp * 32767, [1, -1]).astype("i2"), rate=22050),
        "audio": itmoc.load(itmoc.Audio(samples=ramp, rate=16000, diagnostics=())),
        "tone": itmoc.tone(wave=Pure(times=3), pitch="A3", seconds=0.2, amplitude=0.5),
    }
    base = itmoc.chord(sources["saw"], sources["sine"]) >> itmoc.silence(seconds=0.1)
    base = (base >> sources["triangle"]).gain(gain=0.5)
    treated = {
        "ar": base.ar(attack=0.1, release=0.2, release_mode="after"),
        "adsr": base.adsr(
            attack=0.1, decay=0.1, sustain=0.4, release=0.1, peak=0.9, release_mode="inside"
        ),
        "ad": base.ad(attack=0.1, peak=0.8),
        "echo": base.echo(delay=0.07, decay=0.5, repeats=3, start=0.1, stop=0.4),
        "tremolo": base.tremolo(freq=7, depth=0.4),
        "delay": base.delay(time=0.1) >> base,
        "overdrive": base.overdrive(threshold=0.2, drive=2),
        "lowpass": base.lowpass(cutoff=500, q=3),
        "highpass": base.highpass(cutoff=500, q=0.5),
        "flanger": base.flanger(freq=3, delay=0.002, sweep=0.003, mix=0.4, start=0.1, stop=0.4),
        "reverb": base.reverb(time=0.3, delay=0.01, mix=0.4).pan(0.5),
        "pan": base.pan(pan=-0.3),
        "effect": base.effect(effect=Ring(freq=99, sign="minus")) >> base,
        "by position": base.ar(0.1, 0.1)
        .adsr(0.1, 0.1, 0.9, 0.1)
        .echo(0.1, 0.5, 2)
        .reverb(0.1, 0, 1),
    }
    for name, sound in (sources | treated).items():
        hear(f"sound: {name}", sound)
        figures[f"seconds: {name}"] = [isinstance(sound, itmoc.Sound), round(sound.seconds, 9)]
    hear("a sound at a rate", base, rate=8000, quality="high")
    hear("plugins of this process", text=PLUGGED, tail=True)

    for name, piece in {"a sound": base, "audio": itmoc.render(base)}.items():
        piece.save(path=Path("x.flac"), bits=24, normalize=True, lufs=None)
        read(f"save {name}", "x.flac")
        for format in ("wav", "ogg", "mp3"):
            data = piece.to_bytes(format=format, bits=16, normalize=False, lufs=-20)
            read(f"{name} as {format}", data)
        read(f"{name} as float", piece.to_bytes(bits="float"))
        with contextlib.redirect_stderr(io.StringIO()) as said:
            figures[f"play {name}"] = [piece.play(), said.getvalue(), piece._repr_html_()[:6]]
    with warnings.catch_warnings(record=True) as caught:
        base.gain(9).to_bytes()
    figures["clipping"] = len(caught)


def melodies():
    melody = itmoc.Melody(score="c d-< (e r)x9", tempo=90)
    figures["notes"] = [len(melody), [list(map(round, note)) for note in [melody[-2], *melody[:2]]]]
    note = itmoc.Note(frequency=440, duration=500, loudness=1)
    melody.score, melody.tempo = "a< b", 120
    figures["melody"] = [melody.score, melody.tempo, note in melody, melody.index(note)]
    figures["note"] = [note.frequency, note.duration, note.loudness]
    hear("a melody", melody)


def collections():
    with ThreadPoolExecutor(2) as threads:
        results = itmoc.render_many(
            paths=["score.melo", Path("absent.loops")],
            out_dir="many",
            executor=threads,
            format="flac",
            bits=24,
            normalize=True,
            rate=8000,
        )
    figures["results"] = [
        [isinstance(each, itmoc.Result), each.source, bool(each.output), len(each.diagnostics)]
        for each in results
    ]
    read("a collection", results[0].output)


def run(command):
    done = subprocess.run([sys.executable, "-m", "itmoc", *command.split()], capture_output=True)
    return done.returncode, done.stdout


def commands():
    for command in (
        "score.loops x.wav --quality high --rate 8000 --bits float --release-mode after --tail -q",
        "score.loops --output x.wav -b 200 -p 415 --wave saw --normalize --start 0.2 --end 0.9",
        "score.loops -o x.wav --bpm 99 --tuning 432 --lufs -20 --solo lead --solo kick -O0 --quiet",
        "-e c#d --from melo -o x.wav --bits 24 --encoding utf-8 --limit notes=9 --play",
        "-i score.mm0 -o x.wav --diagnostics short --plugin half.py",
        "score.mid --patches patches.loops --emit wav -o x.wav --stems stems",
    ):
        figures[command] = run(command)[0]
        read(f"{command}, file", "x.wav")
    figures["stems"] = sorted(os.listdir("stems"))
    for command in (
        "score.melo --emit notes",
        "envelope --style adsr --rate 10 --seconds 1 --peak 0.75 --attack 0.2 --decay 0.3"
        " --sustain 0.25 --release 0.4",
    ):
        figures[command] = hashlib.sha256(run(command)[1]).hexdigest()
    for command in (
        "score.loops score.melo --check --diagnostics json",
        "score.loops --emit-ir",
        "score.loops --out-dir all -j 1",
        "score.mm0 --out-dir all --jobs 2 --emit midi",
        "score.melo --watch --scheduler x",
        "fmt --check score.loops",
        "lsp --stdio --plugin half.py --help",
        "--version",
        "absent.loops",
    ):
        figures[command] = run(command)[0]


def signatures():
    """Each argument by its place, or by its name if it has no place; and its default."""
    owners = {"": itmoc, "Sound.": itmoc.Sound, "Audio.": itmoc.Audio}
    for prefix, owner in owners.items():
        for name in itmoc.__all__ if owner is itmoc else dir(owner):
            function = getattr(owner, name)
            if inspect.isfunction(function) and not name.startswith("_"):
                for place, each in enumerate(inspect.signature(function).parameters.values()):
                    default = (
                        repr(each.default) if isinstance(each.default, int | float | str) else ""
                    )
                    place = place if each.kind < each.VAR_POSITIONAL else None
                    figures[f"{prefix}{name}({each.name})"] = [place, default]


@frozen
class Ring(itmoc.Effect):
    """Multiplies the sound by a sine wave."""

    freq: float = itmoc.param(help="Its rate", default=30.0, unit="Hz", at_least=0, at_most=999)
    sign: str = itmoc.param("Its sign", default="plus", choices=("plus", "minus"), kind=None)

    def tail(self, rate):
        return rate // 10


@itmoc.register(kind=Ring)
def ring(effect, context: itmoc.Context):
    level = (1 if effect.sign == "plus" else -1) / (1 + context.channel + len(context.quality))

    def process(block, start):
        t = np.arange(start, start + len(block)) / context.rate
        return level * block * np.sin(2 * np.pi * effect.freq * t)

    return process


@frozen
class Pure(itmoc.Wave):
    """One partial."""

    times: int = itmoc.param("Which one", at_least=1, default=1)


@itmoc.register(Pure)
def pure(wave, context):
    def tune(frequency):
        step = 2 * np.pi * wave.times * frequency / context.rate
        return lambda start, count: np.sin(step * np.arange(start, start + count))

    return tune


PLUGGED = """
bpm 120 instrument a pure pan=0.5 effect ring end master effect ring end
pattern main 1 0 a A4 1 50 end
"""

if __name__ == "__main__":
    os.environ["ITMOC_AUDIO"] = "null"
    for part in (scores, faults, sounds, melodies, collections, commands, signatures):
        part()
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in figures.items()]
    print("{\n" + ",\n".join(lines) + "\n}")
