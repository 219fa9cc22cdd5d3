"""The MIDI front end: bytes to events, events to played notes, notes to instruments."""

from itmoc.compiler.frontends.midi.orchestra import orchestrate
from itmoc.compiler.frontends.midi.patches import load_patches
from itmoc.compiler.frontends.midi.reader import read_file
from itmoc.compiler.frontends.midi.sequencer import sequence
from itmoc.compiler.session import Session
from itmoc.ir.score import Score
from itmoc.support.text import Document


def read_midi(data: bytes, session: Session, own_patches: Document | None = None) -> Score:
    patches = load_patches(own_patches, session)
    file = read_file(data, session.report, session.limits)
    return orchestrate(sequence(file, session.report, session.limits), patches, session.limits)
