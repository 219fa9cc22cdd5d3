"""Checks the flags of `itmoc SCORE` against each other, and turns them into a `Request`."""

import argparse
import os
from collections.abc import Sequence
from typing import NamedTuple

from attrs import evolve

from itmoc.backends import BACKENDS, format_for
from itmoc.cli.arguments import options_of
from itmoc.cli.terminal import is_terminal
from itmoc.compiler.session import Input
from itmoc.files.outputs import check_name
from itmoc.files.paths import expanded, on_disk, portable_name
from itmoc.options import Options, bad_option
from itmoc.output.export import check_format, format_of
from itmoc.support.diagnostics import CompileError
from itmoc.support.wording import quote


class Request(NamedTuple):
    sources: list[Input | str]
    options: Options
    format: str
    output: str | None
    """The file to write. It is None when nothing is written, or when `out_dir` is given."""
    out_dir: str | None
    stems: str | None
    after: str | None
    play: bool
    watch: bool
    jobs: int | None
    scheduler: str | None


_CONFLICTS = {
    "--check": ("-o", "--emit", "--stems", "--play", "--out-dir"),
    "--out-dir": ("-o", "-e", "-", "--stems", "--play", "--watch"),
    "--watch": ("-e", "-"),
}


def interpret(flags: argparse.Namespace) -> Request:
    options = options_of(flags)
    names, output = _scores_and_output(flags)
    if flags.mm0 is not None:
        names.append(flags.mm0)
        options = evolve(options, notation="mm0")
    names = expanded(names)
    sources: list[Input | str] = [*names]
    if flags.text is not None:
        sources.append(Input("<text>", flags.text))
    if not sources:
        hint = "try `itmoc score.txt -o music.wav`, or `itmoc --help`"
        raise bad_option("no score is given", hint)
    _check_conflicts(flags, sources, output)

    format = flags.emit or (format_of(output) if output else "wav")
    check_format(format, options)
    if flags.after and (format != "ir" or flags.out_dir or flags.stems):
        raise bad_option("`--after` only changes the listing of one graph", "use `--emit ir` alone")
    if output is None and not (flags.check or flags.out_dir or (flags.play and not flags.emit)):
        output = _default_output(names, format, options.pattern)
    if output == "-" and not BACKENDS[format].text and is_terminal(1):
        raise bad_option(f"{format} is not text, and standard output is a terminal", "redirect it")
    return Request(
        sources=sources,
        options=options,
        format=format,
        output=output,
        out_dir=flags.out_dir,
        stems=flags.stems,
        after=flags.after,
        play=flags.play,
        watch=flags.watch,
        jobs=flags.jobs,
        scheduler=flags.scheduler,
    )


def _scores_and_output(flags: argparse.Namespace) -> tuple[list[str], str | None]:
    """Splits the positional arguments into scores and an output: the second of two, if audio."""
    names, output = list(flags.scores), flags.output
    if len(names) == 2 and output is None and flags.out_dir is None:
        if _is_audio(names[1]):
            return names[:1], names[1]
        if _is_audio(names[0]) and not flags.check:
            raise _swapped(*names)
    existing_score = output if output and os.path.isfile(output) and not _is_audio(output) else None
    if len(names) == 1 and _is_audio(names[0]) and existing_score:
        raise _swapped(names[0], existing_score)
    return names, output


def _swapped(sound: str, score: str) -> CompileError:
    hint = f"write {quote(f'itmoc {score} -o {sound}', 400)}"
    return bad_option("the order is swapped: the score comes first, and then the output", hint)


def _check_conflicts(
    flags: argparse.Namespace, sources: list[Input | str], output: str | None
) -> None:
    given = {
        "-o": output is not None,
        "-e": flags.text is not None,
        "-": "-" in sources,
        "--check": flags.check,
        "--emit": flags.emit,
        "--stems": flags.stems,
        "--play": flags.play,
        "--watch": flags.watch,
        "--out-dir": flags.out_dir is not None,
    }
    for flag, others in _CONFLICTS.items():
        for other in others:
            if given[flag] and given[other]:
                raise bad_option(f"`{flag}` cannot go with `{other}`")
    if flags.out_dir is None:
        if flags.jobs is not None or flags.scheduler:
            raise bad_option("`-j` and `--scheduler` are for collections", "add `--out-dir DIR`")
        if len(sources) > 1 and (not flags.check or flags.watch):
            hint = "name the output with `-o`, or render them all with `--out-dir DIR`"
            raise bad_option(f"{len(sources)} scores are given", hint)
    if flags.jobs is not None and flags.jobs < 1:
        raise bad_option("`-j` must be at least 1")
    if "" in (output, flags.out_dir, flags.stems):
        raise bad_option("the name of an output is empty")
    for name in filter(None, (output, flags.out_dir, flags.stems)):
        check_name(name)


def _default_output(names: list[str], format: str, patterns: Sequence[str]) -> str:
    if BACKENDS[format].text:
        return "-"
    stem = "out" if names in ([], ["-"]) else os.path.splitext(os.path.basename(names[0]))[0]
    stem = on_disk(portable_name(patterns[0], set())) if patterns else stem
    return stem + BACKENDS[format].extensions[0]


def _is_audio(path: str) -> bool:
    format = format_for(os.path.splitext(path)[1])
    return format is not None and BACKENDS[format].audio
