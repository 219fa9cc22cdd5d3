"""Converts an instrument's volume, pan and pitch to MIDI's controllers.

A controller cannot ramp, so each parameter is sampled at every automation point, and every few
milliseconds along a ramp. An event is written wherever the rounded value changes. Slides and
vibrato are added to the pitch bend, which affects a whole channel, and so suits only one note at a
time.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from itmoc.backends.score.midi.clock import MidiClock
from itmoc.ir import midi_part as cc
from itmoc.ir.changes import MASTER, PEDAL, Target
from itmoc.ir.curve import Curve, Floats, Movable, extremes
from itmoc.ir.declarations.general_midi import GM
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.score import Score
from itmoc.ir.tempo import tick_type
from itmoc.ir.voicing import Ints

_RATE = 100_000
"""The frame rate at which curves are read, which is far finer than a tick."""
_JUMPS_IN_A_BEAT = 50
"""A ramp of a fiftieth of a beat or less is written as a jump, which a synthesiser smooths."""
_USUAL_RANGE, _WIDEST_RANGE = 2, 127


class ControlEvent(NamedTuple):
    """A new value for a controller, for `BEND` or for `PRESSURE`."""

    tick: int
    controller: int
    value: int


class ControllerWriter:
    def __init__(self, score: Score, clock: MidiClock) -> None:
        shortest = score.tempo.ticks_per_beat / _JUMPS_IN_A_BEAT
        changes = {
            target: [c if c.end - c.start > shortest else c._replace(end=c.start) for c in each]
            for target, each in score.changes.items()
        }
        self.score, self.clock = evolve(score, changes=changes), clock
        self.left_out: set[str] = set()
        self._master = self.score.over_time(score.master.keys, MASTER, _RATE).volume
        self._keys = [
            self.score.over_time(each.common, position, _RATE)
            for position, each in enumerate(score.instruments)
        ]
        only_gm = all(each.midi or isinstance(each.wave, GM) for each in score.instruments)
        loudest = max((extremes(keys.volume)[1] for keys in self._keys), default=0)
        self._full = max(loudest * extremes(self._master)[1], cc.FULL_VOLUME if only_gm else 1)
        """The volume that is written as 127."""

    def of(self, position: int, rows: NDArray[np.intp]) -> list[ControlEvent]:
        """Makes the controller events of the instrument at `position`, whose notes are `rows`."""
        keys = self._keys[position]
        ticks = self._read_ticks(Target(position, "volume"), Target(MASTER, "volume"))
        level = self._read(keys.volume, ticks) * self._read(self._master, ticks)
        controls = _controls(cc.VOLUME, ticks, 127 * np.sqrt(level / self._full))
        if keys.pan is not None:
            ticks = self._read_ticks(Target(position, "pan"))
            controls += _controls(cc.PAN, ticks, 64 + 63 * self._read(keys.pan, ticks))
        return controls + self._pitch(position, rows) + list(self._pedal(position))

    def _pedal(self, position: int) -> Iterator[ControlEvent]:
        """Yields the pedal's events. It lifts before it goes down again, and as the piece ends."""
        end, is_down = self.score.end, False
        moves = [c for c in self.score.changes.get(Target(position, PEDAL), ()) if c.start < end]
        ticks = self._ticks([*(change.start for change in moves), end]).tolist()
        for tick, value in zip(ticks, [*(change.value for change in moves), "up"], strict=True):
            if is_down:
                yield ControlEvent(tick, cc.PEDAL, 0)
            if is_down := value == "down":
                yield ControlEvent(tick, cc.PEDAL, 127)

    def _pitch(self, position: int, rows: NDArray[np.intp]) -> list[ControlEvent]:
        score, instrument = self.score, self.score.instruments[position]
        pitch = score.over_time(instrument.pitch, position, _RATE)
        ticks, controls = self._read_ticks(Target(position, "bend")), []
        semitones = self._read(pitch.bend, ticks)
        starts, ends = score.start[rows], score.start[rows] + score.length[rows]
        moving = (score.slide[rows] != 0) | pitch.moves_by_itself
        # A pedal may hold any note over the next, and a bend moves all that its channel plays.
        overlaps = (ends[:-1] > starts[1:]) | (Target(position, PEDAL) in score.changes)

        if instrument.midi and pitch.vibrato:  # MIDI's vibrato returns to the mod wheel.
            moments = self._read_ticks(Target(position, "vibrato"))
            depth = 127 * self._read(pitch.vibrato, moments) / cc.WHEEL_VIBRATO
            controls = _controls(cc.WHEEL, moments, np.minimum(depth, 127))
            if depth.max() > 127.5:
                controls += _controls(cc.PRESSURE, moments, (depth - 127).clip(0, 127))
            if depth.max() > 2 * 127.5:
                self.left_out.add("vibrato of more than a semitone")
        elif moving.any() and overlaps.any():
            self.left_out.add("slides and vibrato, where notes overlap")
        elif moving.any():
            first, last = self.clock.ticks(starts), self.clock.ticks(ends)
            along = _every(first[moving], last[moving], self.clock.control_interval)
            ticks = np.unique(np.concatenate([ticks, first, along]))
            note = np.maximum(first.searchsorted(ticks, "right") - 1, 0)
            semitones = self._read(pitch.bend, ticks) + self._note_motion(pitch, rows[note], ticks)
        return controls + _bends(ticks, semitones)

    def _note_motion(self, pitch: Pitch, rows: NDArray[np.intp], ticks: Ints) -> Floats:
        """Gives the semitones that each row's slide, `pitch_from` and vibrato add at its tick."""
        starts, ends = self.score.seconds_of(rows)
        lengths = np.maximum(ends - starts, 1e-9)
        time = (self.clock.seconds(ticks.astype(float)) - starts).clip(0, lengths)
        onset = np.maximum(1 - time / pitch.pitch_time, 0) if pitch.pitch_time else 0
        swing = np.sin(2 * np.pi * pitch.vibrato_rate * np.maximum(time - pitch.vibrato_delay, 0))
        slide = self.score.slide[rows] * time / lengths
        semitones: Floats = (
            slide + pitch.pitch_from * onset + self._read(pitch.vibrato, ticks) * swing
        )
        return semitones

    def _read_ticks(self, *targets: Target) -> Ints:
        """Lists the ticks at which the automation of the target parameters must be sampled."""
        moments, end = [np.zeros(1, np.int64)], self.score.end
        for target in targets:
            changes = [c for c in self.score.changes.get(target, ()) if c.start <= end]
            cut_at = [*(change.start for change in changes[1:]), end]
            ends = (min(change.end, cut) for change, cut in zip(changes, cut_at, strict=False))
            first, last = self._ticks(c.start for c in changes), self._ticks(ends)
            moments.append(_every(first, last, self.clock.control_interval))
        return np.unique(np.concatenate(moments))

    def _ticks(self, times: Iterable[int]) -> Ints:
        return self.clock.ticks(np.array(list(times), tick_type(self.score.end)))

    def _read(self, value: Movable, ticks: Ints) -> Floats:
        """Samples a number or a curve half a tick late, so as to see any jump rounded to a tick."""
        if isinstance(value, Curve):
            return value.at(self.clock.seconds(ticks.astype(np.float64) + 0.5) * _RATE + 1)
        return np.full(len(ticks), value)


