"""What a careful listener would point out: clipping, silence, and an ending that is cut off."""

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
_STILL_HEARD = 10 ** (-60 / 20)
_FAR_TOO_LOUD = 10
_GRACE = 0.025
"""In seconds. Whatever has stopped by then, such as a flanger's delay, is not missed."""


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
    """Stops at the first block that does not, which in most music is the first of all."""
    return all(np.abs(block).max(initial=0) < level for block in signal.blocks())


def is_silent(piece: Compiled, options: Options) -> bool:
    """For a piece whose output was silent. If that was only a part, the whole is heard out."""
    in_part = options.solo or options.mute or options.is_excerpt
    whole = Signal.of_graph(piece.graph, options.quality)
    return piece.has_notes and (not in_part or stays_under(SILENCE, whole))


def warn_of_silence(report: Report) -> None:
    message = "the piece has notes, but stays under -80 dBFS"
    report.warning("silent", message, hint="check the velocities, gains and envelope times")


def rings_past_its_end(graph: Graph, gain: float) -> bool:
    """Whether an effect other than a filter can still be heard when the piece is over."""
    rate = graph.rate
    effects = [node.effect for node in graph.nodes if isinstance(node, Process)]
    if not any(effect.tail(rate) for effect in effects if not isinstance(effect, Filter)):
        return False
    longer = evolve(graph, frames=graph.frames + longest_tail(graph.nodes, rate))
    after = Signal.of_graph(longer).between(graph.frames + frame(_GRACE, rate), longer.frames)
    return not stays_under(_STILL_HEARD / gain, after)
