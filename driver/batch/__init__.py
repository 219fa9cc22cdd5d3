"""Renders many scores at once, on this machine's cores or on any executor."""

import os
from collections.abc import Iterable
from concurrent.futures import (
    Executor,
)
from typing import Unpack

from itmoc.backends import BACKENDS as BACKENDS
from itmoc.batch.jobs import Result
from itmoc.batch.planning import plan
from itmoc.batch.scheduling import run
from itmoc.export import Export as Export
from itmoc.export import check_format as check_format
from itmoc.inputs import Disk as Disk
from itmoc.inputs import Found as Found
from itmoc.ir.diagnostics import CompileError as CompileError
from itmoc.ir.diagnostics import Diagnostic as Diagnostic
from itmoc.ir.diagnostics import Report as Report
from itmoc.ir.text import quote as quote
from itmoc.options import FileOptions, Path, gather
from itmoc.options import Options as Options
from itmoc.options import bad_option as bad_option
from itmoc.outputs import Staging as Staging
from itmoc.outputs import make_folder as make_folder
from itmoc.outputs import protect as protect
from itmoc.pipeline import Job as Job
from itmoc.pipeline import build as build
from itmoc.pipeline import document_of as document_of
from itmoc.pipeline import job_for as job_for
from itmoc.pipeline import notation_of as notation_of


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
