"""The mm0 front end."""

from fractions import Fraction

from itmoc.compiler.frontends.mm0.parser import parse_mm0
from itmoc.compiler.frontends.mm0.performer import perform
from itmoc.compiler.session import Input, Session
from itmoc.ir.score import Score

_BPM = Fraction(60)


def read(source: Input, session: Session) -> Score:
    """Reads an mm0 score. The tuning moves its named notes, but not its frequencies in Hz."""
    document, report, limits = session.document(source), session.report, session.limits
    sounds = parse_mm0(document, report, limits)
    return perform(sounds, document, session.bpm or _BPM, session.tuning or 440.0, report, limits)
