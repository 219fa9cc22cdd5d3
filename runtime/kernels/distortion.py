"""Kernels of the effects that distort: `overdrive`, `saturate` and `crush`."""

import math

import numpy as np

from itmoc.ir.curve import sampled
from itmoc.ir.declarations.effects import Crush, Overdrive, Saturate
from itmoc.ir.sample import Frames
from itmoc.runtime.context import Context, Processor
from itmoc.runtime.dsp.oversampling import oversampled
from itmoc.runtime.kernels.effects import blend

_OVERSAMPLED_RATE = 176_400
"""The rate that `saturate` tries to reach, by a factor of 2, 4, 8 or 16."""
_SLACK = 1e-5
"""The fraction of a frame by which a hold may start early, so that rounding never makes it late."""


def overdrive(effect: Overdrive, context: Context) -> Processor:
    def process(block: Frames, start: int) -> Frames:
        driven: Frames = block * sampled(effect.drive, start, len(block))
        return driven.clip(-effect.threshold, effect.threshold, out=driven)

    return process


def saturate(effect: Saturate, context: Context) -> Processor:
    """Blends in `tanh(drive * x)`, oversampled. It looks ahead by the delay of its filters."""
    margin = effect.lookahead(context.rate)
    factor = next((n for n in (2, 4, 8) if n * context.rate >= _OVERSAMPLED_RATE), 16)
    past = np.zeros(margin, np.float32)

    def process(block: Frames, start: int) -> Frames:
        nonlocal past
        count = len(block) - margin
        driven = np.append(past, block * sampled(effect.drive, start, len(block)))
        past = driven[count : count + margin]
        return blend(block[:count], oversampled(np.tanh, driven, factor, margin), effect.mix, start)

    return process


def crush(effect: Crush, context: Context) -> Processor:
    """Samples and holds the input, and rounds it to a multiple of `2^(1 - bits)`."""
    steps = math.ldexp(1, effect.bits - 1)
    held = np.zeros(1, np.float32)

    def process(block: Frames, start: int) -> Frames:
        nonlocal held
        if effect.rate is not None and effect.rate < context.rate:
            frames = np.arange(start - 1, start + len(block)) + _SLACK
            is_taken = np.diff(np.floor(frames * (effect.rate / context.rate))) > 0
            block = np.append(held, block[is_taken])[is_taken.cumsum()]
            held = block[-1:]
        rounded: Frames = np.rint(block * steps) / steps
        return rounded

    return process
