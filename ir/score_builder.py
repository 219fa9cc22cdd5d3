"""Builds a Score from instruments and notes, given one at a time or a column at a time."""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.changes import BPM_TARGET, Change, Target
from itmoc.ir.instrument import Instrument, Master
from itmoc.ir.origins import Origins
from itmoc.ir.score import Score
from itmoc.ir.tempo import TempoMap, Ticks, tick_type


class ScoreBuilder:
    """A Score under construction. Its `end`, and the times of notes and changes, are in ticks."""

    def __init__(self, bpm: Fraction, ticks_per_beat: Fraction | int, end: int) -> None:
        self.bpm, self.ticks_per_beat, self.end = bpm, Fraction(ticks_per_beat), end
        self.changes: Mapping[Target, Sequence[Change]] = {}
        self.origins: Origins | None = None
        self.period: int | None = None
        self.instruments: list[Instrument] = []
        self._names: set[str] = set()
        self._uses: Counter[str] = Counter()
        self._rows: list[tuple[int, int, int, float, int, float]] = []
        self._batches: list[Sequence[Any]] = []

    def add_instrument(self, instrument: Instrument) -> int:
        """Adds an instrument and gives its position. A name that is taken gets a number."""
        base = name = instrument.name
        while name in self._names:
            self._uses[base] += 1
            name = f"{base}-{self._uses[base] + 1}"
        self._names.add(name)
        self.instruments.append(instrument._replace(name=name))
        return len(self.instruments) - 1

    def add_note(
        self,
        start: int,
        length: int,
        instrument: int,
        frequency: float,
        slide: int,
        velocity: float,
    ) -> None:
        self._rows.append((start, length, instrument, frequency, slide, velocity))

    def add_notes(
        self,
        *,
        start: Ticks,
        length: Ticks,
        instrument: NDArray[np.intp],
        frequency: NDArray[np.float64],
        slide: NDArray[np.int16],
        velocity: NDArray[np.float64],
    ) -> None:
        self._batches.append((start, length, instrument, frequency, slide, velocity))

    def score(self, master: Master | None = None) -> Score:
        times = tick_type(self.end)
        dtypes = (times, times, np.intp, np.float64, np.int16, np.float64)
        single = [[row[place] for row in self._rows] for place in range(len(dtypes))]
        start, length, instrument, frequency, slide, velocity = (
            np.concatenate([np.asarray(part, dtype) for part in parts])
            for dtype, *parts in zip(dtypes, single, *self._batches, strict=True)
        )
        return Score(
            tempo=TempoMap(self.bpm, self.ticks_per_beat, self.changes.get(BPM_TARGET, ())),
            end=self.end,
            instruments=tuple(self.instruments),
            start=start,
            length=length,
            instrument=instrument,
            frequency=frequency,
            slide=slide,
            velocity=velocity,
            master=master or Master(),
            changes=self.changes,
            origins=self.origins,
            period=self.period,
        )
