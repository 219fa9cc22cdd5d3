"""The MELO front end."""

from fractions import Fraction

from itmoc.compiler.expansion import expand
from itmoc.compiler.frontends.melo.parser import parse_melo
from itmoc.compiler.frontends.melo.phrasing import to_phrase
from itmoc.compiler.phrase import PhraseContext
from itmoc.compiler.session import Input, Session
from itmoc.ir.declarations.envelopes import AR
from itmoc.ir.declarations.waves import Square
from itmoc.ir.instrument import Instrument, Layer
from itmoc.ir.score import Score
from itmoc.support.diagnostics import Halt
from itmoc.support.text import Span

_BPM = Fraction(120)
_VELOCITY = 35.0
"""The velocity of an unmarked note, chosen so that `<<<` is just under full scale."""


def read(source: Input, session: Session) -> Score:
    """Reads a MELO melody into a Score with one square-wave instrument."""
    document, bpm = session.document(source), session.bpm or _BPM
    whole = Span(document, 0, len(document.text))
    melody = parse_melo(whole, session.report, session.limits)
    if melody is None:
        raise Halt
    instrument = Instrument("melody", (Layer(Square(), AR(attack=0.005, release=0.005)),))
    phrase = to_phrase(melody, document, 0, _VELOCITY, PhraseContext(bpm, session.limits))
    return expand(phrase, [document], bpm, [instrument])
