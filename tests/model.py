"""The language, word for word: a note at a time, in float64. It imports nothing of ours.

It has the base language, changes of level, pan, pitch and tempo, slides, and vibrato.
"""

import math
import re
import wave
from fractions import Fraction
from pathlib import Path

import numpy as np

RATE = 44100
EFFECT_KEYS = {"gain": {"gain"}, "echo": {"delay", "decay"}, "tremolo": {"freq", "depth"}}


def frame(seconds):
    return int(Fraction(seconds) * RATE + Fraction(1, 2))


def frequency(pitch):
    letter, accidental, octave = re.fullmatch(r"(.)([#b]?)(-?\d)", pitch).groups()
    semitone = "C.D.EF.G.A.B".index(letter.upper()) + {"": 0, "#": 1, "b": -1}[accidental]
    return 440 * 2 ** ((semitone + 12 * int(octave) - 57) / 12)


def parse(text):
    """Notes are (start, length, who, pitch, velocity); changes (start, over, who, key, value)."""
    words = re.sub(r"(?<!\S)#.*", "", text).split()[::-1]
    instruments, patterns = {}, {}
    while words:
        word = words.pop()
        if word == "bpm":
            bpm = Fraction(words.pop())
        elif word == "instrument":
            keys = instruments[words.pop()] = {"effects": []}
            keys["type"] = words.pop()
            while (word := words.pop()) != "end":
                if word == "effect":
                    keys["effects"].append({"type": words.pop()})
                    continue
                key, value = word.split("=")
                last = keys["effects"][-1] if keys["effects"] else None
                wanted = last and key in EFFECT_KEYS[last["type"]] and key not in last
                (last if wanted else keys)[key] = value
        else:
            name, word, notes, changes = words.pop(), words.pop(), [], []
            unit = Fraction(1, int(words.pop() if word == "resolution" else word))
            while (word := words.pop()) != "end":
                start, who = Fraction(word) * unit, words.pop()
                if who.startswith("@"):
                    for own, called in zip((notes, changes), patterns[who[1:]], strict=True):
                        own += [(start + row[0], *row[1:]) for row in called]
                elif "=" in words[-1]:
                    settings = {}
                    while "=" in words[-1]:
                        settings.update([words.pop().split("=")])
                    over = Fraction(settings.pop("over", 0)) * unit
                    changes += [(start, over, who, *pair) for pair in settings.items()]
                else:
                    pitch, length, velocity = words.pop(), words.pop(), words.pop()
                    notes.append((start, Fraction(length) * unit, who, pitch, float(velocity)))
            patterns[name] = notes, changes
    return bpm, instruments, *patterns["main"]


def moves(changes, who, key):
    """In order, and at one time a jump before a ramp."""
    own = {(s, over, Fraction(value)) for s, over, *whose, value in changes if whose == [who, key]}
    return sorted(own)


def seconds(beat, bpm, tempos):
    """From one change of tempo to the next, as far as the beat."""
    total, steps = Fraction(0), [(0, 0, bpm), *(step for step in tempos if step[0] < beat)]
    for (start, over, goal), stop in zip(
        steps, [*(step[0] for step in steps[1:]), beat], strict=True
    ):
        ramp = min(over, stop - start)
        reached = bpm + (goal - bpm) * ramp / over if over else goal
        if ramp:
            total += (
                60 * ramp / bpm
                if reached == bpm
                else Fraction(60 * ramp * math.log(reached / bpm) / (reached - bpm))
            )
        total, bpm = total + 60 * (stop - start - ramp) / reached, reached
    return total


def source(keys, cycles, folder):
    """`cycles` is the running sum of the frequency, over the rate."""
    phase = cycles % 1
    if keys["type"] == "sine":
        return np.sin(2 * np.pi * phase)
    if keys["type"] == "square":
        return np.where(phase < float(keys.get("duty", 50)) / 100, 1.0, -1.0)
    if keys["type"] == "triangle":
        return np.interp(phase, [0, 0.25, 0.75, 1], [0, 1, -1, 0])

    path = next(
        base / keys["sample"]
        for base in (folder, folder.parent)
        if (base / keys["sample"]).exists()
    )
    with wave.open(str(path)) as file:
        data = np.frombuffer(file.readframes(file.getnframes()), "<i2") / 32768
        position = cycles / frequency(keys["root"]) * file.getframerate()

    def read(index):
        if "loop" in keys:
            a, b = map(int, keys["loop"].split(","))
            return data[
                np.where(index < a, index, a + (index - a) % (min(b, len(data) - 1) - a + 1))
            ]
        return np.append(data, 0)[np.minimum(index, len(data))]

    whole = position.astype(int)
    return read(whole) + (position - whole) * (read(whole + 1) - read(whole))


