"""The ITMO Loops front end: lexer, parser, checks, expansion."""

from itmoc.compiler.frontends.loops.checks import check
from itmoc.compiler.frontends.loops.parser import parse
from itmoc.compiler.phrase import expand
from itmoc.compiler.session import Input, Session
from itmoc.ir.score import Score
from itmoc.support.text import Document as Document


def read(source: Input, session: Session) -> Score:
    program = check(parse(session.document(source), session.report), session)
    session.report.stop_on_error()
    instruments = [each for each in program.instruments.values() if each]
    return expand(program.patterns["main"], program.bpm, instruments, program.master)
