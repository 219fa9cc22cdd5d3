"""Reads the bytes of a bank's file, and reports faults in it."""

from typing import NamedTuple

from itmoc.compiler.session import Session
from itmoc.support.diagnostics import CompileError, Diagnostic
from itmoc.support.text import Span
from itmoc.support.wording import quote


class BankFile(NamedTuple):
    path: str
    written: str
    size: int
    session: Session
    place: Span | None
    """The span of the score that names the bank."""

    def read(self, start: int, size: int) -> bytes:
        return self.session.files.read_stretch(self.path, start, size)

    def located(self, diagnostic: Diagnostic, span: Span | None = None) -> Diagnostic:
        """Points a diagnostic at `span` in the bank's text, or else at its path in the score."""
        related = (self.place, "the instrument is named here") if span and self.place else None
        return diagnostic._replace(span=span or self.place, related=related)

    def warn(
        self, code: str, message: str, span: Span | None = None, hint: str | None = None
    ) -> None:
        self.session.report.add(self.located(Diagnostic("warning", code, message, hint), span))

    def error(
        self, code: str, message: str, span: Span | None = None, hint: str | None = None
    ) -> CompileError:
        return CompileError([self.located(Diagnostic("error", code, message, hint), span)])

    def relocated(self, error: CompileError, span: Span | None = None) -> CompileError:
        return CompileError(self.located(each, each.span or span) for each in error.diagnostics)

    def unreadable(self, reason: str, hint: str | None = None) -> CompileError:
        message = f"cannot play {quote(self.written, 200)}: {reason}"
        return self.error("unreadable-bank", message, None, hint)
