"""Resolves an instrument, whether a wave, a patch, a kit, a bank or a MIDI part, into a `Strip`.

This is the one place where lowering tells those apart. All that follows sees only stacks.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from itmoc.compiler.lowering.notes import TimedNotes
from itmoc.ir.curve import Movable
from itmoc.ir.declarations.effects import Effect, Gain
from itmoc.ir.declarations.general_midi import DRUMS
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.waves import Wave
from itmoc.ir.instrument import PATCH_LEVEL, Instrument, Layer
from itmoc.ir.midi_part import FULL_VOLUME, MidiPart
from itmoc.ir.score import as_keys
from itmoc.ir.units import frame

_OPEN_HAT, _CLOSED_HATS = DRUMS["open-hat"], (DRUMS["hat"], DRUMS["pedal-hat"])


@frozen(eq=False)
class Stack:
    """A table of notes, with the layers that play them and the effects and pan on their sum."""

    name: str
    notes: TimedNotes
    layers: tuple[Layer, ...]
    pitch: Pitch
    effects: tuple[Effect, ...] = ()
    pan: Movable | None = None
    rows: NDArray[np.intp] | slice = slice(None)
    """The positions of its notes among those of its instrument."""
    is_drum: bool = False
    """Whether its notes have the pitches of a kit's table, which no tuning changes."""

    @property
    def wave(self) -> Wave:
        """The type of the first layer, which is the only one on a bank."""
        return self.layers[0].wave


class Strip(NamedTuple):
    """An instrument as a mixer's channel strip: the sum of its stacks, its effects, and its pan."""

    stacks: list[Stack]
    effects: tuple[Effect, ...]
    pan: Movable | None
    is_kit: bool
    midi: MidiPart | None
    """The controllers that a stack on a bank follows."""


def strip_of(instrument: Instrument, notes: TimedNotes, rate: int) -> Strip:
    """Resolves an instrument, any of whose keys may hold a curve in frames."""
    pitch, volume, pan = instrument.pitch, instrument.volume, instrument.pan
    if instrument.midi and instrument.plays_a_bank:  # The bank reads the controllers for itself.
        pitch, volume, pan = Pitch(), FULL_VOLUME, None

    if instrument.hits:
        drums = _drums(instrument, notes, rate)
        stacks = [
            evolve(
                _patch(drum, own, pitch, drum.pan if pan is None else None), rows=rows, is_drum=True
            )
            for drum, own, rows in drums
        ]
    elif instrument.patches:
        (patch,) = instrument.patches
        stacks, pan = [_patch(patch, notes, pitch, None)], patch.pan if pan is None else pan
    else:
        stacks = [Stack(instrument.name, notes, instrument.layers, pitch)]
    effects = *instrument.effects, *fader(volume)
    return Strip(stacks, effects, pan, instrument.is_kit, instrument.midi)


def fader(volume: Movable) -> tuple[Effect, ...]:
    """Gives the effects that set a volume: none, or one gain."""
    return () if volume == 1 else (Gain(gain=volume),)


def _patch(patch: Instrument, notes: TimedNotes, pitch: Pitch, pan: Movable | None) -> Stack:
    level = 1 if patch.plays_a_bank else PATCH_LEVEL
    effects = *patch.effects, *fader(patch.volume), *fader(level)
    return Stack(patch.name, notes, patch.layers, pitch.over(patch.pitch), effects, pan)


def _drums(
    kit: Instrument, notes: TimedNotes, rate: int
) -> Iterator[tuple[Instrument, TimedNotes, NDArray[np.intp]]]:
    """Gives each of a kit's patches its notes, at the pitch and the length that their keys have."""
    notes = notes.take(rows := np.flatnonzero(notes.gain > 0))
    keys = np.rint(as_keys(notes.frequency)).astype(int)
    distinct, which = np.unique(keys, return_inverse=True)
    hits = [kit.hit(key) for key in distinct.tolist()]
    lengths = np.array([frame(hit.seconds, rate) for hit in hits], np.int64)[which]
    if kit.midi:
        lengths = np.clip(kit.midi.sound_offs[rows] * rate - notes.start, 0, lengths).astype(int)

    # An open hat lasts only until the next closed one.
    closings = np.append(np.sort(notes.start[np.isin(keys, _CLOSED_HATS)]), np.iinfo(np.int64).max)
    until_closed = closings[closings.searchsorted(notes.start, "right")] - notes.start
    lengths = np.where(keys == _OPEN_HAT, np.minimum(lengths, until_closed), lengths)
    notes = notes._replace(
        frequency=np.array([hit.frequency for hit in hits])[which],
        gain=notes.gain * np.array([hit.level for hit in hits])[which],
    )
    for patch in kit.patches:
        own = np.array([hit.patch == patch.name for hit in hits], bool)[which]
        if own.any():  # A bank's drum keeps the length that it was written with.
            timed = notes if patch.plays_a_bank else notes._replace(length=lengths)
            yield patch, timed.take(own), rows[own]
