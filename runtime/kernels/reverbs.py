"""Kernels of the effects that convolve with an impulse response: `reverb`, `room`, `convolve`."""

import math

import numpy as np

from itmoc.ir.declarations.effects import Convolve, Reverb, Room
from itmoc.ir.sample import Frames, Sample
from itmoc.ir.units import frame
from itmoc.runtime.context import Context, Processor
from itmoc.runtime.dsp.convolver import Convolver
from itmoc.runtime.dsp.delay_line import DelayLine
from itmoc.runtime.dsp.generators import white
from itmoc.runtime.dsp.room import room_responses
from itmoc.runtime.kernels.effects import blend


def reverb(effect: Reverb, context: Context) -> Processor:
    """Convolves with `noise(i) * 0.001^(i / size)`, scaled to unit energy.

    Each channel has its own noise, which gives width.
    """
    lateness = frame(effect.delay, context.rate)
    size = max(1, effect.tail(context.rate) - lateness)
    response = white(context.channel)(size)
    response *= np.exp(np.arange(size, dtype=np.float32) * (math.log(1e-3) / size))
    line, convolver = DelayLine(lateness), Convolver(_normalised(response), context.block)

    def process(block: Frames, start: int) -> Frames:
        line.push(block)
        return blend(block, convolver(line.tap(lateness, len(block))), effect.mix, start)

    return process


def room(effect: Room, context: Context) -> Processor:
    """Convolves the mean of both channels with a synthesised response for each side."""
    lateness = frame(effect.delay, context.rate)
    size = effect.tail(context.rate) - lateness
    sides = [_normalised(side) for side in room_responses(size, effect.damping, context.rate)]
    line, convolver = DelayLine(lateness), Convolver(np.stack(sides), context.block)

    def process(block: Frames, start: int) -> Frames:
        line.push(block[0] + block[1])
        return blend(block, convolver(line.tap(lateness, block.shape[1], 0.5)), effect.mix, start)

    return process


def convolve(effect: Convolve, context: Context) -> Processor:
    """Convolves a channel with its own side of a recording, or with the only one."""
    size, peak = effect.tail(context.rate), max(np.abs(side.data).max() for side in effect.file)
    sides = _normalised(np.stack([_fitted(side, peak, size, context.rate) for side in effect.file]))
    convolver = Convolver(sides[context.channel % len(sides)], context.block)
    return lambda block, start: blend(block, convolver(block), effect.mix, start)


def _fitted(sample: Sample, peak: float, size: int, rate: int) -> Frames:
    """Gives `size` frames of a sample at `rate`, divided by `peak` so that none can overflow."""
    frames: Frames = sample.data / peak
    if sample.rate != rate:
        import soxr

        # Some silence is appended, so that resampling does not round the last frame away.
        silence = math.ceil(sample.rate / rate)
        frames = soxr.resample(np.pad(frames, (0, silence)), sample.rate, rate)[:size]
    return np.pad(frames, (0, size - len(frames)))


def _normalised(response: Frames) -> Frames:
    """Scales an impulse response so that its channels have a mean energy of 1."""
    energy = np.square(response).sum(axis=-1, dtype=np.float64).mean()
    return response * (1 / math.sqrt(energy)) if energy else response
