"""The mm0 front end."""

from fractions import Fraction

from itmoc.compiler.frontends.mm0.parser import parse_mm0
from itmoc.compiler.frontends.mm0.performer import perform
from itmoc.compiler.session import Session
from itmoc.ir.score import Score
from itmoc.support.text import Document


def read_mm0(document: Document, session: Session, bpm: Fraction, tuning: float) -> Score:
    sounds = parse_mm0(document, session.report, session.limits)
    return perform(sounds, bpm, tuning, session.report, session.limits)
