"""Detects clipping, silence, and effects that are cut off by the end of the piece."""

import numpy as np
from attrs import evolve

from itmoc.ir.analysis import longest_tail
from itmoc.ir.declarations.effects import Filter
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Process
from itmoc.ir.units import clock, frame
from itmoc.options import Options
from itmoc.pipeline import Compiled
from itmoc.runtime.meters.peak import Peak
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import Report
from itmoc.support.hints import advise, option, worded

SILENCE = 10 ** (-80 / 20)
_AUDIBLE = 10 ** (-60 / 20)
_FAR_TOO_LOUD = 10
_NEGLIGIBLE_TAIL = 0.025
"""The length in seconds of a tail, such as a flanger's, that nobody would miss."""


def warn_of_clipping(
    peak: Peak, report: Report, *, start: float = 0.0, what: str = "the sound"
) -> None:
    if peak.clips:
        limiter = worded("`master effect limiter end`", "a limiter")
        hint = advise("add {}, lower the velocities, or use {}", limiter, option("normalize", True))
        if peak.level > _FAR_TOO_LOUD:
            hint = advise(
                "`volume` and `gain` are 1 at full level, not 100; if those are right, {}", hint
            )
        time = start + peak.frame / peak.rate
        report.warning(
            "clipping",
            f"{what} clips: peak {peak.level:.2f} ({peak.decibels:+.1f} dBFS) at {clock(time)}",
            hint=hint,
        )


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
    if not any(effect.tail(rate) for effect in effects if not isinstance(effect, Filter)):
        return False
    longer = evolve(graph, frames=graph.frames + longest_tail(graph.nodes, rate))
    after = Signal.of_graph(longer).between(
        graph.frames + frame(_NEGLIGIBLE_TAIL, rate), longer.frames
    )
    return not stays_under(_AUDIBLE / gain, after)
