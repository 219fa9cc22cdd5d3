"""Detects clipping, silence, and effects that are cut off by the end of the piece."""

import numpy as np
from attrs import evolve

from itmoc.ir.analysis import longest_tail
from itmoc.ir.declarations.effects import Eq, Filter, Limiter
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Process
from itmoc.ir.units import clock, frame
from itmoc.options import Options
from itmoc.pipeline import Compiled
from itmoc.runtime.meters.peak import Peak
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import Report
from itmoc.support.hints import advise, worded
from itmoc.support.wording import quote

SILENCE = 10 ** (-80 / 20)
_AUDIBLE = 10 ** (-60 / 20)
_FAR_TOO_LOUD = 10
_NEGLIGIBLE_TAIL = 0.025
"""The length in seconds of a tail, such as a flanger's, that nobody would miss."""


def warn_of_clipping(
    peak: Peak, report: Report, graph: Graph | None, *, start: float, stem: str | None = None
) -> None:
    if peak.clips:
        hint = worded(
            "add `master effect limiter end`, lower the velocities, or use `--normalize`",
            "use `normalize=True`, lower the level, or add `.limiter()` to a sound "
            "or `master effect limiter end` to a score",
        )
        if peak.level > _FAR_TOO_LOUD:
            hint = advise(
                "`volume` and `gain` are 1 at full level, not 100; if those are right, {}", hint
            )
        time = start + peak.frame / peak.rate
        what = f"the stem {quote(stem)}" if stem else "the sound"
        report.warning(
            "clipping",
            f"{what} clips: peak {peak.level:.2f} ({peak.decibels:+.1f} dBFS) at {clock(time)}",
            hint=(graph and why_a_limiter_is_no_cure(graph, bool(stem))) or hint,
        )


def why_a_limiter_is_no_cure(graph: Graph, is_stem: bool = False) -> str | None:
    """Explains clipping in a piece that has a limiter already, or in a stem."""
    effects = {i: node.effect for i, node in enumerate(graph.nodes) if isinstance(node, Process)}
    limiters = {i: effect for i, effect in effects.items() if isinstance(effect, Limiter)}
    index = len(graph.nodes) - 1
    while index not in limiters and len(inputs := graph.nodes[index].inputs) == 1:
        index = inputs[0]
    if index in limiters and limiters[index].ceiling > 1:
        return "the limiter's `ceiling` is over full scale: set it to -1dB"
    if index in limiters:
        return "an effect or a `volume` raises the level after the limiter: lower that"
    if is_stem:
        return "a stem has none of the effects of `master`: lower or limit its instrument"
    if limiters:
        return "each limiter holds only its own instrument, and the sum clips: limit the mix too"
    return None


def stays_under(level: float, signal: Signal) -> bool:
    """Tells whether a signal stays under a level. Rendering stops at the first louder block."""
    return all(np.abs(block).max(initial=0) < level for block in signal.blocks())


def is_silent(piece: Compiled, options: Options) -> bool:
    """Tells whether a piece whose output was silent has notes, and is silent as a whole too."""
    is_partial = options.solo or options.mute or options.is_excerpt
    whole = Signal.of_graph(piece.graph, options.quality)
    return piece.has_notes and (not is_partial or stays_under(SILENCE, whole))


def warn_of_silence(report: Report) -> None:
    message = "the piece has notes, but stays under -80 dBFS"
    report.warning("silent", message, hint="check the velocities, gains and envelope times")


def rings_past_its_end(graph: Graph, gain: float) -> bool:
    """Tells whether an effect other than a filter is still audible when the piece is over."""
    rate = graph.rate
    effects = [node.effect for node in graph.nodes if isinstance(node, Process)]
    if not any(effect.tail(rate) for effect in effects if not isinstance(effect, Filter | Eq)):
        return False
    longer = evolve(graph, frames=graph.frames + longest_tail(graph.nodes, rate))
    after = Signal.of_graph(longer).between(
        graph.frames + frame(_NEGLIGIBLE_TAIL, rate), longer.frames
    )
    return not stays_under(_AUDIBLE / gain, after)
