"""One score of a collection: rendered in place, or packed, rendered elsewhere and stored."""

import io
import os
from collections.abc import Callable
from typing import NamedTuple

from itmoc.files.inputs import Disk, Found
from itmoc.files.outputs import Staging, protect
from itmoc.options import Options
from itmoc.output.export import Export
from itmoc.pipeline import Job, build, job_for, notation_of
from itmoc.support.diagnostics import CompileError, Diagnostic


class Result(NamedTuple):
    """How one score of a collection fared."""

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


def render_here(source: str, target: str, format: str, options: Options) -> Result:
    disk = Disk(options.limits)
    try:
        piece = build(job_for(source, options, disk))
        with piece.report, Staging() as staging, staging.open(target) as file:
            protect(disk.seen, [target])
            Export(piece, options).write(format, file, os.path.dirname(os.path.abspath(target)))
    except CompileError as error:
        return failed(source, error)
    return Result(source, target, piece.report.diagnostics)


class _Carried:
    """The samples of one job, which travel with it. It learns them by standing in for the disk."""

    def __init__(self) -> None:
        self.found: dict[tuple[str, str | None], Found | CompileError] = {}

    def recording(self, disk: Disk) -> Callable[[str, str | None], Found]:
        def find(written: str, folder: str | None) -> Found:
            try:
                self.found[written, folder] = disk.find_sample(written, folder)
            except CompileError as error:
                self.found[written, folder] = error
            return self(written, folder)

        return find

    def __call__(self, written: str, folder: str | None) -> Found:
        found = self.found[written, folder]
        if isinstance(found, CompileError):
            raise found
        return found


def packed(source: str, target: str, options: Options) -> Job:
    disk, carried = Disk(options.limits), _Carried()
    job = job_for(source, options, disk)
    if job.patches or notation_of(job.source, options) in ("loops", "json"):
        build(job._replace(find_sample=carried.recording(disk)))
    protect(disk.seen, [target])
    return job._replace(find_sample=carried)


def render_elsewhere(job: Job, format: str) -> tuple[bytes | None, tuple[Diagnostic, ...]]:
    file = io.BytesIO()
    try:
        piece = build(job)
        with piece.report:
            Export(piece, job.options).write(format, file)
    except CompileError as error:
        return None, error.diagnostics
    return file.getvalue(), piece.report.diagnostics


def store(
    source: str, target: str, data: bytes | None, diagnostics: tuple[Diagnostic, ...]
) -> Result:
    if data is None:
        return Result(source, None, diagnostics)
    with Staging() as staging, staging.open(target) as file:
        file.write(data)
    return Result(source, target, diagnostics)
