"""Plays notes on a program: which regions each one sounds, and when each voice is let go or cut."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.lowering.banks import cutting
from itmoc.compiler.lowering.banks.controls import Controls
from itmoc.compiler.lowering.banks.cutting import NEVER
from itmoc.compiler.lowering.banks.drafts import Indices, Rows
from itmoc.compiler.lowering.banks.ringing import QUIETEST, envelope_frames
from itmoc.compiler.lowering.banks.values import RowValues
from itmoc.ir.declarations.zones import FASTEST, SLOWEST
from itmoc.ir.program import Layer, Program, Region, Voicing
from itmoc.support.limits import Limits, enforce

_LEEWAY = 4
"""A voice follows controllers until its sample would be over if it were bent down two octaves."""


class Voices(NamedTuple):
    """A voice is one layer of one note. The last three count frames from its start."""

    note: Indices
    layer: Indices
    pressed: NDArray[np.int64]
    """When its key went down, or came up, to start it."""
    start: NDArray[np.int64]
    length: NDArray[np.int64]
    cut: NDArray[np.int64]
    horizon: NDArray[np.int64]
    """For how long it follows controllers."""

    def take(self, rows: NDArray[Any]) -> "Voices":
        return Voices._make(column[rows] for column in self)


class Performance:
    def __init__(self, program: Program, controls: Controls, limits: Limits) -> None:
        self.program, self.controls, self.limits = program, controls, limits
        self.strokes, self.rate = controls.strokes, controls.rate
        self.layers: list[Layer] = []
        self.voices = Voices._make(np.zeros((len(Voices._fields), 0), np.int64))

        notes, triggers, count = [], [], 0
        for region, chosen in self._choices():
            for layer in region.load():
                self.layers.append(layer)
                notes.append(chosen)
                triggers.append(region.trigger)
                enforce(limits, "notes", count := count + len(chosen), "the notes have {} voices")
        if notes:
            layer_of = np.arange(len(notes)).repeat(list(map(len, notes)))
            self.voices = self._timed(np.concatenate(notes), layer_of, np.array(triggers)[layer_of])

    def voicing(self, layers: Indices, notes: Indices, frames: NDArray[np.int64]) -> Voicing:
        values = RowValues(self.program, self.layers, self.controls, layers, notes, frames)
        return self.program.voicing(values)

    def _choices(self) -> Iterator[tuple[Region, Indices]]:
        """Each region that is played, with its notes in order."""
        strokes, in_keys = self.strokes, {}
        for region in self.program.regions:
            keys = region.keys
            if keys not in in_keys:
                in_keys[keys] = np.flatnonzero(
                    (strokes.key >= keys.start) & (strokes.key < keys.stop)
                )
            notes = in_keys[keys][region.turn :: region.turns]
            for control, lowest, highest in region.conditions:
                if len(notes):
                    frames = (
                        strokes.start[notes] + (region.trigger != "press") * strokes.length[notes]
                    )
                    value = self.controls.value(control, notes, frames)
                    notes = notes[
                        np.broadcast_to((value >= lowest) & (value <= highest), len(notes))
                    ]
            if len(notes):
                yield region, notes

    def _timed(self, note: Indices, layer: Indices, trigger: NDArray[np.str_]) -> Voices:
        strokes, rate, rows = self.strokes, self.rate, Rows(np.ones(len(note), np.intp))
        length = (
            cutting.until_repeated(strokes, rate)
            if self.program.releases_repeats
            else strokes.length
        )
        pressed = strokes.start[note] + (trigger != "press") * strokes.length[note]
        voicing = self.voicing(layer, note, pressed)
        envelopes = rows.distinct(voicing.envelope)
        delay = np.rint(rows.first(voicing.delay) * rate).astype(np.int64)

        # What would never end by itself must end with its key, even if it is a hit.
        looped = rows.first(voicing.zone.fields["loop"]) > 0
        sustains = np.array([each.sustain > QUIETEST for each in envelopes.items])
        rings = (rows.first(voicing.one_shot) > 0) | strokes.rings_out[note]
        rings &= ~(looped & sustains[envelopes.positions])
        length = np.where(rings, NEVER, length[note] - delay)
        never = np.full(len(note), NEVER)
        shaped = envelope_frames(envelopes, np.maximum(length, 0), never, rate)
        sampled = np.where(looped, NEVER, self._sample_frames(voicing, layer))
        horizon = np.minimum(shaped, _LEEWAY * sampled)
        voices = Voices(note, layer, pressed, pressed + delay, length, never, horizon)
        ends = voices.start + np.minimum(shaped, sampled)

        too_late = (trigger == "release if sounding") & self._has_died(voices, trigger, ends)
        heard = (length > 0) & ~too_late
        groups = cutting.Groups._make(
            rows.first(getattr(voicing, name))[heard] for name in cutting.Groups._fields
        )
        voices = voices.take(heard)
        cut = cutting.cuts(strokes, voices.note, voices.pressed, ends[heard], groups) - voices.start
        return voices._replace(length=np.minimum(voices.length, cut), cut=cut).take(cut > 0)

    def _sample_frames(self, voicing: Voicing, layer: Indices) -> NDArray[np.int64]:
        zone = voicing.zone.fields
        rates = np.array([each.sample.rate for each in self.layers])[layer]
        cents = (zone["pitch"] + 1200 * np.log2(rates / self.rate)).clip(SLOWEST, FASTEST)
        frames = (zone["stop"] - zone["first"]) / np.exp2(cents / 1200)
        return np.asarray(np.ceil(frames), np.int64)

    def _has_died(
        self, voices: Voices, trigger: NDArray[np.str_], ends: NDArray[np.int64]
    ) -> NDArray[np.bool_]:
        """For each voice, whether its note had a sound that is over before the voice starts."""
        last = np.full(len(self.strokes.start), -1)
        np.maximum.at(last, voices.note[trigger == "press"], ends[trigger == "press"])
        died: NDArray[np.bool_] = (last[voices.note] >= 0) & (last[voices.note] < voices.pressed)
        return died
