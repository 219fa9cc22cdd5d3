"""The language, word for word: a note at a time, in float64. It imports nothing of ours.

It has the base language, changes, slides and vibrato, and layers with their shapes and filters.
"""

import itertools
import math
import re
import wave
from fractions import Fraction
from pathlib import Path

import numpy as np

RATE = 44100
EFFECT_KEYS = {"gain": {"gain"}, "echo": {"delay", "decay"}, "tremolo": {"freq", "depth"}}
FILTER_KEYS = {"cutoff", "q", "poles", "track", "touch"}
INSTRUMENT_KEYS = r"volume|pan|bend|vibrato.*|pitch_.*"
C4 = 440 * 2 ** (-9 / 12)


def frame(seconds):
    return int(Fraction(seconds) * RATE + Fraction(1, 2))


def frequency(pitch):
    letter, accidental, octave = re.fullmatch(r"(.)([#b]?)(-?\d)", pitch).groups()
    semitone = "C.D.EF.G.A.B".index(letter.upper()) + {"": 0, "#": 1, "b": -1}[accidental]
    return 440 * 2 ** ((semitone + 12 * int(octave) - 57) / 12)


def instrument(words):
    layers = [{"type": words.pop(), "filters": []}]
    keys, clause, its_keys = {"effects": [], "layers": layers}, {}, ()
    while (word := words.pop()) != "end":
        if word == "layer":
            layers.append({"type": words.pop(), "filters": []})
            its_keys = ()
        elif word in ("effect", "filter"):
            clause = {"type": words.pop()}
            its_keys = FILTER_KEYS if word == "filter" else EFFECT_KEYS[clause["type"]]
            (layers[-1]["filters"] if word == "filter" else keys["effects"]).append(clause)
        else:
            key, value = word.split("=")
            owner = keys if re.fullmatch(INSTRUMENT_KEYS, key) else layers[-1]
            (clause if key in its_keys and key not in clause else owner)[key] = value
    for layer in layers:
        if not {"attack", "release"} & layer.keys():
            layer |= {key: layers[0].get(key, 0) for key in ("attack", "release")}
    return keys


def number(word):
    return 10 ** (float(word[:-2]) / 20) if word.endswith("dB") else float(word)


def shape(text, t, octaves=False):
    """The value of a number or a shape at each of the times `t`, a step at a time."""
    once, _, again = (part.split() for part in str(text).strip('"').partition("|"))
    steps, following = itertools.tee(itertools.chain(once, itertools.cycle(again)))
    next(following)
    values, now, old, t = np.zeros(len(t)), 0, None, t + 1e-11
    for step, after in itertools.zip_longest(steps, following, fillvalue=""):
        word, _, time = step.lstrip(">").partition(":")
        new, ramps, later = number(word), step[0] == ">", t >= now
        time = float(time) if time else 0 if after[:1] == ">" and not ramps else 1 / 60
        share = np.minimum(1, (t[later] - now) / time) if ramps and time else 1
        if ramps and (octaves or word.endswith("dB")):
            old = max(old, 10 ** (-96 / 20))
            values[later] = old * (new / old) ** share
        else:
            values[later] = old + (new - old) * share if ramps else new
        now, old = now + time, new
        if not later.any():
            break
    return values


def parse(text):
    """Notes are (start, length, who, pitch, velocity); changes (start, over, who, key, value)."""
    words = re.findall(r'(?:[^\s"]|"[^"]*")+', re.sub(r"(?<!\S)#.*", "", text))[::-1]
    instruments, patterns = {}, {}
    while words:
        word = words.pop()
        if word == "bpm":
            bpm = Fraction(words.pop())
        elif word == "instrument":
            name = words.pop()
            instruments[name] = instrument(words)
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


def fm(keys, cycles, index):
    angle, feedback = (
        2 * np.pi * float(keys.get("ratio", 1)) * cycles,
        float(keys.get("feedback", 0)),
    )
    low, high = -np.ones(len(cycles)), np.ones(len(cycles))
    for _ in range(40):  # Bisection, since m - sin(angle + feedback m) only rises.
        m = (low + high) / 2
        above = m > np.sin(angle + feedback * m)
        low, high = np.where(above, low, m), np.where(above, m, high)
    return np.sin(2 * np.pi * cycles + index * m)


def partials(keys, cycles, hertz, paced):
    levels = [number(word) for word in keys.get("levels", "1").strip('"').split()]
    ratios = [float(word) for word in keys.get("ratios", "").strip('"').split()]
    ratios = ratios or list(range(1, len(levels) + 1))
    last, level = ratios[-1], levels[-1]
    while "slope" in keys and len(ratios) < 128:
        ratios.append(math.floor(ratios[-1]) + 1)
        levels.append(level * 10 ** (float(keys["slope"]) * math.log2(ratios[-1] / last) / 20))
    total = np.zeros(len(cycles))
    for r, level in zip(ratios, levels, strict=True):
        stretched = r * math.sqrt(1 + float(keys.get("stiffness", 0)) * r**2)
        ring = float(keys.get("ring", "inf")) / r ** float(keys.get("fade", 1))
        heard = stretched * hertz < RATE / 2
        total += heard * level * 1000 ** (-paced / ring) * np.sin(2 * np.pi * stretched * cycles)
    return total


