"""Compiles the score on each save, and keeps the last version that compiled.

The state is one record that is only ever replaced, so the server's threads read it without a lock.
"""

import os
import time
from collections.abc import Callable, Sequence
from threading import Lock
from typing import NamedTuple

from itmoc.files.inputs import Disk
from itmoc.files.paths import stamp
from itmoc.options import Options
from itmoc.pipeline import build, job_for
from itmoc.preview.description import describe
from itmoc.preview.take import Take
from itmoc.support.diagnostics import CompileError, Diagnostic

_TIME_TO_WRITE = 0.3
"""The seconds to wait for an empty file to be filled. Many editors empty a file before they write
it, and empty MELO is a piece of no length, which would reset the page's playhead.
"""


class State(NamedTuple):
    take: Take | None = None
    description: bytes = b""
    diagnostics: tuple[Diagnostic, ...] = ()
    """The diagnostics of the latest save."""
    stale: bool = False
    """Whether the latest save failed to compile, so that `take` is from an earlier save."""


class Recompiler:
    def __init__(self, path: str, options: Options, disk: Disk) -> None:
        self.path, self.options, self.disk = path, options, disk
        self.state = State()
        self.on_change: Callable[[], object] = lambda: None
        """A callback, which runs on whichever thread changed the state."""
        self._changing = Lock()

    def compile(self, saved_again: Callable[[], bool] = lambda: False) -> State | None:
        """Compiles the score and returns the new state, or None if it was saved again meanwhile."""
        for plugin in self.options.plugins:
            if plugin.endswith(".py"):  # The loader reads these itself.
                self.disk.seen[os.path.abspath(plugin)] = stamp(plugin)
        try:
            job = job_for(self.path, self.options, self.disk)
            piece = build(job)
            with piece.report:
                take = Take(piece, self.options)
                take.render_first_block()
            state = State(take, describe(take, job.notation), piece.report.diagnostics)
        except CompileError as error:
            state = self.state._replace(diagnostics=error.diagnostics, stale=True)
        if self._has_read_an_empty_file():
            self._wait_for(saved_again)
        if saved_again():
            return None
        with self._changing:
            self.state = state
        self.on_change()
        return state

    def _has_read_an_empty_file(self) -> bool:
        return any(size == 0 for _, _, size, _ in filter(None, self.disk.seen.values()))

    def _wait_for(self, saved_again: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _TIME_TO_WRITE
        while not saved_again() and time.monotonic() < deadline:
            time.sleep(0.005)

    def add_diagnostics(self, take: Take, diagnostics: Sequence[Diagnostic]) -> None:
        """Adds diagnostics from rendering, such as clipping, if `take` is still the latest save."""
        with self._changing:
            state = self.state
            new = [each for each in diagnostics if each not in state.diagnostics]
            if state.take is not take or state.stale or not new:
                return
            self.state = state._replace(diagnostics=(*state.diagnostics, *new))
        self.on_change()
