"""Detects a score that fails to parse in the default notation because it is written in another."""

import re
from contextlib import suppress

from itmoc.compiler.frontends import DEFAULT_NOTATION, NOTATIONS
from itmoc.compiler.session import Input, Session
from itmoc.support.diagnostics import CompileError, Report
from itmoc.support.hints import advise, option
from itmoc.support.limits import Limits
from itmoc.support.text import Span

_LONGEST_TEXT = 1 << 16
_TRIAL_LIMITS = Limits(notes=100_000)


def report_other_notation(source: Input, session: Session) -> None:
    """Replaces a text's errors with a single one, if it reads cleanly in another notation."""
    if len(source.content) > _LONGEST_TEXT:
        return
    for name, notation in NOTATIONS.items():
        if name == DEFAULT_NOTATION or not notation.handwritten:
            continue
        trial = session._replace(report=Report(), limits=_TRIAL_LIMITS)
        with suppress(CompileError), trial.report:
            document = trial.document(source)
            notation.read(source, trial)
            doubts = [each for each in trial.report.diagnostics if each.code != "ambiguous-flat"]
            if doubts or not (word := re.search(r"\S+", document.text)):
                continue
            message = f"this is not {NOTATIONS[DEFAULT_NOTATION].title}, but it reads as"
            advice = f"add {{}}, or end the file's name with `{notation.extensions[0]}`"
            span, hint = Span(document, *word.span()), advise(advice, option("notation", name))
            session.report.clear()
            session.report.error("unexpected-text", f"{message} {notation.title}", span, hint)
            return