def chipnoise(keys, cycles):
    register, tap, outputs = 1, 6 if keys.get("mode") == "short" else 1, []
    clocks = (93 * cycles + 1e-7).astype(int)
    for _ in range(clocks.max(initial=0) + 1):
        outputs.append(-1 if register & 1 else 1)
        register = register >> 1 | ((register ^ register >> tap) & 1) << 14
    return np.array(outputs)[clocks]


def source(keys, cycles, folder):
    """`cycles` is the running sum of the frequency over the rate. `duty` and `index` are arrays."""
    phase = cycles % 1
    if keys["type"] == "sine":
        return np.sin(2 * np.pi * phase)
    if keys["type"] == "square":
        mean = keys["duty"] / 50 - 1 if keys.get("dc") == "no" else 0
        return np.where(phase < keys["duty"] / 100, 1.0, -1.0) - mean
    if keys["type"] == "triangle":
        return np.interp(phase, [0, 0.25, 0.75, 1], [0, 1, -1, 0])
    if keys["type"] == "fm":
        return fm(keys, cycles, keys["index"])
    if keys["type"] == "partials":
        return partials(keys, cycles, keys["hertz"], keys["paced"])
    if keys["type"] == "chipnoise":
        return chipnoise(keys, cycles)

    path = next(
        base / keys["sample"]
        for base in (folder, folder.parent)
        if (base / keys["sample"]).exists()
    )
    with wave.open(str(path)) as file:
        data = np.frombuffer(file.readframes(file.getnframes()), "<i2") / 32768
        rate = file.getframerate()
    speed = len(data) / rate / (float(keys["beats"]) * 60 / keys["bpm"]) if "beats" in keys else 1
    root = frequency(keys["root"])
    if "slices" in keys:
        k, n = round(12 * math.log2(keys["f"] / root)), int(keys["slices"])
        data, root = data[len(data) * k // n : len(data) * (k + 1) // n], keys["f"]
    data = data[::-1] if keys.get("reverse") == "yes" else data
    position = (float(keys.get("offset", 0)) + speed * cycles / root) * rate

    def read(index):
        if "loop" in keys:
            a, b = map(int, keys["loop"].split(","))
            return data[
                np.where(index < a, index, a + (index - a) % (min(b, len(data) - 1) - a + 1))
            ]
        return np.append(data, 0)[np.minimum(index, len(data))]

    whole = position.astype(int)
    return read(whole) + (position - whole) * (read(whole + 1) - read(whole))


def semitones(keys, pitch, n, bend, vibrato):
    """`bend` and `vibrato` have a value for each frame of the voice."""
    i = np.arange(len(bend))
    first, _, last = pitch.partition(">")
    t, delay = i / RATE, float(keys.get("vibrato_delay", 0))
    swing = np.sin(2 * np.pi * float(keys.get("vibrato_rate", 6)) * (t - delay)) * (t >= delay)
    fall = np.maximum(0, 1 - t / float(keys.get("pitch_time", 0.05)))
    moved = bend + vibrato * swing + float(keys.get("pitch_from", 0)) * fall
    if last:
        interval = 12 * math.log2(frequency(last) / frequency(first))
        moved += interval * (np.minimum(1, i / n) if n else 1)
    return moved


def filtered(x, kind, cutoff, q):
    """The trapezoidal state-variable filter, a frame at a time."""
    y, s1, s2 = [], 0, 0
    g = np.tan(np.pi * np.minimum(cutoff / RATE, 0.45))
    for x0, g0, k in zip(x.tolist(), g.tolist(), (1 / q).tolist(), strict=True):
        band = (s1 + g0 * (x0 - s2)) / (1 + g0 * (g0 + k))
        low = s2 + g0 * band
        s1, s2, notch = 2 * band - s1, 2 * low - s2, x0 - k * band
        y.append({"lowpass": low, "highpass": notch - low, "bandpass": k * band}.get(kind, notch))
    return np.array(y)


def voice(layer, f, velocity, moved, at_start, folder):
    """One layer's left and right for one note, before its envelope. They are alike if centred."""
    i = np.arange(len(moved))
    pace = (f / C4) ** float(layer.get("pace", 0))
    touch = 10 ** (2 * round(10 * math.log10(min(max(velocity / 100, 0.001), 1))) / 20)

    def along(keys, key, default, frames=i, prefix=""):
        text = str(keys.get(key, default))
        text = text if text[0] == '"' else at_start(prefix + key, text)
        return shape(text, frames / RATE * pace, key == "cutoff")

    def tracking(keys):
        return (f / C4) ** float(keys.get("track", 0)) * touch ** float(keys.get("touch", 0))

    moved = moved + shape(layer.get("shift", 0), i / RATE * pace)
    keys = layer | {"duty": along(layer, "duty", 50), "f": f, "paced": i / RATE * pace}
    keys["index"] = along(layer, "index", 2) * tracking(layer)
    n, sides = int(layer.get("unison", 1)), np.zeros((2, len(i)))
    for k, place in enumerate(np.linspace(-1, 1, n) if n > 1 else [0]):
        hertz = f * 2 ** ((moved + place * float(layer.get("detune", 0.1))) / 12)
        cycles = hertz * i / RATE if len(set(moved)) < 2 else (np.cumsum(hertz) - hertz) / RATE
        cycles += 0 if layer["type"] == "sampler" else k * (k + n % 2) / (2 * n)
        angle = (place * float(layer.get("width", 0)) + 1) * np.pi / 4
        wave = source(keys | {"hertz": hertz}, cycles, folder) * math.sqrt(2 / n)
        sides += [wave * np.cos(angle), wave * np.sin(angle)]
    for each in layer["filters"]:
        middles = i // 64 * 64 + 32
        cutoff = along(each, "cutoff", None, middles, "filter.") * tracking(each)
        resonances = along(each, "q", 0.7071, middles, "filter."), np.full(len(i), 0.7071)
        for q in resonances[: int(each.get("poles", 2)) // 2]:
            sides = np.array([filtered(side, each["type"], cutoff, q) for side in sides])
    return sides * shape(layer.get("level", 1), i / RATE * pace)


def render(path, after=False):
    """The 16-bit frames of a score."""
    bpm, instruments, notes, changes = parse(Path(path).read_text(encoding="utf-8"))
    tempos = moves(changes, "master", "bpm")

    def at(beat):
        return frame(seconds(beat, bpm, tempos))

    def extra(layer):
        return frame(layer.get("release", 0)) if after else 0

    def layers_for(who, pitch):
        f = frequency(pitch.partition(">")[0])
        for layer in instruments[who]["layers"]:
            if (
                frequency(layer.get("lowest", "Cb-1"))
                <= f
                <= frequency(layer.get("highest", "B#9"))
            ):
                yield layer

    ends = (
        at(start + length) + max(map(extra, layers_for(who, pitch)), default=0)
        for start, length, who, pitch, _ in notes
    )
    total = max(ends, default=0)

    def value(who, key, declared):
        """On every frame. Each change writes over the rest of the piece."""
        values = np.broadcast_to(float(declared), total)
        for start, over, goal in moves(changes, who, key):
            first, last, values = at(start), at(start + over), values.copy()
            if first < total:
                share = (
                    np.minimum(1, np.arange(total - first) / (last - first)) if last > first else 1
                )
                old, new = values[first], float(goal)
                in_octaves = key == "filter.cutoff"
                values[first:] = (
                    old * (new / old) ** share if in_octaves else old + (new - old) * share
                )
        return values

    wide = any(float(x.get("width", 0)) for keys in instruments.values() for x in keys["layers"])
    pans = any("pan" in keys for keys in instruments.values()) or any(
        c[3] == "pan" for c in changes
    )
    mix = np.zeros((2, total))
    for name, keys in instruments.items():
        x = np.zeros((2, total))
        bend, vibrato = (value(name, key, keys.get(key, 0)) for key in ("bend", "vibrato"))
        for start, length, who, pitch, velocity in notes:
            first, f = at(start), frequency(pitch.partition(">")[0])
            n = at(start + length) - first

            def at_start(key, declared, name=name, first=first):
                return value(name, key, declared)[first] if first < total else declared

            for layer in layers_for(who, pitch) if who == name else ():
                attack, release = (float(layer.get(key, 0)) * RATE for key in ("attack", "release"))
                i = np.arange(n + extra(layer))
                here = slice(first, first + len(i))
                rise = np.minimum(1, np.minimum(i, n) / attack) if attack else 1
                fall = np.minimum(1, (n + release * after - i) / release) if release else 1
                moved = semitones(keys, pitch, n, bend[here], vibrato[here])
                folder = Path(path).resolve().parent
                tone = voice(layer | {"bpm": float(bpm)}, f, velocity, moved, at_start, folder)
                x[:, here] += velocity / 100 * rise * fall * tone
        for effect in keys["effects"]:
            if effect["type"] == "gain":
                x = value(name, "gain", effect["gain"]) * x
            elif effect["type"] == "echo":
                x = (
                    x
                    + float(effect["decay"])
                    * np.pad(x, ((0, 0), (frame(effect["delay"]), 0)))[:, :total]
                )
            else:
                depth, t = value(name, "depth", effect["depth"]), np.arange(total) / RATE
                x = x * (1 - depth + depth * np.sin(2 * np.pi * float(effect["freq"]) * t))
        x = x * value(name, "volume", keys.get("volume", 1))
        if wide or pans:
            angle = (value(name, "pan", keys.get("pan", 0)) + 1) * np.pi / 4
            x = x * [np.cos(angle), np.sin(angle)]
        mix += x
    mix = mix if wide or pans else mix[0]
    return np.clip(np.rint(mix * value("master", "volume", 1) * 32767), -32768, 32767).T
