"""Renders one score of a collection, either on this machine or on one that shares no disk."""

import io
import os
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from itmoc.compiler.frontends import NOTATIONS
from itmoc.compiler.session import Files
from itmoc.files.inputs import Disk
from itmoc.files.outputs import Staging, protect
from itmoc.options import Options
from itmoc.output.export import Export
from itmoc.pipeline import Job, build, job_for
from itmoc.support.diagnostics import CompileError, Diagnostic


class Task(NamedTuple):
    """One piece of a collection: a score, the file to write, and options that pick a pattern."""

    source: str
    target: str
    options: Options


class Result(NamedTuple):
    """The outcome of rendering one score of a collection."""

    source: str
    output: str | None
    """The file written, or None if the score failed."""
    diagnostics: tuple[Diagnostic, ...]


def failed(source: str, error: Exception) -> Result:
    if isinstance(error, CompileError):
        return Result(
            source, None, tuple(d._replace(file=d.file or source) for d in error.diagnostics)
        )
    message = f"the worker failed: {type(error).__name__}: {error}"
    return Result(source, None, (Diagnostic("error", "worker-failed", message, file=source),))


def render_here(task: Task, format: str) -> Result:
    source, target, options = task
    disk = Disk(options.limits)
    try:
        piece = build(job_for(source, options, disk))
        with piece.report, Staging() as staging, staging.open(target) as file:
            protect(disk.seen, [target])
            Export(piece, options).write(format, file, os.path.dirname(os.path.abspath(target)))
    except CompileError as error:
        return failed(source, error)
    return Result(source, target, piece.report.diagnostics)


class _RecordedFiles:
    """A `Files` that records the result of each disk access, to replay it on a remote worker."""

    def __init__(self, disk: Disk) -> None:
        self.disk: Disk | None = disk
        self.answers: dict[tuple[object, ...], Any] = {}

    def __getattr__(self, method: str) -> Callable[..., Any]:
        """Returns a recording or replaying version of any method of `Files`."""
        if method.startswith("_") or not hasattr(Files, method):
            raise AttributeError(method)
        return partial(self._answer, method)

    def _answer(self, method: str, *arguments: object) -> Any:
        question = method, *arguments
        if self.disk:
            try:
                self.answers[question] = getattr(self.disk, method)(*arguments)
            except CompileError as error:
                self.answers[question] = error
        if isinstance(self.answers[question], CompileError):
            raise self.answers[question]
        return self.answers[question]


def packed(task: Task) -> Job:
    """Makes a job that carries every file that it reads, so that it can be sent elsewhere."""
    source, target, options = task
    disk = Disk(options.limits)
    recorded = _RecordedFiles(disk)
    job = job_for(source, options, disk)._replace(files=recorded)
    if options.patch_flags or NOTATIONS[job.notation].names_files:
        build(job)
    recorded.disk = None
    protect(disk.seen, [target])
    return job


def render_elsewhere(job: Job, format: str) -> tuple[bytes | None, tuple[Diagnostic, ...]]:
    file = io.BytesIO()
    try:
        piece = build(job)
        with piece.report:
            Export(piece, job.options).write(format, file)
    except CompileError as error:
        return None, error.diagnostics
    return file.getvalue(), piece.report.diagnostics


def store(task: Task, data: bytes | None, diagnostics: tuple[Diagnostic, ...]) -> Result:
    source, target, _ = task
    if data is None:
        return Result(source, None, diagnostics)
    with Staging() as staging, staging.open(target) as file:
        file.write(data)
    return Result(source, target, diagnostics)
