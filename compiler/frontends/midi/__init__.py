"""The MIDI front end: reads bytes into events, sequences those, and makes `gm` instruments."""

from collections.abc import Iterator

from attrs import evolve

from itmoc.compiler.frontends.midi.conductor import Conductor
from itmoc.compiler.frontends.midi.parts import build_score
from itmoc.compiler.frontends.midi.reader import read_file
from itmoc.compiler.frontends.midi.sends import SENDS
from itmoc.compiler.frontends.midi.sequencer import Sequencer, sequence
from itmoc.compiler.frontends.midi.text import decoded_names
from itmoc.compiler.patches import Patches
from itmoc.compiler.patches.loading import load_patches
from itmoc.compiler.session import Input, Session
from itmoc.ir.bank import Slot
from itmoc.ir.declarations.banks import Banked
from itmoc.ir.score import Score
from itmoc.support.diagnostics import failure


def read(source: Input, session: Session) -> Score:
    """Reads a MIDI file into a Score, and warns of the messages that are not supported."""
    if isinstance(source.content, str):
        raise failure("bad-option", "MIDI is not text", "give the path of the file")
    report, limits = session.report, session.limits
    patches = load_patches(session)
    file = read_file(source.content, report, limits)
    sequencer = sequence(file, report, limits)
    conductor = Conductor(file, sequencer, session.bpm)
    ignored = set(_drop_absent_effects(sequencer, patches))
    loop = sequencer.loop
    if loop and session.loop:  # What follows the loop is never reached.
        sequencer.notes = [note for note in sequencer.notes if note.start < loop.stop]
    names = decoded_names(file.names, session.encoding)
    score = build_score(
        sequencer, conductor, names, patches, SENDS if session.effects else (), limits
    )
    if loop:
        start, stop = loop.start * conductor.scale, loop.stop * conductor.scale
        score = evolve(score, loop_from=start, period=stop if stop < score.end else None)
    if score.instruments:
        ignored.update(file.ignored, _not_played(score, sequencer))
    if ignored:
        report.warning("ignored-midi", f"not played: {', '.join(sorted(ignored))}")
    return score


def _drop_absent_effects(sequencer: Sequencer, patches: Patches) -> list[str]:
    """Removes the notes of XG's sound effects that the bank lacks, and names those effects."""
    presets = patches.soundfont.bank.names if patches.soundfont else {}
    effects = {note.part for note in sequencer.notes if note.part.is_xg_effect}
    absent = {part for part in effects if Slot(part.bank, part.program + 1) not in presets}
    sequencer.notes = [note for note in sequencer.notes if note.part not in absent]
    return [f"XG sound effect {part.program + 1} of bank {part.bank}" for part in absent]


def _not_played(score: Score, sequencer: Sequencer) -> Iterator[str]:
    """Names the controllers that the song uses, but that no patch or bank responds to."""
    for instrument in score.instruments:
        assert instrument.midi
        wave = instrument.patches[0].wave
        played = wave.loaded.controls if isinstance(wave, Banked) else ()
        unheard = sequencer.channels[instrument.midi.channel].not_played
        yield from (name for controller, name in unheard.items() if controller not in played)
