"""From a compiled piece, or a tree of sounds, to `Audio`."""

import os
from collections.abc import Iterable

from itmoc.compiler.frontends.sounds.lowering import lower_tree
from itmoc.compiler.frontends.sounds.tree import Tree
from itmoc.ir.declarations.base import values_of
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Source
from itmoc.ir.units import DEFAULT_RATE
from itmoc.library.audio import Audio
from itmoc.options import Options
from itmoc.output.listening import SILENCE, is_silent, stays_under, warn_of_silence
from itmoc.output.mixdown import excerpt, soloed
from itmoc.pipeline import Compiled, finish, refuse_score_options
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import Report


def compile_tree(tree: Tree, options: Options) -> Compiled:
    refuse_score_options(options, "a sound", but=("--rate", "--tail"))
    graph = lower_tree(tree, options.rate or DEFAULT_RATE, options.limits)
    return finish(graph, None, options, Report())


def audio_of(piece: Compiled, options: Options, read: Iterable[str] = ()) -> Audio:
    """`read` is the files that it came from, which `save` will not write over."""
    graph, report = piece.graph, Report(piece.report.file)
    signal = excerpt(Signal.of_graph(soloed(graph, options), options.quality), options)
    samples = signal.to_array()
    if stays_under(SILENCE, Signal.of_array(samples, graph.rate)) and is_silent(piece, options):
        warn_of_silence(report)
    inputs = {*map(os.path.abspath, read), *_sample_paths(graph)}
    diagnostics = graph.diagnostics + report.diagnostics
    return Audio(samples, graph.rate, diagnostics=diagnostics, _inputs=tuple(inputs))


def _sample_paths(graph: Graph) -> list[str]:
    waves = {id(node.wave): node.wave for node in graph.nodes if isinstance(node, Source)}
    values = (pair for wave in waves.values() for pair in values_of(wave))
    return [
        value.path or value.written for spec, value in values if spec.kind == "sample" and value
    ]
