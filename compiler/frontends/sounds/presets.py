"""Plays the notes of `gm`, `soundfont` and `sfz` sounds, by lowering a Score of them."""

from fractions import Fraction
from functools import cached_property

from attrs import evolve

from itmoc.compiler.frontends.sounds.buses import Note, added
from itmoc.compiler.frontends.sounds.tree import BankName
from itmoc.compiler.lowering import lower
from itmoc.compiler.patches import Patches
from itmoc.compiler.session import Session
from itmoc.compiler.transforms.voicing import patched
from itmoc.ir.curve import Curve
from itmoc.ir.declarations.banks import Sfz, SoundFont
from itmoc.ir.declarations.base import with_curves
from itmoc.ir.declarations.envelopes import AR
from itmoc.ir.declarations.general_midi import GM
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.waves import Wave
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.instrument import Instrument
from itmoc.ir.score_builder import ScoreBuilder
from itmoc.support.diagnostics import failure

_A_SECOND_A_BEAT = Fraction(60)


class Presets:
    def __init__(self, session: Session, builder: GraphBuilder) -> None:
        self._session, self._builder = session, builder

    def played(self, notes: list[Note]) -> list[tuple[int, int]]:
        """A node and its reach, for each gain: a note's velocity is only its tone's own."""
        by_gain: dict[float, list[Note]] = {}
        for note in notes:
            by_gain.setdefault(note.gain, []).append(note)
        return [self._lowered(own, gain) for gain, own in by_gain.items()]

    def _lowered(self, notes: list[Note], gain: float) -> tuple[int, int]:
        rate, first = self._session.rate, min(note.start for note in notes)
        end = max(note.start + note.length for note in notes) - first
        score = ScoreBuilder(_A_SECOND_A_BEAT, rate, end)
        positions: dict[tuple[Wave | BankName, Pitch], int] = {}
        for note in notes:
            player = note.tone.wave, with_curves(_sliding(note), lambda curve: curve.placed(-first))
            if player not in positions:
                positions[player] = score.add_instrument(self._instrument(*player))
            score.add_note(
                start=note.start - first,
                length=note.length,
                instrument=positions[player],
                frequency=note.frequency,
                velocity=100 * note.tone.gain,
            )
        graph = lower(score.score(), rate, self._session.limits)
        signal = self._builder.graft(graph, first)
        return self._builder.faded(signal, gain, first), first + graph.frames

    def _instrument(self, wave: Wave | BankName, pitch: Pitch) -> Instrument:
        instrument = Instrument("sound", opened(wave, self._session), AR(), pitch=pitch)
        return patched(instrument, self._patches) if isinstance(wave, GM) else instrument

    @cached_property
    def _patches(self) -> Patches:
        from itmoc.compiler.patches.loading import load_patches

        return load_patches(self._session)


def _sliding(note: Note) -> Pitch:
    """A Score's slides are whole semitones, so this one is a bend."""
    if not note.tone.slide:
        return note.pitch
    slide = Curve([note.start, note.start + note.length], [0, note.tone.slide])
    return evolve(note.pitch, bend=added(note.pitch.bend, slide))


def opened(wave: Wave | BankName, session: Session) -> Wave:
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
