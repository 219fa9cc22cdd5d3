"""`itmoc SCORE... --out-dir DIR`: renders a collection of scores."""

import gc
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager, suppress
from typing import Any

from itmoc.batch.planning import plan
from itmoc.batch.scheduling import run
from itmoc.cli.request import Request
from itmoc.cli.terminal import Terminal
from itmoc.support.diagnostics import Diagnostic, failure, needing
from itmoc.support.wording import plural, printable, quote


def render_collection(request: Request, terminal: Terminal) -> int:
    sources = [source for source in request.sources if isinstance(source, str)]
    tasks = plan(sources, request.out_dir or "", request.format, request.options)
    noun = "pattern" if request.options.pattern else "score"
    failed, shown = [], set[str]()
    with (
        _executor(request.scheduler, terminal) as executor,
        terminal.bar(plural(len(tasks), noun)) as advance,
        closing(run(tasks, request.format, executor, request.jobs)) as results,
    ):
        for done, (task, result) in enumerate(results, 1):
            # The patterns of one score have most of their diagnostics in common.
            terminal.show([each for each in result.diagnostics if str(each) not in shown])
            shown.update(map(str, result.diagnostics if task.options.pattern else ()))
            if result.output is None:
                failed.append(" @".join([task.source, *task.options.pattern]))
            advance(done, len(tasks))
            gc.collect()  # A reference cycle may hold the samples of a score rendered here.
    written = f"{len(tasks) - len(failed)} of {plural(len(tasks), noun)}"
    summary = f"{written} written to {request.out_dir}"
    if not failed:
        terminal.say(printable(summary))
    elif terminal.style != "json":
        print(printable(f"{summary}; failed: {', '.join(sorted(failed))}"), file=sys.stderr)
    return 1 if failed else 0


@contextmanager
def _executor(scheduler: str | None, terminal: Terminal) -> Iterator[Executor | None]:
    if not scheduler:
        yield None
        return
    with needing("dask", "`--scheduler`"):
        from distributed import Client
    try:
        client = Client(scheduler, timeout=10)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise failure(
            "worker-failed", f"no Dask scheduler answers at {quote(scheduler, 200)}: {error}"
        ) from None
    with client, _warning_of_no_workers(client, scheduler, terminal):
        yield client.get_executor(pure=False)  # type: ignore[no-untyped-call]


@contextmanager
def _warning_of_no_workers(client: Any, scheduler: str, terminal: Terminal) -> Iterator[None]:
    """Warns whenever the cluster is left with no workers, since the jobs then wait for one."""
    message = f"waiting for a worker to join the Dask scheduler at {quote(scheduler, 200)}"
    hint = f"start one with {quote(f'dask worker {scheduler}', 220)}"
    done = threading.Event()

    def watch() -> None:
        had_workers = True
        with suppress(Exception):  # The jobs themselves report a scheduler that fails.
            while not done.is_set():
                has_workers = bool(client.nthreads())
                if had_workers and not has_workers:
                    terminal.show([Diagnostic("warning", "no-workers", message, hint)])
                had_workers = has_workers
                done.wait(1)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join(1)
