"""A slow, literal twin of one whole voice: source, filters, level, and the gain on each side.

It follows SPEC.md a frame at a time, in plain Python. It shares no work between notes, and takes
only the declarations from the product.
"""

import math
from fractions import Fraction

import numpy as np

from itmoc.ir.curve import Curve
from itmoc.ir.nodes import Zones

STEP = 64
FALL = 96 / 20 * math.log(10)


def play(graph, node):
    """The sum of a `Voices` or `Zones` node's notes, shaped (frames, channels)."""
    rate, is_a_bank = graph.rate, isinstance(node, Zones)
    total = np.zeros((graph.frames, 2 if is_a_bank else 1))
    for start, *note in node.notes.tolist():
        voice = zone_voice(node, *note, rate) if is_a_bank else wave_voice(graph, node, *note)
        for i, sides in zip(range(start, graph.frames), voice, strict=False):
            total[i] += sides
    return total


def at(value, i):
    """A number, or a curve on frame `i`."""
    if not isinstance(value, Curve):
        return value
    points = list(zip(value.frames.tolist(), value.values.tolist(), strict=True))
    before, after = [p for p in points if p[0] <= i], [p for p in points if p[0] > i]
    if not (before and after):
        return before[-1][1] if before else after[0][1]
    (x0, y0), (x1, y1) = before[-1], after[0]
    return y0 + (y1 - y0) * (i - x0) / (x1 - x0)


def semitones(motion, i, rate):
    if motion is None:
        return 0
    t = i / rate
    total = at(motion.slide, i) + at(motion.bend, i)
    if motion.pitch_time:
        total += motion.pitch_from * max(0, 1 - t / motion.pitch_time)
    if t >= motion.vibrato_delay:
        angle = 2 * math.pi * motion.vibrato_rate * (t - motion.vibrato_delay)
        total += at(motion.vibrato, i) * math.sin(angle)
    return total


class Section:
    """A trapezoidal state-variable filter, or with `q=None` a trapezoidal one-pole filter."""

    def __init__(self, kind):
        self.kind, self.first, self.second = kind, 0.0, 0.0

    def __call__(self, x, cutoff, q):
        g = math.tan(math.pi * cutoff)
        if q is None:
            low = (g * x + self.first) / (1 + g)
            self.first = 2 * low - self.first
            return low if self.kind == "low" else x - low
        band = (self.first + g * (x - self.second)) / (1 + g * (g + 1 / q))
        low = self.second + g * band
        self.first, self.second = 2 * band - self.first, 2 * low - self.second
        high = x - band / q - low
        return {"low": low, "high": high, "band": band / q, "notch": low + high}[self.kind]


def recorded(data, index, stop, loop=None):
    """A frame of a sample that ends at `stop`, or that repeats the frames of the range `loop`."""
    if loop and index >= loop.stop:
        index = loop[(index - loop.start) % len(loop)]
    return float(data[index]) if 0 <= index < (loop.stop if loop else stop) else 0.0


# Oscillators and samplers.


def wave_voice(graph, node, length, tone, gain):
    rate, source, envelope = graph.rate, graph.nodes[node.inputs[tone]], node.envelope
    after = getattr(envelope, "release_mode", None) == "after"
    frames = length + (math.floor(envelope.release * rate + 0.5) if after else 0)
    filters = [(Section(type(f).__name__[:-4].lower()), f) for f in getattr(node, "filters", ())]
    noise = np.random.PCG64(getattr(source.wave, "seed", 0))
    time = 0
    for i in range(graph.frames if filters else frames):
        x = 0.0
        if i < frames:
            x = wave_at(source, time, rate, noise) * wave_level(envelope, i, length, rate)
            time += 2 ** (semitones(source.motion, i, rate) / 12) if source.motion else 1
        for section, effect in filters:
            x = section(x, effect.cutoff / rate, effect.q)
        yield [gain * x]


def wave_at(source, time, rate, noise):
    wave, phase = source.wave, float(Fraction(source.frequency) * Fraction(time) / rate % 1)
    match type(wave).__name__:
        case "Sine":
            return math.sin(2 * math.pi * phase)
        case "Square":
            return 1 if phase < wave.duty / 100 else -1
        case "Saw":
            return 2 * phase if phase < 0.5 else 2 * phase - 2
        case "Triangle":
            return np.interp(phase, [0, wave.midway / 2, 1 - wave.midway / 2, 1], [0, 1, -1, 0])
        case "Noise":
            return ((int(noise.random_raw()) + 2**31) % 2**32 - 2**31) / 2**31
    data, loop = wave.sample.data, wave.loop and range(wave.loop[0], wave.loop[1] + 1)
    whole, fraction = divmod(time * source.frequency / wave.root * wave.sample.rate / rate, 1)
    a, b = (recorded(data, int(whole) + k, len(data), loop) for k in (0, 1))
    return a + fraction * (b - a)


