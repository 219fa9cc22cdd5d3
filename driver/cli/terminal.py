"""Prints diagnostics and progress on standard error. rich is imported only if it is needed."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING

from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import CompileError, Diagnostic
from itmoc.support.stopping import on_stop, signals_deferred
from itmoc.support.wording import printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress, TaskID

_WRONG_CALL = {"bad-option", "needs-score", "overwrites-input"}
_JSON_KEYS = (
    "severity",
    "code",
    "message",
    "hint",
    "file",
    "line",
    "column",
    "end_line",
    "end_column",
)
_BAR_DELAY = 1.0
"""The seconds of work before a progress bar appears."""


def is_terminal(descriptor: int) -> bool:
    """Tells whether a file descriptor is a terminal. On Windows, `isatty` is also true of NUL."""
    try:
        os.get_terminal_size(descriptor)
    except OSError:
        return False
    return True


class Terminal:
    def __init__(self, style: str = "rich", *, quiet: bool = False) -> None:
        self.style = style
        interactive = is_terminal(2)
        self.verbose = interactive and not quiet and style != "json"
        forced = bool(os.environ.get("FORCE_COLOR"))
        self.colour = (interactive or forced) and not os.environ.get("NO_COLOR")

    @cached_property
    def console(self) -> "Console":
        from rich.console import Console

        return Console(stderr=True, color_system="auto" if self.colour else None, highlight=False)

    def say(self, line: str) -> None:
        """Prints a line of progress, unless standard error is redirected or `--quiet` is set."""
        if self.verbose:
            print(line, file=sys.stderr)

    def show(self, diagnostics: Sequence[Diagnostic]) -> None:
        for diagnostic in diagnostics:
            if self.style == "json":
                import json

                print(
                    json.dumps({key: getattr(diagnostic, key) for key in _JSON_KEYS}),
                    file=sys.stderr,
                )
            elif self.style == "short":
                print(diagnostic, file=sys.stderr)
            else:
                self._show_with_source(diagnostic)

    def _show_with_source(self, diagnostic: Diagnostic) -> None:
        from itmoc.cli.snippet import layout

        fragments = layout(diagnostic)
        if self.colour:
            from rich.text import Text

            self.console.print(Text.assemble(*fragments), soft_wrap=True, end="")
        else:
            sys.stderr.write("".join(text for text, _ in fragments))

    def fail(self, error: CompileError) -> int:
        """Shows an error's diagnostics, and returns the exit status for them."""
        self.show(error.diagnostics)
        return 2 if any(diagnostic.code in _WRONG_CALL for diagnostic in error.diagnostics) else 1

    @contextmanager
    def bar(self, title: str) -> Iterator[Callable[[int, int], None]]:
        """Yields `advance(done, total)`, which draws a progress bar.

        The bar has no refresh thread, since a thread would make forking unsafe.
        """
        due, drawn = time.monotonic() + _BAR_DELAY, -1
        shown: tuple[Progress, TaskID] | None = None

        def advance(done: int, total: int) -> None:
            nonlocal shown, drawn
            if not shown and self.verbose and time.monotonic() > due:
                bar = self._new_bar()
                shown = bar, bar.add_task(printable(title), total=total, completed=done)
                with signals_deferred():
                    stack.enter_context(on_stop(bar.stop))  # The bar hides the cursor.
                    stack.enter_context(bar)
            if shown and drawn != (percent := 100 * done // max(total, 1)):
                drawn = percent
                with signals_deferred():
                    shown[0].update(shown[1], completed=done, total=total, refresh=True)

        with ExitStack() as stack:
            yield advance

    def _new_bar(self) -> "Progress":
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        return Progress(
            *columns,
            console=self.console,
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
        )

    @contextmanager
    def progress(self, title: str) -> Iterator[Callable[[Signal], Signal]]:
        """Yields a function that wraps a signal, so that rendering it moves a progress bar."""
        with self.bar(title) as advance:
            yield lambda signal: signal.watched(lambda start, _: advance(start, signal.frames))
