"""Stops the process on a signal, and leaves no temporary file or child process behind.

An exception from a signal's handler may strike anywhere: it is lost in a callback from C, and it
can cut clean-up code short. So the command's handler raises nothing. It runs whatever has been
registered with `on_stop`, and exits. A program that uses the library keeps its own handlers, and
`signals_deferred` guards the places where their exceptions would do harm.
"""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import NoReturn

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_SIGNALS = [number for number in signal.Signals if number.name in _NAMES]
_clean_ups: list[tuple[int, Callable[[], object]]] = []
"""The registered clean-ups, each with its process's id, since a forked child inherits the list."""


def exit_on_signals() -> None:
    """Makes termination signals run the `on_stop` clean-ups and exit the process.

    A signal that is being ignored, as under `nohup`, stays ignored, unless it is SIGTERM.
    """
    for number in _SIGNALS:
        if number == signal.SIGTERM or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _clean_up_and_exit)


def _clean_up_and_exit(number: int, frame: object) -> NoReturn:
    for owner, clean_up in _clean_ups[::-1]:
        if owner == os.getpid():
            with suppress(Exception):
                clean_up()
    os._exit(128 + number)


@contextmanager
def on_stop(clean_up: Callable[[], object]) -> Iterator[None]:
    """Runs `clean_up` if a signal ends the process inside the `with`. It must be idempotent."""
    _clean_ups.append(entry := (os.getpid(), clean_up))
    try:
        yield
    finally:
        _clean_ups.remove(entry)


@contextmanager
def signals_deferred() -> Iterator[Sequence[object]]:
    """Defers signal handlers until the `with` ends. Yields the list of pending handler calls."""
    due: list[Callable[[], object]] = []

    def defer(handler: Callable[..., object], *arguments: object) -> None:
        due.append(partial(handler, *arguments))

    try:
        with ExitStack() as restore:
            with suppress(ValueError):  # Only the main thread sets handlers, or is stopped by them.
                for number in _SIGNALS:
                    if callable(handler := signal.getsignal(number)):
                        signal.signal(number, partial(defer, handler))
                        restore.callback(signal.signal, number, handler)
            yield due
    finally:
        for run_handler in due:
            run_handler()
