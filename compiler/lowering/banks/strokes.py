"""Notes as a bank takes them: each a whole key, struck at one of MIDI's velocities."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.lowering.part import Part
from itmoc.ir.curve import Floats
from itmoc.ir.instrument import Instrument
from itmoc.ir.score import as_keys

SHORTEST_STROKE = 0.01
"""In seconds. Files give drums no length, and a synthesiser plays them all the same."""


class Strokes(NamedTuple):
    start: NDArray[np.int64]
    length: NDArray[np.int64]
    key: NDArray[np.int64]
    velocity: NDArray[np.int64]
    cents: Floats
    """From the key to the note's own pitch."""
    slide: NDArray[np.int16]
    rings_out: NDArray[np.bool_]
    """Whether it is a hit, whose length does not matter."""
    player: NDArray[np.intp]

    @staticmethod
    def joined(players: Sequence["Strokes"]) -> "Strokes":
        """In the order of time, and then in one that the order of the text does not change."""
        numbered = [each._replace(player=each.player + n) for n, each in enumerate(players)]
        every = Strokes._make(map(np.concatenate, zip(*numbered, strict=True)))
        order = np.lexsort((every.slide, every.velocity, every.length, every.key, every.start))
        return Strokes._make(column[order] for column in every)


def strokes_of(part: Part, instrument: Instrument, tuning: float, rate: int) -> Strokes:
    """A tuning moves the pitch of a note, and never its key."""
    needs_no_length = instrument.is_kit or instrument.midi is not None
    part = part.take((part.gain > 0) & ((part.length > 0) | needs_no_length))
    in_tune = part.frequency * (1 if instrument.is_kit else 440 / tuning)
    key = np.rint(as_keys(in_tune)).clip(0, 127).astype(np.int64)
    shortest = round(SHORTEST_STROKE * rate) if needs_no_length else 0
    return Strokes(
        start=part.start,
        length=np.maximum(part.length, shortest),
        key=key,
        velocity=np.floor(127 * np.sqrt(part.gain) + 0.5).clip(1, 127).astype(np.int64),
        cents=(100 * (as_keys(part.frequency) - key)).round(6),
        slide=part.slide,
        rings_out=np.full(len(key), instrument.is_kit and not instrument.midi),
        player=np.zeros(len(key), np.intp),
    )
