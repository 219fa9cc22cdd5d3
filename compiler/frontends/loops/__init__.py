"""The ITMO Loops front end: lexer, parser, checks, expansion."""

from attrs import evolve

from itmoc.compiler.expansion import expand
from itmoc.compiler.frontends.loops.checks import check
from itmoc.compiler.session import Input, Session
from itmoc.ir.score import Score


def read(source: Input, session: Session) -> Score:
    """Parses, checks and expands the text of a score."""
    checked = check(session.document(source), session)
    session.report.stop_on_error()
    scope = checked.scope
    instruments = scope.valid_instruments.values()
    main, documents = scope.patterns[session.pattern], [file.document for file in checked.files]
    score = expand(main, documents, scope.bpm, instruments, scope.master, checked.changes)
    return evolve(score, buses=tuple(scope.buses.values()))
