"""Renders many scores at once, on this machine's cores or on any executor."""

import os
from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import closing
from typing import Unpack

from itmoc.batch.jobs import Result
from itmoc.batch.planning import plan
from itmoc.batch.scheduling import run
from itmoc.library.diagnostics import errors_in_python_terms, in_python_terms
from itmoc.options import FileOptions, Path, gather


def render_many(
    paths: Iterable[Path],
    out_dir: Path,
    *,
    executor: Executor | None = None,
    format: str = "wav",
    **options: Unpack[FileOptions],
) -> list[Result]:
    """Writes `out_dir/NAME.wav` for each score, and returns the results in the order of `paths`.

    A bad score does not stop the others. The default is a pool with a process for each core. An
    executor other than a `ProcessPoolExecutor` or a `ThreadPoolExecutor` is assumed to share no
    disk with the caller.
    """
    if isinstance(paths, str):
        raise TypeError("`paths` must be several paths, not one string")
    checked = gather(options)
    with errors_in_python_terms():
        tasks = plan([os.fspath(path) for path in paths], os.fspath(out_dir), format, checked)
    with closing(run(tasks, format, executor)) as finished:
        results = {task.target: result for task, result in finished}
    ordered = (results[task.target] for task in tasks)
    return [each._replace(diagnostics=in_python_terms(each.diagnostics)) for each in ordered]
