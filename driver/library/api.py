"""The functions `compile`, `render`, `notes` and `convert`, which take a piece in any form."""

import os
import re
from functools import partial
from typing import TypeAlias, Unpack

from attrs import evolve

from itmoc.backends.score.notes import PlayedNote, played_notes
from itmoc.compiler.session import Input
from itmoc.files.inputs import Disk
from itmoc.ir.graph import Graph
from itmoc.ir.verify import verify
from itmoc.library.audio import Audio, file_options
from itmoc.library.diagnostics import errors_in_python_terms, in_python_terms, warn_in_python
from itmoc.library.melody import Melody
from itmoc.library.rendering import audio_of, save
from itmoc.library.sound import Sound
from itmoc.library.streams import Readable, Writable, folder_of, is_readable, name_of
from itmoc.options import CompileOptions, ConvertOptions, Options, Path, RenderOptions, gather
from itmoc.pipeline import Compiled, build, job_for, needs_score, refuse_score_options
from itmoc.support.diagnostics import Report, failure
from itmoc.support.wording import quote

Music: TypeAlias = Path | Readable | Graph | Sound | Melody
_FILE_NAME = re.compile(r".*\.[A-Za-z]\w+|\S*[/\\]\S*|-")
"""One line that has an extension, one word that has a folder, or `-` for standard input."""


def compile(
    source: Music | None = None, *, text: str | None = None, **options: Unpack[CompileOptions]
) -> Graph:
    """Compiles a path, a file object, a sound, a melody or `text`. Faults raise `CompileError`."""
    checked = gather(options, CompileOptions)
    with errors_in_python_terms():
        graph = _compiled(source, text, checked, Disk(checked.limits)).graph
    return evolve(graph, diagnostics=in_python_terms(graph.diagnostics))


def render(
    source: Music | None = None, *, text: str | None = None, **options: Unpack[RenderOptions]
) -> Audio:
    """Renders a graph, or anything that `compile` takes."""
    checked = gather(options, RenderOptions)
    disk = Disk(checked.limits)
    with errors_in_python_terms():
        return audio_of(_compiled(source, text, checked, disk), checked, disk.seen)


def notes(
    source: Music | None = None, *, text: str | None = None, **options: Unpack[CompileOptions]
) -> list[PlayedNote]:
    """Lists the sounding notes of a score, a sound or a melody, in time order."""
    checked = gather(options, CompileOptions)
    with errors_in_python_terms():
        piece = _compiled(source, text, checked, Disk(checked.limits), "notes")
    if not piece.score:
        raise needs_score("`notes`", "a graph")
    warn_in_python(piece.report.diagnostics)
    return played_notes(piece.score)


def convert(
    source: Music | None = None,
    path: Path | Writable | None = None,
    *,
    text: str | None = None,
    format: str | None = None,
    **options: Unpack[ConvertOptions],
) -> None:
    """Writes anything that `render` takes to a path or a binary file object, in any format.

    The extension chooses, unless `format` is given. The piece's warnings become Python warnings.
    """
    if path is None:
        raise TypeError("give the `path` to write")
    save(partial(_compiled, source, text), path, format, *file_options(options, ConvertOptions))


def _compiled(
    source: Music | None, text: str | None, options: Options, disk: Disk, format: str = "wav"
) -> Compiled:
    if (source is None) == (text is None):
        raise TypeError("give either a source or `text=`")
    if text is not None:
        return build(job_for(Input("<text>", text), options, disk))
    if isinstance(source, str) and not (_FILE_NAME.fullmatch(source) or os.path.lexists(source)):
        hint = "if this is the score itself, give it as `text=`"
        raise failure("unreadable-input", f"no file is named {quote(source)}", hint)
    if isinstance(source, str | os.PathLike):
        return build(job_for(os.fspath(source), options, disk))
    if isinstance(source, Graph):
        refuse_score_options(options, "a graph")
        source = evolve(source, loop=source.loop or options.loop)
        verify(source, options.limits)
        return Compiled(source, None, Report())
    if isinstance(source, Sound | Melody):
        return source._compiled(options, disk, format)
    if is_readable(source):
        return build(job_for(_read(source, disk), options, disk))
    kinds = "a path, a binary file object, a Graph, a Sound or a Melody"
    raise TypeError(f"expected {kinds}, not {type(source).__name__}")


def _read(file: Readable, disk: Disk) -> Input:
    """Reads a score from a file object, whose name tells the notation as a path's would."""
    name, folder = name_of(file) or "<file>", folder_of(file)
    if folder:
        disk.remember(name)
    content = disk.drain(file.read, "text_bytes")
    return Input(name, content, folder, folder and os.path.realpath(name))
