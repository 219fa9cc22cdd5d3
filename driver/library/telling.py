"""Diagnostics as a Python program gets them: with hints that name its arguments, and not flags."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from itmoc.support.diagnostics import CompileError, Diagnostic

_ADVICE = {
    "clipping": "add a limiter, or pass `normalize=True`",
    "loudness-not-reached": "a limiter makes room",
}


def in_python_terms(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    flag, argument = r"--limit (\w+)=N", r"limits=itmoc.Limits(\1=N)"
    return tuple(d._replace(hint=d.hint and re.sub(flag, argument, d.hint)) for d in diagnostics)


@contextmanager
def errors_in_python_terms() -> Iterator[None]:
    try:
        yield
    except CompileError as error:
        raise CompileError(in_python_terms(error.diagnostics)) from error.__cause__


def warn_in_python(diagnostics: Iterable[Diagnostic], depth: int) -> None:
    """`depth` is how many of our own calls lie between this one and the program."""
    for each in diagnostics:
        advice = each.hint and _ADVICE.get(each.code)
        warnings.warn(f"{each.message}; {advice}" if advice else each.message, stacklevel=depth + 2)
