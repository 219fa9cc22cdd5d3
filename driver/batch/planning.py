"""Decides the output of each score of a collection, before any work starts."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress

from attrs import evolve

from itmoc.backends import BACKENDS
from itmoc.batch.jobs import Task
from itmoc.files.inputs import Disk
from itmoc.files.outputs import make_folder, protect
from itmoc.files.paths import on_disk, portable_name
from itmoc.options import Options, bad_option
from itmoc.output.export import check_format
from itmoc.pipeline import Job, build, job_for, session_for
from itmoc.support.diagnostics import CompileError, Report
from itmoc.support.wording import quote


def plan(sources: list[str], out_dir: str, format: str, options: Options) -> list[Task]:
    """Gives each piece its output. Fails if two share an output, or an output is an input."""
    check_format(format, options)
    owners: dict[str, str] = {}
    tasks = []
    for source, stem, own in _pieces(sources, options):
        name = stem + BACKENDS[format].extensions[0]
        if name.casefold() in owners:
            both = f"{quote(owners[name.casefold()], 200)} and {quote(source, 200)}"
            raise bad_option(f"{both} would both write {quote(name, 200)}", "rename one")
        owners[name.casefold()] = source
        tasks.append(Task(source, os.path.join(out_dir, name), own))
    existing = [task.target for task in tasks if os.path.exists(task.target)]
    if existing:
        protect([*sources, *_inputs_at_risk(tasks, existing)], existing)
    make_folder(out_dir)
    return tasks


def _pieces(sources: list[str], options: Options) -> Iterator[tuple[str, str, Options]]:
    """Yields each score, or each chosen pattern of it, with its output's name and its options."""
    taken: set[str] = set()
    names = {each: on_disk(portable_name(each, taken)) for each in dict.fromkeys(options.pattern)}
    for source in sources:
        stem = os.path.splitext(os.path.basename(source))[0]
        if not names:
            yield source, stem, options
        for pattern, name in names.items():
            own = evolve(options, pattern=(pattern,))
            yield source, f"{stem}-{name}" if len(sources) > 1 else name, own


def _inputs_at_risk(tasks: list[Task], outputs: list[str]) -> Iterator[str]:
    """Lists the input files of every score that might read one of the outputs.

    Finding a score's inputs means compiling it, so one that names no such file is skipped.
    """
    names = {name for output in outputs for name in _audio_names(os.path.basename(output))}
    for source, _, options in tasks:
        disk = Disk(options.limits)
        with suppress(CompileError):
            job = job_for(source, options, disk)
            text = "" if options.patch_flags else _text_of(job).lower()
            reads_indirectly = options.patch_flags or "include" in text or "sfz" in text
            if reads_indirectly or names.intersection(_audio_names(text)):
                build(job)
        yield from disk.seen


def _text_of(job: Job) -> str:
    return session_for(job.options, job.files, Report()).document(job.source).text


def _audio_names(text: str) -> Iterator[str]:
    """Finds audio file names, cut down to an ASCII ending that all spellings of a path share."""
    for extension in re.finditer(r"\.(?i:wav|flac|ogg|mp3)", text):
        before = text[max(0, extension.start() - 12) : extension.start()]
        stem = re.split("[^A-Za-z0-9]", before)[-1]
        yield (stem + extension[0]).lower()
