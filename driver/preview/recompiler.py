"""Compiles the score on each save, and keeps the last version that compiled.

The state is one record that is only ever replaced, so the server's threads read it without a lock.
"""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from threading import Lock
from typing import NamedTuple

from attrs import evolve

from itmoc.compiler.frontends import NOTATIONS
from itmoc.compiler.frontends.loops.parser import parse
from itmoc.files.inputs import Disk
from itmoc.files.paths import stamp
from itmoc.options import Options
from itmoc.pipeline import Job, build, job_for, session_for
from itmoc.preview.description import describe
from itmoc.preview.take import Take
from itmoc.support.diagnostics import CompileError, Diagnostic, Report
from itmoc.support.text import Document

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
    patterns: tuple[str, ...] = ()
    """The patterns that the score's own file declares, even if it has errors."""

    @property
    def faulty_documents(self) -> list[Document]:
        """The texts of the latest save that its diagnostics point into."""
        return list(dict.fromkeys(each.span.document for each in self.diagnostics if each.span))

    def path_of(self, name: str) -> str | None:
        """Finds the file of a text that the page shows, by the name that the page has for it."""
        documents = *self.faulty_documents, *(self.take.documents if self.take else ())
        return next((each.path for each in documents if each.name == name), None)


class Recompiler:
    def __init__(self, path: str, options: Options, disk: Disk) -> None:
        self.path, self.options, self.disk = path, options, disk
        self.state = State()
        self.on_change: Callable[[], object] = lambda: None
        """A callback, which runs on whichever thread changed the state."""
        self._changing, self._compiling = Lock(), Lock()

    def choose(self, pattern: str) -> None:
        """Plays another pattern as the piece from now on. Any thread may call this."""
        with self._compiling:
            self.options = evolve(self.options, pattern=(pattern,))
            self._publish(self._compiled(Disk(self.options.limits)))  # `disk` is the watcher's.

    def compile(self, saved_again: Callable[[], bool] = lambda: False) -> State | None:
        """Compiles the score and returns the new state, or None if it was saved again meanwhile."""
        for plugin in self.options.plugins:
            if plugin.endswith(".py"):  # The loader reads these itself.
                self.disk.seen[os.path.abspath(plugin)] = stamp(plugin)
        with self._compiling:
            state = self._compiled(self.disk)
            if self._has_read_an_empty_file():
                self._wait_for(saved_again)
            return None if saved_again() else self._publish(state)

    def _compiled(self, disk: Disk) -> State:
        patterns = self.state.patterns
        try:
            job = job_for(self.path, self.options, disk)
            patterns = _patterns_of(job)
            piece = build(job)
            with piece.report:
                take = Take(piece, self.options)
                take.render_first_block()
            description = describe(take, job.notation)
            return State(take, description, piece.report.diagnostics, patterns=patterns)
        except CompileError as error:
            return self.state._replace(diagnostics=error.diagnostics, stale=True, patterns=patterns)

    def _publish(self, state: State) -> State:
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


def _patterns_of(job: Job) -> tuple[str, ...]:
    """Lists a score's patterns by parsing it, since a score with no `main` does not compile."""
    if NOTATIONS[job.notation].has_patterns:
        with suppress(CompileError), Report() as report:
            syntax = parse(session_for(job.options, job.files, report).document(job.source), report)
            names = (syntax.tokens.texts[each.name] for each in syntax.patterns if each.name)
            return tuple(dict.fromkeys(names))
    return ()
