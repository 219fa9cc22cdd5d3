"""Kernels of the gains and delays. Each handles one channel, and sounds alike at any block size."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Movable, sampled
from itmoc.ir.declarations.effects import (
    Chorus,
    Comb,
    Delay,
    Echo,
    Flanger,
    Gain,
    Tremolo,
)
from itmoc.ir.sample import Frames
from itmoc.ir.units import frame
from itmoc.runtime.context import Context, Processor
from itmoc.runtime.dsp.delay_line import DelayLine
from itmoc.runtime.dsp.generators import Phasor, sine
from itmoc.runtime.dsp.modulated_delay import ModulatedDelay


def gain(effect: Gain, context: Context) -> Processor:
    return lambda block, start: block * sampled(effect.gain, start, block.shape[-1])


def tremolo(effect: Tremolo, context: Context) -> Processor:
    """Computes `y(t) = x(t) * (1 - depth + depth * sin(2 pi freq t))`."""
    phasor = Phasor(float(effect.freq), context.rate)

    def process(block: Frames, start: int) -> Frames:
        level = sine(phasor.phases(start, len(block)))
        depth = sampled(effect.depth, start, len(block))
        level *= depth
        level += 1 - depth
        level *= block
        return level

    return process


def delay(effect: Delay, context: Context) -> Processor:
    lateness = effect.tail(context.rate)
    line = DelayLine(lateness)

    def process(block: Frames, start: int) -> Frames:
        line.push(block)
        return line.tap(lateness, len(block))

    return process


def echo(effect: Echo, context: Context) -> Processor:
    """Computes `x(t)` plus `decay^k * x(t - k * delay)` for each repeat `k`."""
    repeats = range(1, effect.repeats + 1)
    taps = [(effect.lateness(k, context.rate), effect.decay**k) for k in repeats]
    # Quieter taps are inaudible, and their products would be subnormal.
    taps[1:] = [tap for tap in taps[1:] if abs(tap[1]) > 1e-12]
    line = DelayLine(taps[-1][0])

    def process(block: Frames, start: int) -> Frames:
        line.push(block)
        total = block
        for lateness, level in taps:
            if line.sounds(lateness, len(block)):
                repeat = line.tap(lateness, len(block), level)
                repeat += total
                total = repeat
        return total

    return _within(effect, process, context)


def flanger(effect: Flanger, context: Context) -> Processor:
    """Blends in `x(t - delay - sweep * (1 - cos(2 pi freq t)) / 2)`."""
    return _within(effect, _swept(effect, effect.sweep, [(effect.delay, -1 / 4)], context), context)


def chorus(effect: Chorus, context: Context) -> Processor:
    """Blends in three modulated delays, a third of a turn apart and a quarter between sides."""
    copies = [(delay, n / 3 + context.channel / 4) for n, delay in enumerate(effect.DELAYS)]
    return _swept(effect, effect.depth, copies, context)


def _swept(
    effect: Flanger | Chorus, depth: float, copies: list[tuple[float, float]], context: Context
) -> Processor:
    """Blends in the mean of some modulated delays, each given by its least time and its phase."""
    rate, line = context.rate, DelayLine(reach := effect.memory(context.rate))
    delays = [ModulatedDelay(t * rate, depth * rate, effect.freq / rate, at) for t, at in copies]

    def process(block: Frames, start: int) -> Frames:
        line.push(block)
        recent = line.tap(0, reach + len(block), 1 / len(delays))
        wet = reduce(np.add, (each.read(recent, start, len(block)) for each in delays))
        return blend(block, wet, effect.mix, start)

    return process


def blend(dry: Frames, wet: NDArray[Any], mix: Movable, start: int) -> Frames:
    """Gives `(1 - mix) * dry + mix * wet`, for a block that begins on the frame `start`."""
    if mix == 1:
        return np.asarray(wet, np.float32)
    share = sampled(mix, start, dry.shape[-1])
    return np.asarray((1 - share) * dry + share * wet, np.float32)


def _within(effect: Echo | Flanger, inner: Processor, context: Context) -> Processor:
    """Feeds the effect only the input from `start` to `stop`, and passes the rest unchanged."""
    if effect.start == 0 and effect.stop is None:
        return inner
    first = frame(effect.start, context.rate)
    stop = None if effect.stop is None else frame(effect.stop, context.rate)

    def process(block: Frames, start: int) -> Frames:
        stretch = slice(max(first - start, 0), None if stop is None else max(stop - start, 0))
        fed = np.zeros_like(block)
        fed[stretch] = block[stretch]
        return inner(fed, start) + (block - fed)

    return process


def comb(effect: Comb, context: Context) -> Processor:
    """Computes `y(t) = x(t) + y(t - period)`, in a ring buffer of one period."""
    ring = np.zeros(effect.period, np.float32)

    def process(block: Frames, start: int) -> Frames:
        frames = np.empty_like(block)
        for lap in range(-(start % len(ring)), len(block), len(ring)):
            here = slice(max(lap, 0), min(lap + len(ring), len(block)))
            sums = ring[here.start - lap : here.stop - lap]
            frames[here] = np.add(sums, block[here], sums)
        return frames

    return process
