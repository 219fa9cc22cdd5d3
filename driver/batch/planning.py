"""Decides the output of each score of a collection, before any work starts."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress

from itmoc.backends import BACKENDS
from itmoc.files.inputs import Disk
from itmoc.files.outputs import make_folder, protect
from itmoc.options import Options, bad_option
from itmoc.output.export import check_format
from itmoc.pipeline import Job, build, job_for, session_for
from itmoc.support.diagnostics import CompileError, Report
from itmoc.support.wording import quote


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
        protect([*sources, *_inputs_at_risk(sources, existing, options)], existing)
    make_folder(out_dir)
    return targets


def _inputs_at_risk(sources: list[str], outputs: list[str], options: Options) -> Iterator[str]:
    """The files that are read by those scores that may lead to one of the outputs.

    Finding them takes a compile, so a score that names nothing like an output is passed over.
    """
    names = {name for output in outputs for name in _audio_names(os.path.basename(output))}
    for source in sources:
        disk = Disk(options.limits)
        with suppress(CompileError):
            job = job_for(source, options, disk)
            text = "" if options.voiced_by else _text_of(job).lower()
            if (
                options.voiced_by
                or "include" in text
                or "sfz" in text
                or names.intersection(_audio_names(text))
            ):
                build(job)
        yield from disk.seen


def _text_of(job: Job) -> str:
    return session_for(job.options, job.files, Report()).document(job.source).text


def _audio_names(text: str) -> Iterator[str]:
    """The last ASCII letters and the extension of each: what every spelling of a path shares."""
    for extension in re.finditer(r"\.(?i:wav|flac|ogg|mp3)", text):
        before = text[max(0, extension.start() - 12) : extension.start()]
        stem = re.split("[^A-Za-z0-9]", before)[-1]
        yield (stem + extension[0]).lower()
