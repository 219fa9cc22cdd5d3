"""The mm0 front end."""

from fractions import Fraction

from itmoc.compiler.frontends.mm0.parser import parse_mm0
from itmoc.compiler.frontends.mm0.performer import perform
from itmoc.compiler.session import Input, Session
from itmoc.ir.score import Score
from itmoc.support.text import Document as Document

_BPM = Fraction(60)


def read(source: Input, session: Session) -> Score:
    """The tuning moves mm0's notes, but not the frequencies that it gives in Hz."""
    document, report, limits = session.document(source), session.report, session.limits
    sounds = parse_mm0(document, report, limits)
    return perform(sounds, document, session.bpm or _BPM, session.tuning or 440.0, report, limits)
