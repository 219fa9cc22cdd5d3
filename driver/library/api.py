"""`itmoc.compile` and `itmoc.render`."""

import os
from typing import TYPE_CHECKING, TypeAlias, Unpack

from itmoc.files.inputs import Disk, Input
from itmoc.ir.declarations.base import values_of
from itmoc.ir.graph import Graph, Source
from itmoc.ir.units import DEFAULT_RATE
from itmoc.ir.verify import verify
from itmoc.library.audio import Audio
from itmoc.options import CompileOptions, Options, Path, RenderOptions, gather
from itmoc.output.mixdown import excerpt, solo
from itmoc.pipeline import build, finish, job_for, refuse_score_options
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import Report

if TYPE_CHECKING:
    from itmoc.library.melody import Melody
    from itmoc.library.sound import Sound

Music: TypeAlias = "Path | Graph | Sound | Melody"


def compile(
    source: "Music | None" = None, *, text: str | None = None, **options: Unpack[CompileOptions]
) -> Graph:
    """Compiles a file, a sound, a melody or `text`. Faults raise `CompileError`."""
    checked = gather(options, CompileOptions)
    return _graph(source, text, checked, Disk(checked.limits))


def render(
    source: "Music | None" = None, *, text: str | None = None, **options: Unpack[RenderOptions]
) -> Audio:
    """Renders a graph, or anything that `compile` takes."""
    checked = gather(options, RenderOptions)
    disk = Disk(checked.limits)
    graph = _graph(source, text, checked, disk)
    signal = excerpt(Signal.of_graph(solo(graph, checked.solo), checked.quality), checked)
    inputs = {*map(os.path.abspath, disk.seen), *_sample_paths(graph)}
    return Audio(
        signal.to_array(), graph.rate, diagnostics=graph.diagnostics, _inputs=tuple(inputs)
    )


def _graph(source: "Music | None", text: str | None, options: Options, disk: Disk) -> Graph:
    if (source is None) == (text is None):
        raise TypeError("give either a source or `text=`")
    if text is not None:
        return build(job_for(Input("<text>", text), options, disk)).graph
    if isinstance(source, str | os.PathLike):
        return build(job_for(os.fspath(source), options, disk)).graph
    if isinstance(source, Graph):
        refuse_score_options(options, "a graph")
        verify(source, options.limits)
        return source

    from itmoc.compiler.frontends.sounds import lower_tree
    from itmoc.library.melody import Melody
    from itmoc.library.sound import Sound

    if isinstance(source, Melody):
        options = options._replace(notation="melo", bpm=options.bpm or source.tempo)
        return build(job_for(Input("<melody>", source.score), options, disk)).graph
    if isinstance(source, Sound):
        refuse_score_options(options, "a sound", but=("rate", "tail"))
        return finish(
            lower_tree(source._tree, options.rate or DEFAULT_RATE, options.limits),
            options,
            Report(),
        )
    raise TypeError(f"expected a path, a Graph, a Sound or a Melody, not {type(source).__name__}")


def _sample_paths(graph: Graph) -> list[str]:
    waves = {id(node.wave): node.wave for node in graph.nodes if isinstance(node, Source)}
    values = (pair for wave in waves.values() for pair in values_of(wave))
    return [
        value.path or value.written for spec, value in values if spec.kind == "sample" and value
    ]
