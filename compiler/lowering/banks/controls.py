"""Supplies the inputs of a bank's modulators and conditions: note properties and controllers."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.lowering.banks.notes import NEVER, BankNotes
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
    """The values that a bank's modulators and conditions read, for a table of notes.

    Without `midi`, controllers keep their initial values.
    """

    def __init__(
        self,
        notes: BankNotes,
        program: Program,
        midi: MidiPart | None,
        tempo: TempoMap | None,
        rate: int,
    ) -> None:
        self.rate = rate
        self._program, self._midi, self._tempo = program, midi, tempo
        self._timeline = cache(self._timeline_in_frames)
        self._by_note = cache(self._note_property)
        triggers = program.trigger_controllers if midi and len(notes.key) else ()
        tables = notes, *(self._notes_played_by(each, notes) for each in sorted(triggers))
        self.notes = BankNotes._make(map(np.concatenate, zip(*tables, strict=True)))
        """The given notes, then a pseudo-note for each controller change that is a trigger."""

    def value(self, control: int, notes: Indices, frames: Ints) -> Column:
        """Gives the value of a control for each note `notes[i]`, at frame `frames[i]`."""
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
        changed = heard & {*self._midi.controllers, *self._midi.is_set} if self._midi else ()
        return merged_times([np.zeros(1, np.int64), *(self._timeline(n).times for n in changed)])

    def _at(self, control: int, frames: Ints) -> Floats | float:
        timeline = self._timeline(control)
        return timeline.at(frames) if len(timeline.times) > 1 else float(timeline.values[0])

    def _notes_played_by(self, controller: int, notes: BankNotes) -> BankNotes:
        """Makes a one-shot pseudo-note for each change of a controller that triggers regions.

        They belong to the same instrument as the first of `notes`.
        """
        times, values = self._timeline(controller)
        changes = np.diff(values, prepend=self._initial(controller)) != 0
        start, value = times[changes], values[changes].astype(np.int64)
        length = np.diff(start, append=start.max(initial=(notes.start + notes.length).max()))
        sound_offs = np.sort(np.append(notes.sound_off, NEVER))
        return notes.take(np.zeros(len(start), np.intp))._replace(
            start=start,
            length=length,
            key_length=length,
            sound_off=sound_offs[sound_offs.searchsorted(start, "right")],
            key=ids.controller_key(controller, 0) + value,
            velocity=np.full(len(start), 127),
            one_shot=np.ones(len(start), bool),
        )

    def _initial(self, control: int) -> float:
        default = 127 if control == cc.VOLUME and not self._midi else cc.default_of(control)
        return self._program.initial.get(control, default)

    def _timeline_in_frames(self, control: int) -> Timeline:
        midi, initial = self._midi, self._initial(control)
        timeline = midi.controllers.get(control) if midi else None
        if midi and control in self._program.initial and (is_set := midi.is_set.get(control)):
            timeline = timeline or Timeline.constant(cc.default_of(control))
            beats = merged_times([timeline.times, is_set.times])
            timeline = Timeline(beats, np.where(is_set.at(beats), timeline.at(beats), initial))
        if not timeline:
            return Timeline.constant(initial)
        assert self._tempo  # Only a Score has MIDI parts.
        ticks = list(map(round, (timeline.times * float(self._tempo.ticks_per_beat)).tolist()))
        frames = self._tempo.in_frames(np.array(ticks, tick_type(ticks[-1])), self.rate)
        return Timeline(np.asarray(frames, np.int64), timeline.values)

    def _note_property(self, control: int) -> NDArray[Any]:
        notes = self.notes
        start, key, count = notes.start, notes.key, len(notes.key)
        up = start + notes.key_length
        match control:
            case ids.KEY:
                return key
            case ids.VELOCITY:
                return notes.velocity
            case ids.SECONDS_HELD:
                return notes.length / self.rate
            case ids.SECONDS_DOWN:
                return notes.key_length / self.rate
            case ids.ALTERNATE:
                return np.arange(count) % 2 * 127
            case _ if control == ids.RANDOM or control <= ids.REGION_RANDOM:
                # NumPy keeps PCG64's raw output stable for good, so every render picks alike.
                return (np.random.PCG64(-control).random_raw(count) >> 11) * (127 / 2**53)
            case ids.PREVIOUS_KEY:
                return np.append(-1, key[:-1])
            case ids.OTHERS_DOWN:
                return np.arange(count) - np.sort(up[key < 128]).searchsorted(start, "right")
            case ids.LAST_SWITCH:
                switches = np.isin(key, list(self._program.key_switches))
                pressed = np.append(self._program.initial.get(control, -1), key[switches])
                return pressed[start[switches].searchsorted(start, "right")]
        own = key == control - ids.IS_DOWN
        downs, ups = start[own], np.sort(up[own])
        return np.asarray(downs.searchsorted(start, "right") > ups.searchsorted(start, "right"))
