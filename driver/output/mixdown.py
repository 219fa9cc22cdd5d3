"""Applies the options that choose what is heard: solo, mute, start, end and the level."""

import math
from collections.abc import Iterable

from itmoc.ir.graph import Graph, tracks
from itmoc.ir.soloing import with_tracks
from itmoc.ir.units import frame
from itmoc.options import Options, bad_option
from itmoc.runtime.meters.peak import Peak
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import Report
from itmoc.support.hints import advise, worded
from itmoc.support.spelling import closest
from itmoc.support.wording import choices, quote

_NORMAL_PEAK = 10 ** (-1 / 20)


def unmuted(names: Iterable[str], options: Options) -> set[str]:
    """Returns the names of the instruments that are heard, after `solo` and `mute`."""
    return set(options.solo or names).difference(options.mute)


def soloed(graph: Graph, options: Options) -> Graph:
    """Silences every track that `solo` and `mute` leave out."""
    if not (options.solo or options.mute):
        return graph
    found = tracks(graph)
    for name in (*options.solo, *options.mute):
        if name not in found:
            hint = f"use {choices(found)}" if found else None
            if meant := closest(name, found):
                hint = f"did you mean {quote(meant)}?"
            raise bad_option(f"no instrument named {quote(name)} plays in this piece", hint)
    return with_tracks(graph, options.solo, options.mute)


def excerpt(signal: Signal, options: Options) -> Signal:
    if not options.is_excerpt:
        return signal
    first = frame(options.start or 0, signal.rate)
    if first and first >= signal.frames:
        raise bad_option(f"`start` is past the end of the piece, {signal.frames / signal.rate:g} s")
    stop = signal.frames if options.end is None else frame(options.end, signal.rate)
    return signal.between(first, min(stop, signal.frames))


def level_gain(signal: Signal, options: Options, report: Report) -> float:
    """Returns the gain that `normalize` or `lufs` asks for, rendering the signal to measure it."""
    if not options.normalize and options.lufs is None:
        return 1.0
    peak = Peak(signal.rate)
    signal = signal.watched(peak)
    if options.lufs is None:
        for _ in signal.blocks():
            pass
        return _NORMAL_PEAK / peak.level if peak.level > 1e-30 else 1.0

    from itmoc.runtime.meters.loudness import LOWEST_RATE, integrated_loudness

    if signal.rate < LOWEST_RATE:
        raise bad_option(f"loudness cannot be measured at a rate below {LOWEST_RATE} Hz")
    loudness = integrated_loudness(signal)
    if loudness is None:
        report.warning(
            "loudness-not-reached", "the piece is too quiet to measure, and is left as it is"
        )
        return 1.0
    gain = math.pow(10, (options.lufs - loudness) / 20)
    if gain * peak.level <= 1:
        return gain
    in_score = "`master effect limiter ceiling=-6dB end`"
    limiter = worded(in_score, f"`.limiter(0.5)` on a sound, or {in_score} in a score")
    report.warning(
        "loudness-not-reached",
        f"the peak leaves no room for {options.lufs:g} LUFS, "
        f"so the piece is set to {loudness - peak.decibels:.1f} LUFS, just short of clipping",
        hint=advise("ask for less, or hold the peaks down: {}", limiter),
    )
    return 1 / peak.level
