"""Lowers the notes of `gm`, `soundfont` and `sfz` sounds, as the instruments of a score are."""

from functools import cached_property

import numpy as np
from attrs import evolve

from itmoc.compiler.lowering import add_strips
from itmoc.compiler.lowering.notes import TimedNotes
from itmoc.compiler.lowering.sources import Conditions
from itmoc.compiler.lowering.strips import strip_of
from itmoc.compiler.patches import Patches
from itmoc.compiler.session import Session
from itmoc.compiler.sounds.submixes import PlacedNote, added
from itmoc.compiler.sounds.tree import BankName
from itmoc.compiler.transforms.voicing import patched
from itmoc.ir.curve import Curve
from itmoc.ir.declarations.banks import Sfz, SoundFont
from itmoc.ir.declarations.base import with_curves
from itmoc.ir.declarations.general_midi import GM
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.waves import Wave
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.instrument import Instrument, Layer
from itmoc.support.diagnostics import failure


class Presets:
    """Adds the notes that play a patch or a bank to a graph."""

    def __init__(self, session: Session, builder: GraphBuilder) -> None:
        self._session, self._builder = session, builder

    def played(self, notes: list[PlacedNote]) -> list[tuple[int, int]]:
        """Lowers notes, and gives the node and the end frame of each group that shares a gain.

        The gain of the modifiers above a note is applied afterwards, so it never changes the
        velocity.
        """
        by_gain: dict[float, list[PlacedNote]] = {}
        for note in notes:
            by_gain.setdefault(note.gain, []).append(note)
        return [self._lowered(own, gain) for gain, own in by_gain.items()]

    def _lowered(self, notes: list[PlacedNote], gain: float) -> tuple[int, int]:
        """Lowers notes as if the first began on frame 0, so that their effects start there."""
        rate, first = self._session.rate, min(note.start for note in notes)
        rows: dict[tuple[Wave | BankName, Pitch], list[tuple[float, ...]]] = {}
        for note in notes:
            player = note.leaf.wave, with_curves(_sliding(note), lambda curve: curve.placed(-first))
            row = note.start - first, note.length, note.frequency, 0, note.leaf.gain
            rows.setdefault(player, []).append(row)
        instruments = [self._instrument(*player) for player in rows]
        strips = [
            strip_of(instrument, TimedNotes._make(map(np.array, zip(*own, strict=True))), rate)
            for instrument, own in zip(instruments, rows.values(), strict=True)
        ]
        builder, channels = GraphBuilder(rate), 1 + any(each.is_stereo for each in instruments)
        builder.mix(list(add_strips(builder, strips, channels, Conditions(self._session.limits))))
        end = max(first + builder.end_of_notes(), *(note.start + note.length for note in notes))
        return self._builder.faded(self._builder.graft(builder, first), gain, first), end

    def _instrument(self, wave: Wave | BankName, pitch: Pitch) -> Instrument:
        instrument = Instrument("sound", (Layer(opened(wave, self._session)),), pitch=pitch)
        return patched(instrument, self._patches) if isinstance(wave, GM) else instrument

    @cached_property
    def _patches(self) -> Patches:
        from itmoc.compiler.patches.loading import load_patches

        return load_patches(self._session)


def _sliding(note: PlacedNote) -> Pitch:
    """Adds a note's slide to its bend, since an instrument's slides are whole semitones."""
    if not note.leaf.slide:
        return note.pitch
    slide = Curve([note.start, note.start + note.length], [0, note.leaf.slide])
    return evolve(note.pitch, bend=added(note.pitch.bend, slide))


def opened(wave: Wave | BankName, session: Session) -> Wave:
    """Opens the bank that a `BankName` names, and gives its wave. A wave is returned as it is."""
    if isinstance(wave, Wave):
        return wave
    from itmoc.compiler.banks import open_bank

    if wave.preset is None:
        return Sfz(file=open_bank("sfz", wave.path, None, session), program=wave.sfz_program)
    bank = open_bank("soundfont", wave.path, None, session)
    preset = SoundFont(file=bank, program=wave.preset.program, bank=wave.preset.bank)
    for fault in preset.faults(session.rate):
        raise failure(fault.code, fault.message, fault.hint)
    return preset
