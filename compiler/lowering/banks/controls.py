"""All that a bank can read about a note: its key and velocity, the keyboard, and controllers."""

from collections.abc import Iterable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.lowering.banks.strokes import Strokes
from itmoc.ir import midi_part as cc
from itmoc.ir import program as ids
from itmoc.ir.curve import Floats
from itmoc.ir.midi_part import MidiPart, Steps
from itmoc.ir.program import Column, Program
from itmoc.ir.tempo import TempoMap, tick_type

_OF_THE_SYNTHESISER = (*cc.TUNINGS, cc.MASTER_VOLUME)
"""These act on every voice, whatever its bank says."""


class Controls:
    """A score has no controllers, so there each stays where it opens."""

    def __init__(
        self, strokes: Strokes, program: Program, midi: MidiPart | None, tempo: TempoMap, rate: int
    ) -> None:
        self.strokes, self.rate = strokes, rate
        self._program, self._midi, self._tempo = program, midi, tempo
        self._steps = cache(self._steps_of)
        self._of_notes = cache(self._of_each_note)

    def value(self, control: int, notes: NDArray[np.intp], frames: NDArray[np.int64]) -> Column:
        """For those notes, each at its frame."""
        if control == ids.KEY_PRESSURE:
            pressures, keys = np.zeros(len(notes)), self.strokes.key[notes]
            for key in set(keys.tolist()):
                pressures[keys == key] = self._at(cc.KEY_PRESSURES + key, frames[keys == key])
            return pressures
        if control < 0 or ids.IS_DOWN <= control < ids.KNOBS:
            return self._of_notes(control)[notes]
        value = self._at(control, frames)
        if control == cc.BEND_RANGE:
            return cc.bend_range(value)
        return value / 128 if control == cc.BEND else value

    def tuning(self, frames: NDArray[np.int64]) -> Column:
        """In cents."""
        return 100 * cc.tuning(*(self._at(control, frames) for control in cc.TUNINGS))

    def master_gain(self, frames: NDArray[np.int64]) -> Column:
        return (self._at(cc.MASTER_VOLUME, frames) / cc.default_of(cc.MASTER_VOLUME)) ** 2

    def moves(self, controls: Iterable[int]) -> NDArray[np.int64]:
        """Frame 0, and each on which one of them, or one of the synthesiser's own, changes."""
        heard = {*controls, *_OF_THE_SYNTHESISER}
        if ids.KEY_PRESSURE in heard:
            heard.update(range(cc.KEY_PRESSURES, ids.IS_DOWN))
        changed = heard.intersection(self._midi.controllers) if self._midi else ()
        frames: NDArray[np.int64] = np.sort(
            np.concatenate([[0], *(self._steps(each).times for each in changed)])
        )
        return frames.compress(np.append(True, np.diff(frames) > 0))

    def _at(self, control: int, frames: NDArray[np.int64]) -> Column:
        steps = self._steps(control)
        return steps.at(frames) if len(steps.times) > 1 else float(steps.values[0])

    def _steps_of(self, control: int) -> Steps:
        """In frames."""
        midi, zero = self._midi, np.zeros(1, np.int64)
        default = 127 if control == cc.VOLUME and not midi else cc.default_of(control)
        opening = self._program.openings.get(control)
        steps = midi and midi.controllers.get(control)
        steps = Steps(self._in_frames(steps.times), steps.values) if steps else None
        steps = steps or Steps(zero, np.array([default], float))
        if opening is None:
            return steps
        if not (midi and control in midi.first_set):
            return Steps(zero, np.array([opening], float))
        first = self._in_frames(np.array([midi.first_set[control]]))
        times = np.append(first, steps.times[steps.times > first])
        return Steps(np.append(0, times), np.append(opening, steps.at(times)))

    def _in_frames(self, beats: Floats) -> NDArray[np.int64]:
        ticks = list(map(round, (beats * float(self._tempo.ticks_per_beat)).tolist()))
        frames = self._tempo.in_frames(np.array(ticks, tick_type(ticks[-1])), self.rate)
        return np.asarray(frames, np.int64)

    def _of_each_note(self, control: int) -> Column:
        strokes = self.strokes
        start, key, count = strokes.start, strokes.key, len(strokes.key)
        match control:
            case ids.KEY:
                return key
            case ids.VELOCITY:
                return strokes.velocity
            case ids.SECONDS_HELD:
                return strokes.length / self.rate
            case ids.RANDOM | ids.OTHER_RANDOM:
                # NumPy keeps PCG64's raw output stable for good, so every render picks alike.
                return (np.random.PCG64(-control).random_raw(count) >> 11) * (127 / 2**53)
            case ids.PREVIOUS_KEY:
                return np.append(-1, key[:-1])
            case ids.OTHERS_DOWN:
                ended = np.sort(start + strokes.length).searchsorted(start, "right")
                return np.arange(count) - ended
            case ids.LAST_SWITCH:
                switches = np.isin(key, list(self._program.switches))
                pressed = np.append(self._program.openings.get(control, -1), key[switches])
                return pressed[start[switches].searchsorted(start, "right")]
        own = key == control - ids.IS_DOWN
        ups = np.sort((start + strokes.length)[own])
        return start[own].searchsorted(start, "right") > ups.searchsorted(start, "right")
