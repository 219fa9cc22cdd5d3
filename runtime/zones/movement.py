"""What a zone's pitch, cutoff and volume are on each step of a note."""

from typing import Any, NamedTuple

import numpy as np

from itmoc.ir.curve import Curve, Floats, Movable
from itmoc.ir.declarations.zones import STEP, Lfo, Stages, Zone
from itmoc.runtime.dsp.warp import Warp


class Movement(NamedTuple):
    """Each is one number, or an array with one for each step."""

    pitch: Any
    cutoff: Any
    q: Any
    decibels: Any
    """This has one more, since it is for the edges of the steps and not for their middles."""


def movement(zone: Zone, first: int, count: int, release: int | None, rate: int) -> Movement:
    """For `count` steps from the step `first`. The key goes up at the start of step `release`."""
    edges = np.arange(first, first + count + 1.0) * STEP
    middles = edges[:-1] + STEP / 2
    pitch, cutoff, q, decibels = _at(zone.pitch, middles), 0.0, 1.0, 0.0
    if zone.filter:
        cutoff, q = _at(zone.filter.cutoff, middles), _at(zone.filter.q, middles)
    if zone.motion:
        semitones = Warp(zone.motion, rate).semitones(first * STEP, count * STEP)
        pitch = pitch + 100 * semitones[STEP // 2 :: STEP]

    up = np.inf if release is None else release * STEP / rate
    movers: list[Any] = [(each, _swept(each.stages, middles / rate, up)) for each in zone.sweeps]
    for lfo in zone.lfos:
        if lfo.to_pitch or lfo.to_cutoff:
            movers.append((lfo, _swung(lfo, middles, rate)))
        if lfo.to_volume:
            decibels = decibels + _at(lfo.to_volume, edges) * _swung(lfo, edges, rate)
    for mover, height in movers:
        if mover.to_pitch:
            pitch = pitch + _at(mover.to_pitch, middles) * height
        if mover.to_cutoff:
            cutoff = cutoff + _at(mover.to_cutoff, middles) * height
    return Movement(pitch, cutoff, q, decibels)


def _at(value: Movable, frames: Floats) -> Any:
    return value.at(frames) if isinstance(value, Curve) else value


def _swept(stages: Stages, seconds: Floats, up: float) -> Floats:
    if seconds[-1] < up:
        return stages.held(seconds)
    held = stages.held(np.append(seconds[seconds < up], up))
    released = stages.fallen(held[-1], seconds[len(held) - 1 :] - up, stages.release)
    return np.concatenate([held[:-1], released])


def _swung(lfo: Lfo, frames: Floats, rate: int) -> Floats:
    origin = lfo.delay * rate
    frames = np.maximum(frames, origin)
    cycles = _area(lfo.freq, origin, frames) / rate
    height: Floats = np.abs((cycles - 0.25) % 1 * 4 - 2) - 1
    if lfo.wave == "parabola":
        height *= 2 - np.abs(height)
    if lfo.fade:
        height *= np.minimum((frames - origin) / (lfo.fade * rate), 1)
    return height


def _area(value: Movable, origin: float, frames: Floats) -> Floats:
    """Under the value, from `origin` to each frame. For a curve it is exact on level stretches."""
    if not isinstance(value, Curve):
        return value * (frames - origin)
    corners = np.concatenate([[origin], value.frames.clip(origin, frames[-1]), frames[-1:]])
    areas = np.diff(corners) * value.at((corners[:-1] + corners[1:]) / 2)
    under: Floats = np.interp(frames, corners, np.append(0, areas.cumsum()))
    return under