def cycles(keys, pitch, n, bend, vibrato):
    """`bend` and `vibrato` have a value for each frame of the voice."""
    i = np.arange(len(bend))
    first, _, last = pitch.partition(">")
    t, delay = i / RATE, float(keys.get("vibrato_delay", 0))
    swing = np.sin(2 * np.pi * float(keys.get("vibrato_rate", 6)) * (t - delay)) * (t >= delay)
    fall = np.maximum(0, 1 - t / float(keys.get("pitch_time", 0.05)))
    semitones = bend + vibrato * swing + float(keys.get("pitch_from", 0)) * fall
    if last:
        interval = 12 * math.log2(frequency(last) / frequency(first))
        semitones += interval * (np.minimum(1, i / n) if n else 1)
    if not semitones.any():
        return frequency(first) * i / RATE
    hertz = frequency(first) * 2 ** (semitones / 12)
    return (np.cumsum(hertz) - hertz) / RATE


def render(path, after=False):
    """The 16-bit frames of a score."""
    bpm, instruments, notes, changes = parse(Path(path).read_text(encoding="utf-8"))
    tempos = moves(changes, "master", "bpm")

    def at(beat):
        return frame(seconds(beat, bpm, tempos))

    def extra(who):
        return frame(instruments[who].get("release", 0)) if after else 0

    total = max((at(start + length) + extra(who) for start, length, who, *_ in notes), default=0)

    def value(who, key, declared):
        """On every frame. Each change writes over the rest of the piece."""
        values = np.broadcast_to(float(declared), total)
        for start, over, goal in moves(changes, who, key):
            first, last, values = at(start), at(start + over), values.copy()
            if first < total:
                share = (
                    np.minimum(1, np.arange(total - first) / (last - first)) if last > first else 1
                )
                values[first:] = values[first] + (float(goal) - values[first]) * share
        return values

    stereo = any("pan" in keys for keys in instruments.values()) or any(
        c[3] == "pan" for c in changes
    )
    mix = np.zeros((2, total) if stereo else total)
    for name, keys in instruments.items():
        x = np.zeros(total)
        attack, release = (float(keys.get(key, 0)) * RATE for key in ("attack", "release"))
        bend, vibrato = (value(name, key, keys.get(key, 0)) for key in ("bend", "vibrato"))
        for start, length, who, pitch, velocity in notes:
            if who == name:
                first = at(start)
                n = at(start + length) - first
                i = np.arange(n + extra(who))
                here = slice(first, first + len(i))
                rise = np.minimum(1, np.minimum(i, n) / attack) if attack else 1
                fall = np.minimum(1, (n + release * after - i) / release) if release else 1
                turns = cycles(keys, pitch, n, bend[here], vibrato[here])
                x[here] += (
                    velocity / 100 * rise * fall * source(keys, turns, Path(path).resolve().parent)
                )
        for effect in keys["effects"]:
            if effect["type"] == "gain":
                x = value(name, "gain", effect["gain"]) * x
            elif effect["type"] == "echo":
                x = x + float(effect["decay"]) * np.pad(x, (frame(effect["delay"]), 0))[:total]
            else:
                depth, t = value(name, "depth", effect["depth"]), np.arange(total) / RATE
                x = x * (1 - depth + depth * np.sin(2 * np.pi * float(effect["freq"]) * t))
        x = x * value(name, "volume", keys.get("volume", 1))
        if stereo:
            angle = (value(name, "pan", keys.get("pan", 0)) + 1) * np.pi / 4
            x = x * [np.cos(angle), np.sin(angle)]
        mix += x
    return np.clip(np.rint(mix * value("master", "volume", 1) * 32767), -32768, 32767).T