def _every(starts: Ints, ends: Ints, interval: int) -> Ints:
    """Lists ticks `interval` apart from each start to its end, with both ends included."""
    counts = -((starts - ends) // interval) + 1
    nth = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    ticks: Ints = np.repeat(starts, counts) + interval * nth
    return np.minimum(ticks, np.repeat(ends, counts))


def _controls(controller: int, ticks: Ints, values: NDArray[Any]) -> list[ControlEvent]:
    values = np.rint(values).astype(int)
    new = np.append(True, np.diff(values) != 0)
    pairs = zip(ticks[new].tolist(), values[new].tolist(), strict=True)
    return [ControlEvent(tick, controller, value) for tick, value in pairs]


def _bends(ticks: Ints, semitones: Floats) -> list[ControlEvent]:
    """Makes pitch bend events, preceded by the RPN messages that set a wide enough bend range."""
    if not semitones.any():
        return []
    reach = min(max(math.ceil(np.abs(semitones).max()), _USUAL_RANGE), _WIDEST_RANGE)
    setting = {cc.RPN: 0, cc.FINE_RPN: 0, cc.DATA: reach, cc.FINE_DATA: 0}
    values = (cc.CENTRE * (1 + semitones / reach)).clip(0, 2 * cc.CENTRE - 1)
    return [
        *(ControlEvent(0, *pair) for pair in setting.items()),
        *_controls(cc.BEND, ticks, values),
    ]
