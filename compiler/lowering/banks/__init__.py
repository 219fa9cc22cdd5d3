"""Lowers the notes that play a sound bank to `Zones` nodes.

Notes on one program affect each other, even from different instruments of one MIDI channel: they
advance round robins, hold key switches, and cut each other off. So a `VoiceAllocator` first gives
all of them their voices. Then each instrument's own voices become one node.
"""

from typing import NamedTuple

import numpy as np

from itmoc.compiler.lowering.banks.allocation import VoiceAllocator
from itmoc.compiler.lowering.banks.controls import Controls
from itmoc.compiler.lowering.banks.notes import BankNotes, bank_notes
from itmoc.compiler.lowering.banks.table import zones_of
from itmoc.compiler.lowering.part import Part
from itmoc.ir.declarations.banks import Banked
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.instrument import Instrument
from itmoc.ir.midi_part import MidiPart
from itmoc.ir.nodes import Zones
from itmoc.ir.program import Program
from itmoc.ir.score import Score
from itmoc.support.limits import Limits


class _NoteGroup(NamedTuple):
    """The notes that share a program and controllers, by instrument position and patch name."""

    program: Program
    midi: MidiPart | None
    notes: dict[tuple[int, str], BankNotes]


class BankLowering:
    """Collects all the notes of a Score that play banks, and then makes each patch's node."""

    def __init__(self, score: Score, rate: int, limits: Limits, tuning: float) -> None:
        self._score, self._rate, self._limits, self._tuning = score, rate, limits, tuning
        self._groups: dict[object, _NoteGroup] = {}
        self._group_ids: dict[tuple[int, str], object] = {}
        self._allocators: dict[object, VoiceAllocator] = {}

    def add(self, position: int, patch: Instrument, part: Part) -> None:
        """Adds the notes that an instrument plays on a patch. All calls come before `zones`."""
        instrument, wave = self._score.instruments[position], patch.wave
        assert isinstance(wave, Banked)
        channel = ("channel", instrument.midi.channel) if instrument.midi else position
        group_id = self._group_ids[position, patch.name] = channel, id(wave.loaded)
        group = self._groups.setdefault(group_id, _NoteGroup(wave.loaded, instrument.midi, {}))
        group.notes[position, patch.name] = bank_notes(part, instrument, self._tuning, self._rate)

    def zones(self, position: int, patch: Instrument, pitch: Pitch) -> Zones:
        group_id = self._group_ids[position, patch.name]
        program, midi, by_owner = self._groups[group_id]
        if group_id not in self._allocators:
            notes = BankNotes.merged(list(by_owner.values()))
            controls = Controls(notes, program, midi, self._score.tempo, self._rate)
            self._allocators[group_id] = VoiceAllocator(program, controls, self._limits)
        allocator = self._allocators[group_id]
        owners = allocator.notes.owner[allocator.voices.note]
        own = np.flatnonzero(owners == list(by_owner).index((position, patch.name)))
        return zones_of(allocator, allocator.voices.take(own), pitch)
