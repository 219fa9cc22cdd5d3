"""Seeded random scores that use every key of a voice."""

import random

_PITCHES = ["C3", "D#3", "F#3", "G3"]
"""All of them are among the slices of a sampler whose root is C3."""


def layered_score(seed):
    rng = random.Random(seed)
    lines = [f"bpm {rng.choice([240, 301])}"]
    changes = []
    for name in "ab":
        smooth = rng.random() < 0.6  # Under a moving pitch, rounding may move an edge by a frame.
        layers = [_layer(rng, smooth) for _ in range(rng.randint(1, 3))]
        text = "\nlayer ".join(layers)
        own = _some(rng, f"pan={rng.uniform(-1, 1):.2f}", *["vibrato=0.4", "bend=-1"] * smooth)
        effect = _some(rng, "effect echo delay=0.05 decay=0.4")
        lines.append(f"instrument {name} {text} {own} {effect} end")
        for key, value in (("duty", 20), ("index", 0.5), ("filter.cutoff", 3000), ("filter.q", 3)):
            written = f" {key.removeprefix('filter.')}="
            if text.count(written) > text.count(written + '"') and rng.random() < 0.7:
                changes.append(f"{rng.randint(0, 3)} {name} {key}={value} over={rng.randint(0, 5)}")
    lines.append("pattern main resolution 4")
    for name in "aaabbb":
        length, velocity = rng.choice([1, 2, 3]), rng.choice([3, 8, 11])
        lines.append(f"{rng.randint(0, 6)} {name} {rng.choice(_PITCHES)} {length} {velocity}")
    return "\n".join([*lines, *changes, "end"])


def _some(rng, *settings):
    return " ".join(each for each in settings if rng.random() < 0.4)


def _shaped(rng, low, high, decibels=False):
    def value():
        in_decibels = decibels and rng.random() < 0.5
        return f"{rng.randint(-70, 0)}dB" if in_decibels else f"{rng.uniform(low, high):.2f}"

    def step(may_ramp):
        return (
            ">" * (may_ramp and rng.random() < 0.6) + value() + rng.choice(["", ":0.013", ":0.07"])
        )

    if rng.random() < 0.4:
        return value()
    steps = [step(position > 0) for position in range(rng.randint(2, 4))]
    if rng.random() < 0.4:
        steps.insert(rng.randrange(len(steps)), "|")
        steps[-1] = steps[-1].partition(":")[0] + ":0.031"
    return f'"{" ".join(steps)}"'


def _layer(rng, smooth):
    tracking = f"track={rng.uniform(-1, 1):.2f}", f"touch={rng.uniform(0, 0.5):.2f}"
    kind = rng.choice(["sine", "fm", "partials", "sampler"] if smooth else ["square", "chipnoise"])
    own = {
        "sine": "",
        "square": f"duty={_shaped(rng, 5, 95)} " + _some(rng, "dc=no"),
        "chipnoise": _some(rng, "mode=short"),
        "fm": f"index={_shaped(rng, 0, 5)} " + _some(rng, "ratio=3.51", "feedback=0.8", *tracking),
        "partials": rng.choice(['levels="1 -6dB 0.2"', 'levels="1 0.5" ratios="0.5 2.76"'])
        + " "
        + _some(rng, "slope=-12", "stiffness=0.002", "ring=0.7", "fade=0.5"),
        "sampler": "sample=tone.wav root=C3 "
        + _some(rng, "offset=0.0011", "reverse=yes", "beats=0.7", "slices=8"),
    }[kind]
    unison = f"unison={rng.randint(2, 5)} " + _some(rng, "detune=0.31", "width=0.7")
    keys = _some(
        rng, f"level={_shaped(rng, 0, 1, True)}", unison, "pace=0.7", "attack=0.01", "release=0.04",
        f"shift={_shaped(rng, -12, 12) if smooth else -5}",
        rng.choice(["lowest=D#3", "highest=F#3"]),
    )  # fmt: skip
    filters = [
        f"filter {rng.choice(['lowpass', 'highpass', 'bandpass', 'notch'])} "
        f"cutoff={_shaped(rng, 100, 6000)} "
        + _some(rng, f"q={_shaped(rng, 0.5, 4)}", "poles=4", *tracking)
        for _ in range(rng.choice([0, 1, 1, 2]))
    ]
    return " ".join([kind, own, keys, *filters])
