"""Hands the scores of a collection to workers or to an executor, and gathers the results."""

import os
import sys
from collections.abc import Generator, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import ExitStack
from functools import partial
from multiprocessing.connection import wait as wait_for_any
from typing import Any

from itmoc.batch.jobs import Result, failed, packed, render_elsewhere, render_here, store
from itmoc.files.outputs import remove_temporaries_of
from itmoc.options import Options
from itmoc.plugins import REGISTERED
from itmoc.support.stopping import on_stop, signals_deferred
from itmoc.workers import Worker

_IN_FLIGHT = 256
"""The most jobs that are submitted at once, which bounds the memory of a large collection."""
_MOST_ON_WINDOWS = 61
"""The most workers that can be waited for at once on Windows."""


def run(
    targets: dict[str, str],
    format: str,
    options: Options,
    executor: Executor | None,
    jobs: int | None = None,
) -> Generator[Result, None, None]:
    """Renders each score to its target, and yields the results. Closing the generator stops it."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = min(jobs or cores or 1, len(targets))
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    if not executor and workers <= 1:
        yield from (render_here(*pair, format, options) for pair in targets.items())
        return
    with ExitStack() as stack:
        if executor:
            results = _on_executor(targets, format, options, executor, stack)
        else:
            results = _on_workers(targets, format, options, workers, stack)
        for result in results:
            if _shares_disk(executor) and _may_have_lacked_a_plugin(result):
                yield render_here(result.source, targets[result.source], format, options)
            else:
                yield result


def _shares_disk(executor: Executor | None) -> bool:
    return not executor or isinstance(executor, ProcessPoolExecutor | ThreadPoolExecutor)


def _may_have_lacked_a_plugin(result: Result) -> bool:
    """Tells whether a score may have failed because its worker lacked a registered plugin.

    A spawned worker has only the plugins that it imports, so such a score is tried again locally.
    """
    died = any(each.code == "worker-failed" for each in result.diagnostics)
    return bool(REGISTERED) and result.output is None and not died


def _on_workers(
    targets: dict[str, str], format: str, options: Options, count: int, stack: ExitStack
) -> Iterator[Result]:
    """Renders on worker processes, which `stack` kills. A dead worker fails only its own score."""
    waiting = list(targets)[::-1]
    idle: list[Worker] = []
    busy: dict[Worker, str] = {}

    @signals_deferred()
    def kill(worker: Worker) -> None:
        worker.kill()
        if worker in busy:
            remove_temporaries_of(worker.process.pid, targets[busy[worker]])

    @signals_deferred()
    def new_worker() -> Worker:
        worker = Worker()
        stack.enter_context(on_stop(partial(kill, worker)))
        stack.callback(kill, worker)
        return worker

    while waiting or busy:
        if waiting and len(busy) < count:
            source = waiting.pop()
            try:
                worker = idle.pop() if idle else new_worker()
            except OSError as error:  # The system has no process to spare.
                yield failed(source, error)
            else:
                busy[worker] = source
                worker.submit(partial(render_here, source, targets[source], format, options))
            continue
        ready = wait_for_any([worker.connection for worker in busy])
        for worker in [worker for worker in busy if worker.connection in ready]:
            try:
                result = worker.result()
                idle.append(worker)
            except ChildProcessError as error:
                kill(worker)
                result = failed(busy[worker], error)
            del busy[worker]
            yield result


def _on_executor(
    targets: dict[str, str], format: str, options: Options, executor: Executor, stack: ExitStack
) -> Iterator[Result]:
    """Renders on the caller's executor. `stack` cancels the jobs that have not started."""
    shares_disk = _shares_disk(executor)
    waiting = list(targets)[::-1]
    running: dict[Future[Any], str] = {}
    stack.callback(lambda: [future.cancel() for future in running])
    while waiting or running:
        while waiting and len(running) < _IN_FLIGHT:
            source = waiting.pop()
            try:
                if shares_disk:
                    future: Future[Any] = executor.submit(
                        render_here, source, targets[source], format, options
                    )
                else:
                    future = executor.submit(
                        render_elsewhere, packed(source, targets[source], options), format
                    )
                running[future] = source
            except Exception as error:
                yield failed(source, error)
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            source = running.pop(future)
            try:
                yield (
                    future.result()
                    if shares_disk
                    else store(source, targets[source], *future.result())
                )
            except Exception as error:
                yield failed(source, error)
