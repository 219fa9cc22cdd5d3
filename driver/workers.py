"""Worker processes that can be killed at once, and that end when their parent does.

`ProcessPoolExecutor` can do neither, and one dead worker breaks all of its jobs. This module
imports nothing heavy, so that a spawned worker is ready for signals as early as it can be.
"""

import gc
import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from glob import glob
from multiprocessing.connection import wait
from typing import Any

from itmoc.support.stopping import exit_on_signals


class Worker:
    """A process that runs one call at a time. `connection` is readable once the call has ended."""

    def __init__(self) -> None:
        can_fork = sys.platform == "linux" and len(glob("/proc/self/task/*")) == 1  # One thread.
        context: Any = multiprocessing.get_context("fork" if can_fork else None)
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=[theirs], daemon=True)
        with theirs:
            self.process.start()

    def submit(self, call: Callable[[], object]) -> None:
        with suppress(OSError):  # If the worker has died, `result` says so.
            self.connection.send(call)

    def result(self) -> Any:
        """Returns what the call returned. Raises `ChildProcessError` if it failed or was killed."""
        try:
            result = self.connection.recv()
        except (EOFError, OSError):
            self.kill()
            result = ChildProcessError(f"it ended with status {self.process.exitcode}")
        if isinstance(result, ChildProcessError):
            raise result
        return result

    def kill(self) -> None:
        self.process.kill()
        self.process.join()


def _serve(connection: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl+C does.
    exit_on_signals()
    parent = multiprocessing.parent_process()
    assert parent

    def stop_with_parent() -> None:
        parent.join()
        signal.raise_signal(signal.SIGTERM)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        while parent.sentinel not in wait([connection, parent.sentinel]):
            call = connection.recv()
            try:
                result = call()
            except Exception as error:
                result = ChildProcessError(repr(error))
            print(end="", flush=True)  # A plugin may have printed, and a worker ends by a kill.
            connection.send(result)
            gc.collect()  # A reference cycle may hold the job's samples.
