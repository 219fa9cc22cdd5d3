"""Gives a bank the controls that it reads: a note's properties, the keys down, and controllers."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.lowering.banks.notes import BankNotes
from itmoc.ir import midi_part as cc
from itmoc.ir import program as ids
from itmoc.ir.curve import Floats
from itmoc.ir.midi_part import MidiPart, Timeline, merged_times
from itmoc.ir.program import Program
from itmoc.ir.tempo import TempoMap, tick_type
from itmoc.ir.voicing import Column, Indices, Ints

_ALWAYS_FOLLOWED = (*cc.TUNINGS, cc.MASTER_VOLUME)
"""The controllers that act on every voice, whatever its bank says."""


class Controls:
    """The controls of a table of notes. Without `midi`, controllers keep their initial values."""

    def __init__(
        self,
        notes: BankNotes,
        program: Program,
        midi: MidiPart | None,
        tempo: TempoMap | None,
        rate: int,
    ) -> None:
        self.notes, self.rate = notes, rate
        self._program, self._midi, self._tempo = program, midi, tempo
        self._timeline = cache(self._timeline_in_frames)
        self._by_note = cache(self._note_property)

    def value(self, control: int, notes: Indices, frames: Ints) -> Column:
        """Reads a control for each of the notes, at the frame that goes with it."""
        if control == ids.KEY_PRESSURE:
            pressures, keys = np.zeros(len(notes)), self.notes.key[notes]
            for key in set(keys.tolist()):
                pressures[keys == key] = self._at(cc.KEY_PRESSURES + key, frames[keys == key])
            return pressures
        if control < 0 or ids.IS_DOWN <= control < ids.CONSTANTS:
            return self._by_note(control)[notes]
        value = self._at(control, frames)
        if control == cc.BEND_RANGE:
            return cc.bend_range(value)
        return value / 128 if control == cc.BEND else value

    def tuning(self, frames: Ints) -> Column:
        """Gives the cents that MIDI's tuning messages add on each of the frames."""
        return 100 * cc.tuning(*(self._at(control, frames) for control in cc.TUNINGS))

    def master_gain(self, frames: Ints) -> Column:
        return (self._at(cc.MASTER_VOLUME, frames) / cc.default_of(cc.MASTER_VOLUME)) ** 2

    def change_frames(self, controls: Iterable[int]) -> Ints:
        """Lists frame 0, and each frame on which a control, tuning or master volume changes."""
        heard = {*controls, *_ALWAYS_FOLLOWED}
        if ids.KEY_PRESSURE in heard:
            heard.update(range(cc.KEY_PRESSURES, ids.IS_DOWN))
        changed = heard.intersection(self._midi.controllers) if self._midi else ()
        return merged_times([np.zeros(1, np.int64), *(self._timeline(n).times for n in changed)])

    def _at(self, control: int, frames: Ints) -> Floats | float:
        timeline = self._timeline(control)
        return timeline.at(frames) if len(timeline.times) > 1 else float(timeline.values[0])

    def _timeline_in_frames(self, control: int) -> Timeline:
        midi, initial = self._midi, self._program.initial.get(control)
        if initial is not None and not (midi and control in midi.first_set):
            return Timeline.constant(initial)
        if not midi:
            return Timeline.constant(127 if control == cc.VOLUME else cc.default_of(control))
        timeline = Timeline.constant(cc.default_of(control))
        if in_beats := midi.controllers.get(control):
            timeline = Timeline(self._in_frames(in_beats.times), in_beats.values)
        if initial is None:
            return timeline
        first = self._in_frames(np.array([midi.first_set[control]]))
        times = np.append(first, timeline.times[timeline.times > first])
        return Timeline(np.append(0, times), np.append(initial, timeline.at(times)))

    def _in_frames(self, beats: Floats) -> Ints:
        assert self._tempo  # Only a Score has MIDI parts.
        ticks = list(map(round, (beats * float(self._tempo.ticks_per_beat)).tolist()))
        frames = self._tempo.in_frames(np.array(ticks, tick_type(ticks[-1])), self.rate)
        return np.asarray(frames, np.int64)

    def _note_property(self, control: int) -> NDArray[Any]:
        notes = self.notes
        start, key, count = notes.start, notes.key, len(notes.key)
        match control:
            case ids.KEY:
                return key
            case ids.VELOCITY:
                return notes.velocity
            case ids.SECONDS_HELD:
                return notes.length / self.rate
            case ids.RANDOM | ids.OTHER_RANDOM:
                # NumPy keeps PCG64's raw output stable for good, so every render picks alike.
                return (np.random.PCG64(-control).random_raw(count) >> 11) * (127 / 2**53)
            case ids.PREVIOUS_KEY:
                return np.append(-1, key[:-1])
            case ids.OTHERS_DOWN:
                ended = np.sort(start + notes.length).searchsorted(start, "right")
                return np.arange(count) - ended
            case ids.LAST_SWITCH:
                switches = np.isin(key, list(self._program.key_switches))
                pressed = np.append(self._program.initial.get(control, -1), key[switches])
                return pressed[start[switches].searchsorted(start, "right")]
        own = key == control - ids.IS_DOWN
        downs, ups = start[own], np.sort((start + notes.length)[own])
        return np.asarray(downs.searchsorted(start, "right") > ups.searchsorted(start, "right"))
