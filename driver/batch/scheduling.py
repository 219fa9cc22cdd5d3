"""Hands the scores of a collection to an executor, and gathers the results."""

import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from itertools import islice
from typing import Any

from itmoc.batch.jobs import Result, failed, packed, render_elsewhere, render_here, store
from itmoc.options import Options

_IN_FLIGHT = 256
"""The most jobs that are submitted at once, which bounds the memory of a large collection."""
_MOST_ON_WINDOWS = 61
"""The most workers that `ProcessPoolExecutor` accepts on Windows."""


def run(
    targets: dict[str, str],
    format: str,
    options: Options,
    executor: Executor | None,
    jobs: int | None = None,
) -> Iterator[Result]:
    """Renders each score to its target, and yields the results as they finish."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = min(jobs or cores or 1, len(targets))
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    if executor:
        yield from _distribute(targets, format, options, executor)
    elif workers <= 1:
        yield from (render_here(*pair, format, options) for pair in targets.items())
    else:
        yield from _on_own_pool(targets, format, options, workers)


def _on_own_pool(
    targets: dict[str, str], format: str, options: Options, workers: int
) -> Iterator[Result]:
    """Renders on a process pool. If a worker dies, the jobs it may have had are retried singly."""
    left, suspects = dict(targets), 0
    while left:
        turn = dict(islice(left.items(), 1 if suspects else None))
        ignore_ctrl_c = (signal.SIGINT, signal.SIG_IGN)
        pool = ProcessPoolExecutor(
            min(workers, len(turn)), initializer=signal.signal, initargs=ignore_ctrl_c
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
