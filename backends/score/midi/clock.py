"""A Score's tempo map as a MIDI file's ticks and tempo events.

MIDI's tempo only jumps, so a ramp is cut into steps. Within a step of `L` beats, over which the
length of a beat changes by `d`, a note is at most `L * d / 8` off, and the steps are made short
enough for that not to matter. Each step's tempo is chosen to bring the file back to the Score's own
time at its end, so neither that nor the rounding to microseconds adds up.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats
from itmoc.ir.midi_part import DEFAULT_BEAT, SHORTEST_BEAT
from itmoc.ir.score import Score
from itmoc.ir.tempo import Segment, Ticks, rescale

_LONGEST = 2**24 - 1
"""In microseconds for a beat."""
_TICKS_IN_A_DEFAULT_BEAT = 960
"""Slower beats get a multiple, so that a tick is never much over half a millisecond."""
_MOST_IN_A_BEAT, _MOST_IN_A_PAUSE = 2**15 - 1, 2**28 - 1
_LONGEST_STEADY_STEP = 500
"""In beats, each of which may lose half a microsecond."""
_MOST_ERROR, _MOST_DRIFT = 1e-4, 5e-4
"""In seconds: within a step of a ramp, and before a steady tempo is written as another."""
_CONTROL_STEP = 5000
"""In microseconds: how often a controller is set while it moves."""


class MidiClock:
    def __init__(self, score: Score) -> None:
        self._tempo = tempo = score.tempo
        segments = [each for each in tempo.segments if each.start < score.end or not each.start]
        stops = [*(each.start for each in segments[1:]), score.end]
        beats = [
            60e6
            / (each.bpm + share * each.slope * float((stop - each.start) / tempo.ticks_per_beat))
            for each, stop in zip(segments, stops, strict=True)
            for share in (0, 1)
        ]
        slowest = max(round(max(beats)), 1)
        enough = _TICKS_IN_A_DEFAULT_BEAT * math.ceil(slowest / DEFAULT_BEAT)
        fitting = [
            ticks
            for ticks in (math.lcm(enough, _steps_in_a_beat(score)), enough)
            if ticks <= _MOST_IN_A_BEAT
            and ticks * score.end <= _MOST_IN_A_PAUSE * tempo.ticks_per_beat
        ]
        self._in_beats = bool(fitting) and min(beats) >= SHORTEST_BEAT and slowest <= _LONGEST
        """Otherwise the file has a steady tempo of its own, and keeps only the times."""
        if not self._in_beats:
            fitting, slowest = [_TICKS_IN_A_DEFAULT_BEAT], DEFAULT_BEAT
        self.ticks_per_beat = fitting[0]
        self.control_step = max(1, self.ticks_per_beat * _CONTROL_STEP // slowest)
        self._scale = self.ticks_per_beat / tempo.ticks_per_beat
        steps = self._steps(segments, stops) if self._in_beats else ()
        self.tempos = {0: round(beats[0]) if self._in_beats else DEFAULT_BEAT, **dict(steps)}
        """The microseconds in a beat, by the tick from which that holds."""

    def ticks(self, times: Ticks) -> NDArray[np.int64]:
        if self._in_beats:
            return rescale(times, self._scale)
        in_a_second = self.ticks_per_beat * 10**6 // DEFAULT_BEAT
        return self._tempo.in_frames(times, in_a_second).astype(np.int64)

    def seconds(self, ticks: Floats) -> Floats:
        """The times of the file's ticks."""
        if self._in_beats:
            return self._tempo.in_seconds(ticks / float(self._scale))
        return ticks * (DEFAULT_BEAT / 10**6 / self.ticks_per_beat)

    def _steps(self, segments: list[Segment], stops: list[int]) -> Iterator[tuple[int, int]]:
        tick, seconds, before = 0, 0.0, 0
        for segment, stop in zip(segments, stops, strict=True):
            last = round(stop * self._scale)
            while tick < last:
                until = min(last, tick + self._step(segment, tick))
                beats = (until - tick) / self.ticks_per_beat
                due = float(self._tempo.seconds_at(until / self._scale))
                tempo = round(60e6 / segment.bpm)
                if segment.slope or abs(seconds + beats * tempo / 1e6 - due) > _MOST_DRIFT:
                    tempo = min(max(round((due - seconds) / beats * 1e6), 1), _LONGEST)
                if tempo != before:
                    yield tick, tempo
                tick, seconds, before = until, seconds + beats * tempo / 1e6, tempo

    def _step(self, segment: Segment, tick: int) -> int:
        """In ticks. A beat's length `60 / bpm` changes by `60 slope / bpm^2` in each beat."""
        if not segment.slope:
            return _LONGEST_STEADY_STEP * self.ticks_per_beat
        beats_in = float((tick / self._scale - segment.start) / self._tempo.ticks_per_beat)
        bpm = float(segment.bpm) + segment.slope * beats_in
        beats = bpm * math.sqrt(8 * _MOST_ERROR / (60 * abs(segment.slope)))
        return max(1, int(beats * self.ticks_per_beat))


def _steps_in_a_beat(score: Score) -> int:
    """The fewest on which every note and every tempo starts and ends."""
    ticks_per_beat = score.tempo.ticks_per_beat
    tempos = (segment.start for segment in score.tempo.segments)
    step = math.gcd(*np.unique(score.start).tolist(), *np.unique(score.length).tolist(), *tempos)
    return (step / ticks_per_beat).denominator
