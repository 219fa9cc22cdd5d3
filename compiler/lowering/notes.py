"""Times a Score's notes in frames."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats
from itmoc.ir.score import Score


class TimedNotes(NamedTuple):
    """A table of notes that are timed in frames, and have yet to get their sources."""

    start: NDArray[np.int64]
    length: NDArray[np.int64]
    frequency: Floats
    slide: NDArray[np.int16]
    gain: Floats

    def take(self, rows: NDArray[Any]) -> "TimedNotes":
        return TimedNotes._make(column[rows] for column in self)


def in_frames(score: Score, rate: int) -> TimedNotes:
    """Times notes in frames. It rounds starts and ends, so that notes which touch still touch."""
    start, end = (
        score.tempo.in_frames(ticks, rate).astype(np.int64, copy=False)
        for ticks in (score.start, score.start + score.length)
    )
    return TimedNotes(start, end - start, score.frequency, score.slide, score.velocity / 100)
