"""Builds a Score from its instruments and a table of notes."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from itmoc.ir.changes import BPM_TARGET, Change, Target
from itmoc.ir.instrument import Instrument, Master
from itmoc.ir.origins import Origins
from itmoc.ir.score import Score
from itmoc.ir.tempo import TempoMap, tick_type


class ScoreBuilder:
    """A Score under construction. Its `end`, and the times of notes and changes, are in ticks."""

    def __init__(self, bpm: Fraction, ticks_per_beat: Fraction | int, end: int) -> None:
        self.bpm, self.ticks_per_beat, self.end = bpm, Fraction(ticks_per_beat), end
        self.changes: Mapping[Target, Sequence[Change]] = {}
        self.origins: Origins | None = None
        self.period: int | None = None
        self.loop_from: int | None = None
        self.instruments: list[Instrument] = []
        self._names: set[str] = set()
        self._uses: Counter[str] = Counter()

    def reserve(self, names: Iterable[str]) -> None:
        """Keeps these names from the instruments that are added later."""
        self._names.update(names)

    def add_instrument(self, instrument: Instrument) -> int:
        """Adds an instrument and gives its position. A name that is taken gets a number."""
        base = name = instrument.name
        while name in self._names:
            self._uses[base] += 1
            name = f"{base}-{self._uses[base] + 1}"
        self._names.add(name)
        self.instruments.append(instrument._replace(name=name))
        return len(self.instruments) - 1

    def score(self, notes: Sequence[ArrayLike], master: Master | None = None) -> Score:
        """Gives the Score, from six columns of notes in the order of its fields, or from none."""
        times = tick_type(self.end)
        start, length, instrument, frequency, slide, velocity = notes or [()] * 6
        return Score(
            tempo=TempoMap(self.bpm, self.ticks_per_beat, self.changes.get(BPM_TARGET, ())),
            end=self.end,
            instruments=tuple(self.instruments),
            start=np.asarray(start, times),
            length=np.asarray(length, times),
            instrument=np.asarray(instrument, np.intp),
            frequency=np.asarray(frequency, np.float64),
            slide=np.asarray(slide, np.int16),
            velocity=np.asarray(velocity, np.float64),
            master=master or Master(),
            changes=self.changes,
            origins=self.origins,
            period=self.period,
            loop_from=self.loop_from,
        )
