"""Converts a MIDI file's tempo and meter, its conductor track, to those of a Score."""

import math
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any

from itmoc.compiler.frontends.midi.reader import MidiFile
from itmoc.compiler.frontends.midi.sequencer import Sequencer
from itmoc.ir.changes import BPM_TARGET, METER_TARGET, Change, Target
from itmoc.ir.midi_part import MINUTE
from itmoc.ir.tempo import TempoMap

RAMPS_IN_A_BEAT = 100
"""A jump of volume or pan is smoothed over a beat divided by this number: 5 ms at 120 bpm."""


class Conductor:
    """A MIDI file's tempo map and meters, in the Score's ticks.

    If `bpm` is given, it replaces the tempo that lasts longest, and the others scale with it.
    """

    def __init__(self, file: MidiFile, sequencer: Sequencer, bpm: Fraction | None) -> None:
        tempos, meters = sequencer.tempos, sequencer.meters
        longest = _longest(tempos, sequencer.end, in_beats=not file.ticks_per_second)
        ticks_per_beat = Fraction(file.ticks_per_beat or 0)
        if file.ticks_per_second:  # SMPTE ticks are absolute times, which no tempo affects.
            ticks_per_beat = file.ticks_per_second * longest / 10**6
            tempos, meters = {0: longest}, {0: meters[0]}

        self.scale = RAMPS_IN_A_BEAT // math.gcd(RAMPS_IN_A_BEAT, ticks_per_beat.numerator)
        """The number of Score ticks in one file tick: enough to time the ramps that stop clicks."""
        self.end = sequencer.end * self.scale
        self.has_bars = not file.ticks_per_second
        self.meter = meters[0]

        minute = bpm * longest if bpm else Fraction(MINUTE)
        tempo_changes = [c._replace(value=minute / c.value) for c in self._jumps(tempos)]
        found = {BPM_TARGET: tempo_changes, METER_TARGET: self._jumps(meters)}
        self.changes: dict[Target, list[Change]] = {t: each for t, each in found.items() if each}
        self.tempo = TempoMap(minute / tempos[0], ticks_per_beat * self.scale, tempo_changes)

    def _jumps(self, values: Mapping[int, Any]) -> list[Change]:
        return [
            Change(tick * self.scale, tick * self.scale, value)
            for (_, before), (tick, value) in pairwise(values.items())
            if value != before
        ]


def _longest(tempos: Mapping[int, int], end: int, *, in_beats: bool) -> int:
    time_at: Counter[int] = Counter()
    for start, stop in pairwise([*tempos, end]):
        time_at[tempos[start]] += (stop - start) * (tempos[start] if in_beats else 1)
    return max(time_at, key=time_at.__getitem__)
