"""The ITMO Loops front end: lexer, parser, checks, expansion."""

from fractions import Fraction

from itmoc.compiler.frontends.loops.checks import check
from itmoc.compiler.frontends.loops.parser import parse
from itmoc.compiler.phrase import expand
from itmoc.compiler.session import Session
from itmoc.ir.score import Score
from itmoc.support.text import Document


def read_loops(document: Document, session: Session, bpm: Fraction | None = None) -> Score:
    program = check(parse(document, session.report), session, bpm=bpm)
    session.report.stop_on_error()
    instruments = [each for each in program.instruments.values() if each]
    return expand(program.patterns["main"], program.bpm, instruments, program.master)
