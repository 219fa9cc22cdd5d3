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

from itmoc.batch.jobs import Result, Task, failed, packed, render_elsewhere, render_here, store
from itmoc.files.outputs import remove_temporaries_of
from itmoc.plugins import REGISTERED
from itmoc.support.stopping import on_stop, signals_deferred
from itmoc.workers import Worker

_IN_FLIGHT = 256
"""The most jobs that are submitted at once, which bounds the memory of a large collection."""
_MOST_ON_WINDOWS = 61
"""The most workers that can be waited for at once on Windows."""


def run(
    tasks: list[Task], format: str, executor: Executor | None, jobs: int | None = None
) -> Generator[tuple[Task, Result], None, None]:
    """Renders each task, and yields it with its result. Closing the generator stops it."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = min(jobs or cores or 1, len(tasks))
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    if not executor and workers <= 1:
        yield from ((task, render_here(task, format)) for task in tasks)
        return
    with ExitStack() as stack:
        if executor:
            results = _on_executor(tasks, format, executor, stack)
        else:
            results = _on_workers(tasks, format, workers, stack)
        for task, result in results:
            if _shares_disk(executor) and _may_have_lacked_a_plugin(result):
                yield task, render_here(task, format)
            else:
                yield task, result


def _shares_disk(executor: Executor | None) -> bool:
    return not executor or isinstance(executor, ProcessPoolExecutor | ThreadPoolExecutor)


def _may_have_lacked_a_plugin(result: Result) -> bool:
    """Tells whether a score may have failed because its worker lacked a registered plugin.

    A spawned worker has only the plugins that it imports, so such a score is tried again locally.
    """
    died = any(each.code == "worker-failed" for each in result.diagnostics)
    return bool(REGISTERED) and result.output is None and not died


def _on_workers(
    tasks: list[Task], format: str, count: int, stack: ExitStack
) -> Iterator[tuple[Task, Result]]:
    """Renders on worker processes, which `stack` kills. A dead worker fails only its own score."""
    waiting = tasks[::-1]
    idle: list[Worker] = []
    busy: dict[Worker, Task] = {}

    @signals_deferred()
    def kill(worker: Worker) -> None:
        worker.kill()
        if worker in busy:
            remove_temporaries_of(worker.process.pid, busy[worker].target)

    @signals_deferred()
    def new_worker() -> Worker:
        worker = Worker()
        stack.enter_context(on_stop(partial(kill, worker)))
        stack.callback(kill, worker)
        return worker

    while waiting or busy:
        if waiting and len(busy) < count:
            task = waiting.pop()
            try:
                worker = idle.pop() if idle else new_worker()
            except OSError as error:  # The system has no process to spare.
                yield task, failed(task.source, error)
            else:
                busy[worker] = task
                worker.submit(partial(render_here, task, format))
            continue
        ready = wait_for_any([worker.connection for worker in busy])
        for worker in [worker for worker in busy if worker.connection in ready]:
            try:
                result = worker.result()
                idle.append(worker)
            except ChildProcessError as error:
                kill(worker)
                result = failed(busy[worker].source, error)
            yield busy.pop(worker), result


def _on_executor(
    tasks: list[Task], format: str, executor: Executor, stack: ExitStack
) -> Iterator[tuple[Task, Result]]:
    """Renders on the caller's executor. `stack` cancels the jobs that have not started."""
    shares_disk = _shares_disk(executor)
    waiting = tasks[::-1]
    running: dict[Future[Any], Task] = {}
    stack.callback(lambda: [future.cancel() for future in running])
    while waiting or running:
        while waiting and len(running) < _IN_FLIGHT:
            task = waiting.pop()
            try:
                if shares_disk:
                    future: Future[Any] = executor.submit(render_here, task, format)
                else:
                    future = executor.submit(render_elsewhere, packed(task), format)
                running[future] = task
            except Exception as error:
                yield task, failed(task.source, error)
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            task = running.pop(future)
            try:
                yield task, future.result() if shares_disk else store(task, *future.result())
            except Exception as error:
                yield task, failed(task.source, error)
