"""Reads the listing that `--emit ir` writes, so that a test can be written in the IR."""

import re

import numpy as np
from helpers import EFFECTS, WAVES

from itmoc.ir.curve import Curve
from itmoc.ir.declarations.base import params_of
from itmoc.ir.declarations.envelopes import ENVELOPES
from itmoc.ir.declarations.pitch import Motion
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import NOTE, Mix, Pan, Process, Source, Track, Voices
from itmoc.ir.units import hertz, parse_pitch


def read_listing(text):
    head, *lines = text.strip().splitlines()
    frames, rate, layout = re.fullmatch(r"graph (\d+) frames .* at (\d+) Hz, (\w+)", head).groups()
    nodes = []
    for block in re.split(r"(?m)^(?=%)", "\n".join(lines))[1:]:
        line, *table = block.strip().splitlines()
        kind, inputs, rest = re.fullmatch(r"%\d+ = (\w+)(\(.*?\))? ?(.*)", line).groups("")
        nodes.append(_node(kind, tuple(map(int, re.findall(r"\d+", inputs))), rest, table[1:]))
    return Graph(tuple(nodes), int(rate), int(frames), 1 if layout == "mono" else 2)


def _node(kind, inputs, rest, table):
    if kind == "source":
        pitch, name = rest.split()[:2]
        keys = _keys(rest)
        motion = {key: keys.pop(key) for key in list(keys) if key in params_of(Motion)}
        frequency = hertz(parse_pitch(pitch))
        return Source((), WAVES[name](**keys), frequency, Motion(**motion) if motion else None)
    if kind == "voices":
        envelope, cells = rest.rpartition(",")[0], map(str.split, table)
        rows = [(int(c[1]), int(c[2]), inputs.index(int(c[3][1:])), float(c[5])) for c in cells]
        return Voices(
            inputs, ENVELOPES[envelope.split()[0]](**_keys(envelope)), np.array(rows, NOTE)
        )
    if kind == "process":
        origin, stop = (re.search(rf"{word} (\d+)", rest) for word in ("frame", "until"))
        effect = EFFECTS[rest.split()[0]](**_keys(rest))
        return Process(inputs, effect, int(origin[1]) if origin else 0, stop and int(stop[1]))
    if kind == "pan":
        return Pan(inputs, _value(rest))
    return Track(inputs, rest) if kind == "track" else Mix(inputs)


def _keys(text):
    return {key: _value(value) for key, value in re.findall(r"(\w+)=(\[.*?\]|\S+)", text)}


def _value(text):
    if text.startswith("["):
        values, frames = np.array([point.split("@") for point in text[1:-1].split()], float).T
        return Curve(frames, values)
    return text if text.isalpha() else int(text) if text.isdigit() else float(text)
