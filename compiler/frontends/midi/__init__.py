"""The MIDI front end: bytes to events, events to a performance, and that to `gm` instruments."""

from itmoc.compiler.frontends.midi.conductor import Conductor
from itmoc.compiler.frontends.midi.orchestra import orchestrate
from itmoc.compiler.frontends.midi.reader import read_file
from itmoc.compiler.frontends.midi.sequencer import sequence
from itmoc.compiler.patches.loading import load_patches
from itmoc.compiler.session import Input, Session
from itmoc.ir.score import Score
from itmoc.support.diagnostics import failure


def read(source: Input, session: Session) -> Score:
    if isinstance(source.content, str):
        raise failure("bad-option", "MIDI is not text", "give the path of the file")
    report, limits = session.report, session.limits
    patches = load_patches(session)
    file = read_file(source.content, report, limits)
    performance = sequence(file, report, limits)
    conductor = Conductor(file, performance, session.bpm)
    return orchestrate(performance, conductor, file.names, patches, limits)