def wave_level(envelope, i, n, rate):
    attack, peak = envelope.attack * rate, getattr(envelope, "peak", 1)
    if type(envelope).__name__ == "AD":
        return peak * (i / attack if i < attack else (n - i) / (n - attack))
    decay, sustain = getattr(envelope, "decay", 0) * rate, getattr(envelope, "sustain", 1)
    release, after = envelope.release * rate, envelope.release_mode == "after"
    j = min(i, n) if after else i
    if j < attack:
        onset = peak * j / attack
    else:
        onset = peak + (sustain - peak) * (j - attack) / decay if j < attack + decay else sustain
    return onset * (min(1, (n + after * release - i) / release) if release else 1)


# The zones of sound banks.


def zone_voice(node, length, cut, frames, zone, envelope, fader, left, right, rate):
    zone, envelope, filter = node.zones[zone], node.envelopes[envelope], node.zones[zone].filter
    up = (length + STEP // 2) // STEP * STEP if length < frames else math.inf
    sections = [Section(filter.kind) for _ in range((filter.poles + 1) // 2)] if filter else []
    data, loop, position = zone.sample.data, range(zone.loop_first, zone.loop_stop), zone.first

    def moved(key, i):
        """What the zone's sweeps and LFOs add to `to_pitch`, `to_cutoff` or `to_volume`."""
        terms = [(each, lfo_height(each, i, rate)) for each in zone.lfos]
        terms += [(each, staged(each.stages, i / rate, up / rate)) for each in zone.sweeps]
        return sum(at(getattr(each, key, 0), i) * height for each, height in terms)

    def filtered(x):
        for section in sections:
            x = section(x, cutoff, at(filter.q, middle) if filter.poles > 1 else None)
        return x

    for i in range(frames):
        if i % STEP == 0:
            edges, middle = (i, i + STEP), i + STEP // 2
            cents = at(zone.pitch, middle) + moved("to_pitch", middle)
            cents += 100 * semitones(zone.motion, middle, rate)
            speed = min(max(2 ** (cents / 1200) * zone.sample.rate / rate, 2**-12), 2**8)
            if filter:
                pitch = min(
                    max(at(filter.cutoff, middle) + moved("to_cutoff", middle), 1500), 13500
                )
                cutoff = min(440 * 2 ** ((pitch - 6900) / 1200) / rate, 0.45)
            tremolo = [10 ** (moved("to_volume", edge) / 20) for edge in edges]
            fades = [[1, 1], [1, 1]]
            if fader >= 0:
                curves = node.faders[fader].left, node.faders[fader].right
                fades = [[at(curve, edge) for edge in edges] for curve in curves]

        if zone.loop == "held" and i == up and position >= loop.stop:
            position = loop.start + (position - loop.start) % len(loop)
        looping = zone.loop == "always" or (zone.loop == "held" and i < up)
        whole, t = divmod(position, 1)
        a, b, c, d = (
            recorded(data, int(whole) + k, zone.stop, looping and loop) for k in (-1, 0, 1, 2)
        )
        x = b + t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a))) / 2
        position += speed

        level = staged(envelope, i / rate, length / rate, cut / rate) * np.interp(i, edges, tremolo)
        x = filtered(x * level) if filter and filter.ring else filtered(x) * level
        yield [
            x * gain * np.interp(i, edges, ends)
            for gain, ends in zip((left, right), fades, strict=True)
        ]


def staged(stages, t, up, cut=math.inf):
    """The level of a bank's envelope after `t` seconds, if its key goes up and it is cut then."""

    def fallen(level, seconds, time):
        if not time:
            return 0
        straight = stages.curve == "straight"
        return (
            max(level - seconds / time, 0) if straight else level * math.exp(-FALL * seconds / time)
        )

    if t >= cut:
        return fallen(staged(stages, cut, up), t - cut, stages.cut)
    if t >= up:
        return fallen(staged(stages, up, math.inf), t - up, stages.release)
    t -= stages.delay
    if t < 0:
        return stages.start
    if t < stages.attack:
        share = t / stages.attack
        if stages.curve == "straight":
            share = max(1 + 2 * math.log(max(share, 1e-9)) / FALL, 0)
        return stages.start + (1 - stages.start) * share
    t -= stages.attack + stages.hold
    return 1 if t < 0 else max(fallen(1, t, stages.decay), stages.sustain)


def lfo_height(lfo, i, rate):
    t = max(i / rate - lfo.delay, 0)
    height = np.interp(lfo.freq * t % 1, [0, 0.25, 0.75, 1], [0, 1, -1, 0])
    if lfo.wave == "parabola":
        height *= 2 - abs(height)
    return height * (min(t / lfo.fade, 1) if lfo.fade else 1)
