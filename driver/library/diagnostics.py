"""Diagnostics as a Python program gets them: with hints that name its arguments, and not flags."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from itmoc.support.diagnostics import CompileError, Diagnostic
from itmoc.support.hints import Hint


def in_python_terms(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    return tuple(
        each._replace(hint=each.hint.in_python) if isinstance(each.hint, Hint) else each
        for each in diagnostics
    )


@contextmanager
def errors_in_python_terms() -> Iterator[None]:
    try:
        yield
    except CompileError as error:
        raise CompileError(in_python_terms(error.diagnostics)) from error.__cause__


def warn_in_python(diagnostics: Iterable[Diagnostic], depth: int) -> None:
    """Issues Python warnings. `depth` counts the library's calls between here and the program."""
    for each in in_python_terms(diagnostics):
        text = f"{each.message}; {each.hint}" if each.hint else each.message
        warnings.warn(text, stacklevel=depth + 2)
