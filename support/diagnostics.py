"""Errors and warnings as data. The driver decides how they are shown."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Literal, NamedTuple

from itmoc.support.hints import advise, limit
from itmoc.support.spelling import closest
from itmoc.support.text import Span
from itmoc.support.wording import printable, quote


class Edit(NamedTuple):
    """A suggested fix: the text that replaces a span."""

    span: Span
    text: str


class Diagnostic(NamedTuple):
    """An error or a warning. Lines and columns count code points from 1; the end is exclusive."""

    severity: Literal["error", "warning"]
    code: str
    message: str
    hint: str | None = None
    file: str | None = None
    span: Span | None = None
    fix: Edit | None = None
    related: tuple[Span, str] | None = None

    @property
    def line(self) -> int | None:
        """The line on which the fault starts, or None if it has no place in a text."""
        return self.span.document.place(self.span.start)[0] if self.span else None

    @property
    def column(self) -> int | None:
        """The column of the fault's first character, or None if it has no place in a text."""
        return self.span.document.place(self.span.start)[1] if self.span else None

    @property
    def end_line(self) -> int | None:
        """The line on which the fault ends, or None if it has no place in a text."""
        return self.span.document.place(self.span.end)[0] if self.span else None

    @property
    def end_column(self) -> int | None:
        """The column after the fault's last character, or None if it has no place in a text."""
        return self.span.document.place(self.span.end)[1] if self.span else None

    def __str__(self) -> str:
        place = f":{self.line}:{self.column}" if self.span else ""
        return printable(
            f"{self.file or 'itmoc'}{place}: {self.severity}[{self.code}]: {self.message}"
        )

    def __repr__(self) -> str:
        return f"<Diagnostic {self}>"


class CompileError(ValueError):
    """The error for invalid input. `diagnostics` holds every error found, and any warnings."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(f"{d}; {d.hint}" if d.hint else str(d) for d in self.diagnostics)


def failure(code: str, message: str, hint: str | None = None) -> CompileError:
    """Makes an error to raise where no report is at hand. `Report.absorb` gives it a span."""
    return CompileError([Diagnostic("error", code, message, hint)])


@contextmanager
def needing(extra: str, purpose: str) -> Iterator[None]:
    """Turns a failed import of an optional dependency into an error naming the pip extra."""
    try:
        yield
    except ModuleNotFoundError:
        message = f'{purpose} needs an extra: pip install ".[{extra}]" in the folder of itmoc'
        raise failure("missing-extra", message) from None
    except (ImportError, OSError) as error:
        message = f"{purpose} needs the extra `{extra}`, which is installed but fails to load"
        raise failure("broken-extra", f"{message}: {error}") from error


class Halt(Exception):
    """Ends a run whose errors are already in its report."""


class Report:
    """Collects the diagnostics of one run, and halts the run when there are too many errors.

    As a context manager, it turns any failure into one `CompileError` that holds them all.
    """

    def __init__(self, file: str | None = None, cap: int = 100) -> None:
        self.file = file
        self.cap = cap
        self.errors = 0
        self.warnings = 0
        self._found: list[Diagnostic] = []
        self._muted = False

    def __enter__(self) -> "Report":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, CompileError):
            with suppress(Halt):
                self.absorb(error)
        if error and isinstance(error, CompileError | Halt):
            raise CompileError(self.diagnostics) from error.__cause__

    def error(
        self,
        code: str,
        message: str,
        span: Span | None = None,
        hint: str | None = None,
        fix: Edit | str | None = None,
        related: tuple[Span, str] | None = None,
    ) -> None:
        """Adds an error. A `fix` given as text replaces the span."""
        self.add(Diagnostic("error", code, message, hint, None, span, _edit(span, fix), related))

    def warning(
        self,
        code: str,
        message: str,
        span: Span | None = None,
        hint: str | None = None,
        fix: Edit | str | None = None,
    ) -> None:
        self.add(Diagnostic("warning", code, message, hint, None, span, _edit(span, fix)))

    def unknown(
        self, code: str, message: str, span: Span, names: Iterable[str], hint: str | None = None
    ) -> str | None:
        """Adds an error about the name at `span`, and returns the name that was likely meant."""
        meant = closest(span.text, names)
        self.error(code, message, span, f"did you mean {quote(meant)}?" if meant else hint, meant)
        return meant

    def absorb(self, error: CompileError, span: Span | None = None) -> None:
        self.extend(error.diagnostics, span)

    def extend(self, diagnostics: Iterable[Diagnostic], span: Span | None = None) -> None:
        """Adds diagnostics, and gives `span` to those that have none."""
        for diagnostic in diagnostics:
            self.add(diagnostic._replace(span=diagnostic.span or span))

    def add(self, diagnostic: Diagnostic) -> None:
        file = diagnostic.span.document.name if diagnostic.span else diagnostic.file or self.file
        if diagnostic.severity == "error":
            self.errors += 1
            if self.errors > self.cap:
                raise Halt
        elif self._muted:
            return
        else:
            self.warnings += 1
            if self.warnings > self.cap:
                return
        self._found.append(diagnostic._replace(file=file))

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The diagnostics that were kept, in the order of the text."""
        found = sorted(self._found, key=lambda d: (d.file or "", d.span.start if d.span else 1e99))
        if max(self.errors, self.warnings) > self.cap:
            kind: Literal["error", "warning"] = "error" if self.errors > self.cap else "warning"
            message = f"only the first {self.cap} {kind}s are shown"
            hint = advise("see more with {}", limit("diagnostics"))
            found.append(Diagnostic(kind, "too-many-diagnostics", message, hint, self.file))
        return tuple(found)

    @contextmanager
    def muting(self, muted: bool) -> Iterator[None]:
        """Drops the warnings that are added inside the `with` statement, if `muted` is true."""
        self._muted = muted
        try:
            yield
        finally:
            self._muted = False

    def clear(self) -> None:
        self.errors = self.warnings = 0
        self._found = []

    def stop_on_error(self) -> None:
        if self.errors:
            raise Halt


def _edit(span: Span | None, fix: Edit | str | None) -> Edit | None:
    if isinstance(fix, str):
        return Edit(span, fix) if span else None
    return fix
