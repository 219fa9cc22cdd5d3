"""Diagnostics as a Python program gets them: they name its arguments, and not flags."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from itmoc.support.diagnostics import CompileError, Diagnostic
from itmoc.support.hints import Hint, for_python


def in_python_terms(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    return tuple(
        each._replace(message=for_python(each.message), hint=each.hint and for_python(each.hint))
        for each in diagnostics
    )


@contextmanager
def errors_in_python_terms(instead: str | None = None) -> Iterator[None]:
    """Rewords errors. A function with no options gives the hint to show `instead` of naming one."""
    try:
        yield
    except CompileError as error:
        found = (
            each._replace(hint=instead) if instead and isinstance(each.hint, Hint) else each
            for each in error.diagnostics
        )
        raise CompileError(in_python_terms(found)) from error.__cause__


def warn_in_python(diagnostics: Iterable[Diagnostic]) -> None:
    for each in in_python_terms(diagnostics):
        warn(f"{each.message}; {each.hint}" if each.hint else each.message)


def warn(text: str) -> None:
    """Issues a Python warning that points at the line where the program called the library."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("itmoc."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, stacklevel=level)
