"""The functions `itmoc.compile` and `itmoc.render`."""

import os
from typing import TypeAlias, Unpack

from attrs import evolve

from itmoc.compiler.session import Input
from itmoc.files.inputs import Disk
from itmoc.ir.graph import Graph
from itmoc.ir.verify import verify
from itmoc.library.audio import Audio
from itmoc.library.diagnostics import errors_in_python_terms, in_python_terms
from itmoc.library.melody import Melody
from itmoc.library.rendering import audio_of, compile_tree
from itmoc.library.sound import Sound
from itmoc.options import CompileOptions, Options, Path, RenderOptions, gather
from itmoc.pipeline import Compiled, build, job_for, refuse_score_options
from itmoc.support.diagnostics import Report

Music: TypeAlias = Path | Graph | Sound | Melody


def compile(
    source: Music | None = None, *, text: str | None = None, **options: Unpack[CompileOptions]
) -> Graph:
    """Compiles a file, a sound, a melody or `text`. Faults raise `CompileError`."""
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


def _compiled(source: Music | None, text: str | None, options: Options, disk: Disk) -> Compiled:
    if (source is None) == (text is None):
        raise TypeError("give either a source or `text=`")
    if text is not None:
        return build(job_for(Input("<text>", text), options, disk))
    if isinstance(source, str | os.PathLike):
        return build(job_for(os.fspath(source), options, disk))
    if isinstance(source, Graph):
        refuse_score_options(options, "a graph")
        source = evolve(source, loop=source.loop or options.loop)
        verify(source, options.limits)
        return Compiled(source, None, Report())
    if isinstance(source, Melody):
        options = evolve(options, notation="melo", bpm=options.bpm or source.tempo)
        return build(job_for(Input("<melody>", source.score), options, disk))
    if isinstance(source, Sound):
        return compile_tree(source._tree, options, disk)
    raise TypeError(f"expected a path, a Graph, a Sound or a Melody, not {type(source).__name__}")
