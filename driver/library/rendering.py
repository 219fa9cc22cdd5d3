"""Renders a compiled piece, or a tree of sounds, to `Audio` or to a file."""

import os
from collections.abc import Iterable

from attrs import evolve

from itmoc.backends import BACKENDS
from itmoc.compiler.sounds.lowering import lower_submixes, submixes_of
from itmoc.compiler.sounds.tree import Tree
from itmoc.files.inputs import Disk
from itmoc.files.outputs import Staging, protect
from itmoc.ir.declarations.base import values_of
from itmoc.ir.declarations.effects import Convolve
from itmoc.ir.graph import Graph, Tags
from itmoc.ir.nodes import Process, Source, Zones
from itmoc.ir.sample import Sample
from itmoc.library.audio import Audio
from itmoc.library.diagnostics import in_python_terms, warn_in_python
from itmoc.options import Options, bad_option
from itmoc.output.export import Export, check_format
from itmoc.output.listening import SILENCE, is_silent, stays_under, warn_of_silence
from itmoc.pipeline import Compiled, finish, refuse_score_options, session_for
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import Report

_FOR_SOUNDS = ("--rate", "--tail", "--patches", "--soundfont")


def compile_tree(tree: Tree, options: Options, disk: Disk, format: str = "wav") -> Compiled:
    """Compiles a tree of sounds. The result has a Score only if the `format` needs one."""
    refuse_score_options(options, "a sound", but=_FOR_SOUNDS)
    with Report(None, options.limits.diagnostics) as report:
        session = session_for(options, disk, report)
        submixes, score = submixes_of(tree, session), None
        if BACKENDS[format].needs_score:
            from itmoc.compiler.sounds.scoring import score_of

            score, lost = score_of(submixes, session)
            if lost and format == "midi":
                report.warning("left-out-of-midi", f"MIDI cannot hold {', '.join(lost)}")
        return finish(lower_submixes(submixes, session, loop=options.loop), score, options, report)


def save_tree(tree: Tree, path: str, format: str, options: Options, tags: Tags) -> None:
    """Writes a tree of sounds to a file. It streams, so any length takes little memory."""
    check_format(format, options)
    if format == "loops":
        raise bad_option(
            "ITMO Loops cannot hold a sound's nested effects", "save `.json` or `.mid`"
        )
    disk = Disk(options.limits)
    piece = compile_tree(tree, options, disk, format)
    piece = piece._replace(graph=evolve(piece.graph, tags=tags))
    protect([*disk.seen, *_sample_paths(piece.graph)], [path])
    with piece.report, Staging() as staging, staging.open(path) as file:
        Export(piece, options).write(format, file, os.path.dirname(os.path.abspath(path)))
    warn_in_python(piece.report.diagnostics, depth=2)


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
    )


def _sample_paths(graph: Graph) -> set[str]:
    waves = {id(node.wave): node.wave for node in graph.nodes if isinstance(node, Source)}
    values = [value for wave in waves.values() for _, value in values_of(wave)]
    values += (z.sample for node in graph.nodes if isinstance(node, Zones) for z in node.zones)
    effects = (node.effect for node in graph.nodes if isinstance(node, Process))
    values += (side for effect in effects if isinstance(effect, Convolve) for side in effect.file)
    return {value.path or value.written for value in values if isinstance(value, Sample)}
