"""Renders a compiled piece, or a tree of sounds, to `Audio` or to a file."""

import os
from collections.abc import Callable, Iterable

from attrs import evolve

from itmoc.backends import BACKENDS
from itmoc.compiler.sounds.lowering import lower_submixes, submixes_of
from itmoc.compiler.sounds.tree import Tree
from itmoc.files.inputs import Disk
from itmoc.ir.declarations.base import values_of
from itmoc.ir.declarations.effects import Convolve
from itmoc.ir.graph import Graph, Tags
from itmoc.ir.nodes import Process, Source, Zones
from itmoc.ir.sample import Sample
from itmoc.library.audio import Audio, overlaid
from itmoc.library.diagnostics import errors_in_python_terms, in_python_terms, warn_in_python
from itmoc.library.streams import Writable, folder_of, name_of, opened_for_writing
from itmoc.library.tape import with_tapes_recorded
from itmoc.options import Options, Path, bad_option
from itmoc.output.export import Export, check_format, format_of
from itmoc.output.listening import (
    SILENCE,
    is_silent,
    stays_under,
    warn_of_silence,
    why_a_limiter_is_no_cure,
)
from itmoc.pipeline import Compiled, finish, refuse_score_options, session_for
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import Report

_FOR_SOUNDS = ("rate", "tail", "patches", "soundfont")


def compile_tree(tree: Tree, options: Options, disk: Disk, format: str = "wav") -> Compiled:
    """Compiles a tree of sounds. The result has a Score only if the `format` needs one."""
    refuse_score_options(options, "a sound", but=_FOR_SOUNDS)
    if format == "loops":
        message = "ITMO Loops cannot hold a sound's nested effects"
        raise bad_option(message, "save `.json` or `.mid`")
    with Report(None, options.limits.diagnostics) as report:
        session = session_for(options, disk, report)

        def signal_of(part: Tree) -> Signal:
            graph = lower_submixes(submixes_of(part, session), session, loop=False)
            graph = finish(graph, None, evolve(options, loop=False), report).graph
            for path in _sample_paths(graph):
                disk.remember(path)
            return Signal.of_graph(graph, options.quality)

        tree = with_tapes_recorded(tree, signal_of, options.limits)
        submixes, score = submixes_of(tree, session), None
        if BACKENDS[format].needs_score:
            from itmoc.compiler.sounds.scoring import score_of

            score, lost = score_of(submixes, session)
            if lost and format == "midi":
                report.warning("left-out-of-midi", f"MIDI cannot hold {', '.join(lost)}")
        return finish(lower_submixes(submixes, session, loop=options.loop), score, options, report)


def save(
    compile: Callable[[Options, Disk, str], Compiled],
    output: Path | Writable,
    format: str | None,
    options: Options,
    tags: Tags,
) -> None:
    """Writes the piece that `compile` gives. It streams, so any length takes little memory."""
    name, disk = name_of(output), Disk(options.limits)
    with errors_in_python_terms():
        check_format(format := format or format_of(name), options)
        piece = compile(options, disk, format)
        piece = piece._replace(graph=evolve(piece.graph, tags=overlaid(tags, piece.graph.tags)))
        inputs = [*disk.seen, *_sample_paths(piece.graph)]
        with piece.report, opened_for_writing(output, inputs) as file:
            Export(piece, options).write(format, file, folder_of(output))
    warn_in_python(piece.report.diagnostics)


def audio_of(piece: Compiled, options: Options, read: Iterable[str] = ()) -> Audio:
    """Renders a piece to `Audio`, whose `save` will not write over the files that were `read`."""
    graph, report, export = piece.graph, Report(piece.report.file), Export(piece, options)
    samples = export.signal().to_array()
    if stays_under(SILENCE, Signal.of_array(samples, graph.rate)) and is_silent(piece, options):
        warn_of_silence(report)
    return Audio(
        samples,
        graph.rate,
        diagnostics=in_python_terms(graph.diagnostics + report.diagnostics),
        _inputs=tuple({*map(os.path.abspath, read), *_sample_paths(graph)}),
        _tags=graph.tags,
        _loop=export.loop,
        _clipping_hint=why_a_limiter_is_no_cure(graph),
    )


def _sample_paths(graph: Graph) -> set[str]:
    waves = {id(node.wave): node.wave for node in graph.nodes if isinstance(node, Source)}
    values = [value for wave in waves.values() for _, value in values_of(wave)]
    values += (z.sample for node in graph.nodes if isinstance(node, Zones) for z in node.zones)
    effects = (node.effect for node in graph.nodes if isinstance(node, Process))
    values += (side for effect in effects if isinstance(effect, Convolve) for side in effect.file)
    return {value.path or value.written for value in values if isinstance(value, Sample)}
