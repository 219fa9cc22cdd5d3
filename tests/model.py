"""The base language, word for word: a note at a time, in float64. It imports nothing of ours."""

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
    words = iter(re.sub(r"(?<!\S)#.*", "", text).split())
    instruments, patterns = {}, {}
    for word in words:
        if word == "bpm":
            beat = 60 / Fraction(next(words))
        elif word == "instrument":
            keys = instruments[next(words)] = {"effects": []}
            keys["type"] = next(words)
            while (word := next(words)) != "end":
                if word == "effect":
                    keys["effects"].append({"type": next(words)})
                    continue
                key, value = word.split("=")
                last = keys["effects"][-1] if keys["effects"] else None
                wanted = last and key in EFFECT_KEYS[last["type"]] and key not in last
                (last if wanted else keys)[key] = value
        else:
            name, word, notes = next(words), next(words), []
            unit = beat / int(next(words) if word == "resolution" else word)
            while (word := next(words)) != "end":
                start, who = Fraction(word) * unit, next(words)
                if who.startswith("@"):
                    notes += [(start + note[0], *note[1:]) for note in patterns[who[1:]]]
                else:
                    pitch, length, velocity = next(words), next(words), next(words)
                    notes.append((start, Fraction(length) * unit, who, pitch, float(velocity)))
            patterns[name] = notes
    return instruments, patterns["main"]


def source(keys, hertz, i, folder):
    phase = hertz * i / RATE % 1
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
        position = i * (hertz / frequency(keys["root"])) * (file.getframerate() / RATE)

    def read(index):
        if "loop" in keys:
            a, b = map(int, keys["loop"].split(","))
            return data[
                np.where(index < a, index, a + (index - a) % (min(b, len(data) - 1) - a + 1))
            ]
        return np.append(data, 0)[np.minimum(index, len(data))]

    whole = position.astype(int)
    return read(whole) + (position - whole) * (read(whole + 1) - read(whole))


def render(path, after=False):
    """The 16-bit frames of a score."""
    instruments, notes = parse(Path(path).read_text(encoding="utf-8"))

    def extra(who):
        return frame(instruments[who].get("release", 0)) if after else 0

    total = max((frame(start + length) + extra(who) for start, length, who, *_ in notes), default=0)
    mix = np.zeros(total)
    for name, keys in instruments.items():
        x = np.zeros(total)
        attack, release = (float(keys.get(key, 0)) * RATE for key in ("attack", "release"))
        for start, length, who, pitch, velocity in notes:
            if who == name:
                first = frame(start)
                n = frame(start + length) - first
                i = np.arange(n + extra(who))
                rise = np.minimum(1, np.minimum(i, n) / attack) if attack else 1
                fall = np.minimum(1, (n + release * after - i) / release) if release else 1
                voice = source(keys, frequency(pitch), i, Path(path).resolve().parent)
                x[first : first + len(i)] += velocity / 100 * rise * fall * voice
        for effect in keys["effects"]:
            if effect["type"] == "gain":
                x = float(effect["gain"]) * x
            elif effect["type"] == "echo":
                x = x + float(effect["decay"]) * np.pad(x, (frame(effect["delay"]), 0))[:total]
            else:
                depth, t = float(effect["depth"]), np.arange(total) / RATE
                x = x * (1 - depth + depth * np.sin(2 * np.pi * float(effect["freq"]) * t))
        mix += x
    return np.clip(np.rint(mix * 32767), -32768, 32767)
