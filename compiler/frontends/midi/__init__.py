"""The MIDI front end: bytes to events, events to played notes, notes to instruments."""

from itmoc.compiler.frontends.midi.orchestra import orchestrate
from itmoc.compiler.frontends.midi.reader import read_file
from itmoc.compiler.frontends.midi.sequencer import sequence
from itmoc.compiler.patches.loading import load_patches
from itmoc.compiler.session import Input, Session
from itmoc.compiler.transforms.timing import at_tempo
from itmoc.ir.score import Score
from itmoc.support.diagnostics import failure
from itmoc.support.text import Document as Document


def read(source: Input, session: Session) -> Score:
    if isinstance(source.content, str):
        raise failure("bad-option", "MIDI is not text", "give the path of the file")
    report, limits = session.report, session.limits
    patches = load_patches(session)
    performance = sequence(read_file(source.content, report, limits), report, limits)
    score = orchestrate(performance, patches, limits)
    return at_tempo(score, session.bpm) if session.bpm else score
