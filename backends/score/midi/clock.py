"""Converts a Score's tempo map to a MIDI file's ticks and tempo events.

MIDI's tempo only jumps, so a ramp is cut into spans. Within a span of `L` beats, over which the
length of a beat changes by `d`, a note is at most `L * d / 8` off, and the spans are made short
enough for that not to matter. Each span's tempo is chosen to bring the file back to the Score's own
time at its end, so neither this error nor the rounding to microseconds accumulates.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats
from itmoc.ir.midi_part import DEFAULT_BEAT, SHORTEST_BEAT
from itmoc.ir.score import Score
from itmoc.ir.tempo import Segment, Ticks, rescale

_LONGEST_BEAT = 2**24 - 1
_TICKS_IN_A_DEFAULT_BEAT = 960
"""The ticks in a beat at 120 bpm. Slower beats get a multiple, to keep a tick near 0.5 ms."""
_MOST_IN_A_BEAT, _MOST_IN_A_PAUSE = 2**15 - 1, 2**28 - 1
_LONGEST_STEADY = 500
"""The beats between drift checks at a steady tempo. Each beat may add half a microsecond."""
_MOST_ERROR, _MOST_DRIFT = 1e-4, 5e-4
"""The timing error allowed, in seconds: within a tempo ramp, and as drift at a steady tempo."""
_CONTROL_INTERVAL = 5000
"""The microseconds between the controller events that approximate a ramp."""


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
            for ticks in (math.lcm(enough, _beat_division(score)), enough)
            if ticks <= _MOST_IN_A_BEAT
            and ticks * score.end <= _MOST_IN_A_PAUSE * tempo.ticks_per_beat
        ]
        self._in_beats = bool(fitting) and min(beats) >= SHORTEST_BEAT and slowest <= _LONGEST_BEAT
        """Whether the file keeps the Score's beats, or only its times, at a steady tempo."""
        if not self._in_beats:
            fitting, slowest = [_TICKS_IN_A_DEFAULT_BEAT], DEFAULT_BEAT
        self.ticks_per_beat = fitting[0]
        self.control_interval = max(1, self.ticks_per_beat * _CONTROL_INTERVAL // slowest)
        self._scale = self.ticks_per_beat / tempo.ticks_per_beat
        tempos = self._tempos(segments, stops) if self._in_beats else ()
        self.tempos = {0: round(beats[0]) if self._in_beats else DEFAULT_BEAT, **dict(tempos)}
        """The tempo events: microseconds per beat, by the tick at which each takes effect."""

    def ticks(self, times: Ticks) -> NDArray[np.int64]:
        if self._in_beats:
            return rescale(times, self._scale)
        in_a_second = self.ticks_per_beat * 10**6 // DEFAULT_BEAT
        return self._tempo.in_frames(times, in_a_second).astype(np.int64)

    def seconds(self, ticks: Floats) -> Floats:
        if self._in_beats:
            return self._tempo.in_seconds(ticks / float(self._scale))
        return ticks * (DEFAULT_BEAT / 10**6 / self.ticks_per_beat)

    def _tempos(self, segments: list[Segment], stops: list[int]) -> Iterator[tuple[int, int]]:
        tick, seconds, before = 0, 0.0, 0
        for segment, stop in zip(segments, stops, strict=True):
            last = round(stop * self._scale)
            while tick < last:
                until = min(last, tick + self._span(segment, tick))
                beats = (until - tick) / self.ticks_per_beat
                due = float(self._tempo.seconds_at(until / self._scale))
                tempo = round(60e6 / segment.bpm)
                if segment.slope or abs(seconds + beats * tempo / 1e6 - due) > _MOST_DRIFT:
                    tempo = min(max(round((due - seconds) / beats * 1e6), 1), _LONGEST_BEAT)
                if tempo != before:
                    yield tick, tempo
                tick, seconds, before = until, seconds + beats * tempo / 1e6, tempo

    def _span(self, segment: Segment, tick: int) -> int:
        """Gives how many ticks from `tick` one constant tempo can approximate the segment for."""
        if not segment.slope:
            return _LONGEST_STEADY * self.ticks_per_beat
        beats_in = float((tick / self._scale - segment.start) / self._tempo.ticks_per_beat)
        bpm = float(segment.bpm) + segment.slope * beats_in
        # A beat's length `60 / bpm` changes by `60 slope / bpm^2` in each beat.
        beats = bpm * math.sqrt(8 * _MOST_ERROR / (60 * abs(segment.slope)))
        return max(1, int(beats * self.ticks_per_beat))


def _beat_division(score: Score) -> int:
    """Finds the coarsest division of a beat on which every note and tempo starts and ends."""
    ticks_per_beat = score.tempo.ticks_per_beat
    tempos = (segment.start for segment in score.tempo.segments)
    step = math.gcd(*np.unique(score.start).tolist(), *np.unique(score.length).tolist(), *tempos)
    return (step / ticks_per_beat).denominator
