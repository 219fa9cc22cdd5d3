"""`itmoc SCORE... --out-dir DIR`."""

import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from itmoc.batch.planning import plan
from itmoc.batch.scheduling import run
from itmoc.cli.arguments import Call
from itmoc.cli.terminal import Terminal
from itmoc.support.diagnostics import failure, needing
from itmoc.support.wording import plural, printable, quote


def render_collection(call: Call, terminal: Terminal) -> int:
    sources = [source for source in call.sources if isinstance(source, str)]
    targets = plan(sources, call.out_dir or "", call.format, call.options)
    failed = set()
    with (
        _executor(call.scheduler) as executor,
        terminal.bar(plural(len(sources), "score")) as advance,
    ):
        for done, result in enumerate(
            run(targets, call.format, call.options, executor, call.jobs), 1
        ):
            terminal.show(result.diagnostics)
            if result.output is None:
                failed.add(result.source)
            advance(done, len(sources))
    summary = (
        f"{len(sources) - len(failed)} of {plural(len(sources), 'score')} written to {call.out_dir}"
    )
    if not failed:
        terminal.say(printable(summary))
    elif terminal.style != "json":
        print(printable(f"{summary}; failed: {', '.join(sorted(failed))}"), file=sys.stderr)
    return 1 if failed else 0


@contextmanager
def _executor(scheduler: str | None) -> Iterator[Executor | None]:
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
    with client:
        yield client.get_executor(pure=False)  # type: ignore[no-untyped-call]
