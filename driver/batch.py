"""Renders many scores at once, on this machine's cores or on any executor."""

import io
import os
import re
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple, Unpack

from itmoc.backends import BACKENDS
from itmoc.export import Export, check_format
from itmoc.inputs import Disk, Found
from itmoc.ir.diagnostics import CompileError, Diagnostic, Report
from itmoc.ir.text import quote
from itmoc.options import FileOptions, Options, Path, bad_option, gather
from itmoc.outputs import Staging, make_folder, protect
from itmoc.pipeline import Job, build, document_of, job_for, notation_of

_IN_FLIGHT = 256
"""Jobs handed over at a time, which bounds the scores and samples held for a large collection."""


class Result(NamedTuple):
    """How one score of a collection fared."""

    source: str
    output: str | None
    """The file written, or None if the score failed."""
    diagnostics: tuple[Diagnostic, ...]


def render_many(
    paths: Iterable[Path],
    out_dir: Path,
    *,
    executor: Executor | None = None,
    format: str = "wav",
    **options: Unpack[FileOptions],
) -> list[Result]:
    """Writes `out_dir/NAME.wav` for each score, and gives the results in the order of `paths`.

    A bad score fails alone. The default executor is a pool with a process for each core. Any
    executor but the standard library's two is taken to have no disk in common with the caller.
    """
    if isinstance(paths, str):
        raise TypeError("`paths` must be several paths, not one string")
    checked = gather(options)
    targets = plan([os.fspath(path) for path in paths], os.fspath(out_dir), format, checked)
    results = {result.source: result for result in run(targets, format, checked, executor)}
    return [results[source] for source in targets]


def plan(sources: list[str], out_dir: str, format: str, options: Options) -> dict[str, str]:
    """The output of each source. Nothing is written if two share one, or if one is an input."""
    check_format(format, options)
    owners: dict[str, str] = {}
    targets = {}
    for source in sources:
        name = os.path.splitext(os.path.basename(source))[0] + BACKENDS[format].extensions[0]
        if name.casefold() in owners:
            both = f"{quote(owners[name.casefold()], 200)} and {quote(source, 200)}"
            raise bad_option(f"{both} would both write {quote(name, 200)}", "rename one")
        owners[name.casefold()] = source
        targets[source] = os.path.join(out_dir, name)
    existing = [target for target in targets.values() if os.path.exists(target)]
    if existing:
        protect([*sources, *_samples_at_risk(sources, existing, options)], existing)
    make_folder(out_dir)
    return targets


def _samples_at_risk(sources: list[str], outputs: list[str], options: Options) -> Iterator[str]:
    """The files that are read by those scores that mention a name like one of the outputs."""
    names = {name for output in outputs for name in _audio_names(os.path.basename(output))}
    for source in sources:
        disk = Disk(options.limits)
        with suppress(CompileError):
            job = job_for(source, options, disk)
            text = document_of(job.patches or job.source, options, Report()).text
            if names.intersection(_audio_names(text)):
                build(job)
        yield from disk.seen


def _audio_names(text: str) -> Iterator[str]:
    """The last ASCII letters and the extension of each: what every spelling of a path shares."""
    for extension in re.finditer(r"\.(?i:wav|flac|ogg|mp3)", text):
        stem = re.split("[^A-Za-z0-9]", text[max(0, extension.start() - 12) : extension.start()])[
            -1
        ]
        yield (stem + extension[0]).lower()


def run(
    targets: dict[str, str],
    format: str,
    options: Options,
    executor: Executor | None,
    jobs: int | None = None,
) -> Iterator[Result]:
    """Gives the results as they come."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = min(jobs or cores or 1, len(targets))
    if executor:
        yield from _distribute(targets, format, options, executor)
    elif workers <= 1:
        yield from (_render_here(*pair, format, options) for pair in targets.items())
    else:
        yield from _on_own_pool(targets, format, options, workers)


def _on_own_pool(
    targets: dict[str, str], format: str, options: Options, workers: int
) -> Iterator[Result]:
    """A worker that dies breaks its whole pool, so the suspects are then tried one at a time."""
    left, suspects = dict(targets), 0
    while left:
        turn = dict(islice(left.items(), 1 if suspects else None))
        deaf = (signal.SIGINT, signal.SIG_IGN)
        pool = ProcessPoolExecutor(
            min(workers, len(turn)), initializer=signal.signal, initargs=deaf
        )
        try:
            for result in _distribute(turn, format, options, pool):
                if len(turn) == 1 or all(d.code != "worker-failed" for d in result.diagnostics):
                    del left[result.source]
                    yield result
        finally:
            pool.shutdown(cancel_futures=True)
        suspects = suspects - 1 if suspects else workers


def _distribute(
    targets: dict[str, str], format: str, options: Options, executor: Executor
) -> Iterator[Result]:
    shares_disk = isinstance(executor, ProcessPoolExecutor | ThreadPoolExecutor)
    waiting = list(targets)[::-1]
    running: dict[Future[Any], str] = {}
    while waiting or running:
        while waiting and len(running) < _IN_FLIGHT:
            source = waiting.pop()
            try:
                if shares_disk:
                    future: Future[Any] = executor.submit(
                        _render_here, source, targets[source], format, options
                    )
                else:
                    future = executor.submit(
                        _render_elsewhere, _packed(source, targets[source], options), format
                    )
                running[future] = source
            except Exception as error:
                yield _failed(source, error)
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            source = running.pop(future)
            try:
                yield (
                    future.result()
                    if shares_disk
                    else _store(source, targets[source], *future.result())
                )
            except Exception as error:
                yield _failed(source, error)


def _failed(source: str, error: Exception) -> Result:
    if isinstance(error, CompileError):
        return Result(
            source, None, tuple(d._replace(file=d.file or source) for d in error.diagnostics)
        )
    message = f"the worker failed: {type(error).__name__}: {error}"
    return Result(source, None, (Diagnostic("error", "worker-failed", message, file=source),))


def _render_here(source: str, target: str, format: str, options: Options) -> Result:
    disk = Disk(options.limits)
    try:
        piece = build(job_for(source, options, disk))
        with piece.report, Staging() as staging, staging.open(target) as file:
            protect(disk.seen, [target])
            Export(piece, options).write(format, file, os.path.dirname(os.path.abspath(target)))
    except CompileError as error:
        return _failed(source, error)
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


def _packed(source: str, target: str, options: Options) -> Job:
    disk, carried = Disk(options.limits), _Carried()
    job = job_for(source, options, disk)
    if job.patches or notation_of(job.source, options) in ("loops", "json"):
        build(job._replace(find_sample=carried.recording(disk)))
    protect(disk.seen, [target])
    return job._replace(find_sample=carried)


def _render_elsewhere(job: Job, format: str) -> tuple[bytes | None, tuple[Diagnostic, ...]]:
    file = io.BytesIO()
    try:
        piece = build(job)
        with piece.report:
            Export(piece, job.options).write(format, file)
    except CompileError as error:
        return None, error.diagnostics
    return file.getvalue(), piece.report.diagnostics


def _store(
    source: str, target: str, data: bytes | None, diagnostics: tuple[Diagnostic, ...]
) -> Result:
    if data is None:
        return Result(source, None, diagnostics)
    with Staging() as staging, staging.open(target) as file:
        file.write(data)
    return Result(source, target, diagnostics)
