"""A note's envelope, as a few stretches that are each level, straight or exponential."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from itmoc.ir.declarations.zones import FALL, Stages
from itmoc.ir.sample import Frames

_COUNTING = np.arange(1 << 16, dtype=np.float32)
_ROW = 1024


class Stretch(NamedTuple):
    """At frame `i`, the level is `(level + slope * (i - origin)) * e^(-fall * (i - origin))`."""

    origin: float
    level: float
    slope: float = 0.0
    fall: float = 0.0

    def at(self, frame: float) -> float:
        since = frame - self.origin
        return (self.level + self.slope * since) * math.exp(-self.fall * since)


class NoteEnvelope:
    """`length` and `cut` are the frames on which the key goes up and another note cuts it."""

    def __init__(self, stages: Stages, length: int, cut: int, rate: int) -> None:
        self.stretches = list(_held(stages, rate))
        for origin, time in ((length, stages.release), (cut, stages.cut)):
            begun = [each for each in self.stretches if each.origin <= origin]
            self.stretches = [*begun, _falling(origin, begun[-1].at(origin), time * rate)]

    def apply(self, tone: Frames, start: int, out: Frames) -> None:
        """`tone` starts at frame `start` of the note, and may be `out` itself."""
        stop = len(out)
        for stretch in reversed(self.stretches):
            first = max(math.ceil(stretch.origin) - start, 0)
            for at in range(first, stop, len(_COUNTING)):
                part = slice(at, min(at + len(_COUNTING), stop))
                np.multiply(tone[part], _levels(stretch, start + at, part.stop - at), out[part])
            stop = min(stop, first)


def _held(stages: Stages, rate: int) -> Iterator[Stretch]:
    rises = stages.delay * rate
    peaks = rises + stages.attack * rate
    decays = peaks + stages.hold * rate
    yield Stretch(min(rises, 0), stages.start)
    if peaks > rises:
        yield Stretch(rises, stages.start, slope=(1 - stages.start) / (peaks - rises))
    yield Stretch(peaks, 1.0)
    if stages.sustain < 1:
        yield _falling(decays, 1.0, stages.decay * rate)
        share = -math.log(max(stages.sustain, 1e-12)) / FALL
        yield Stretch(decays + share * stages.decay * rate, stages.sustain)


def _falling(origin: float, level: float, frames: float) -> Stretch:
    return Stretch(origin, level, fall=FALL / frames) if frames > 1e-3 else Stretch(origin, 0.0)


def _levels(stretch: Stretch, first: int, count: int) -> Frames | float:
    level = stretch.at(first)
    if stretch.slope:
        return _COUNTING[:count] * min(stretch.slope, 1) + level
    if not (stretch.fall and level):
        return level
    # `e^(a + b)` is `e^a e^b`, and a product is much quicker than a power.
    along = np.exp(_COUNTING[: min(count, _ROW)] * -stretch.fall)
    heads = np.exp(_COUNTING[:count:_ROW] * -stretch.fall + math.log(level))
    levels: Frames = np.multiply.outer(heads, along).ravel()[:count]
    return levels
