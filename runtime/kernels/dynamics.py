"""Kernels of the limiter and the compressor. Each takes all channels, and gives them one gain."""

import math

import numpy as np

from itmoc.ir.declarations.effects import Compressor, Limiter
from itmoc.ir.sample import Frames
from itmoc.ir.units import frame
from itmoc.runtime.context import Context, Processor
from itmoc.runtime.dsp.followers import highest_of, mean_of, recovering


def limiter(effect: Limiter, context: Context) -> Processor:
    """Makes a look-ahead limiter. A frame needs the cut `1 - ceiling / peak`, which decays.

    The cut that is made is the mean, over the last 5 ms, of the highest cut in the next 5 ms. Every
    term of that mean has seen this frame, so it is enough, and it comes in as a straight line.
    """
    ahead, ceiling = effect.lookahead(context.rate), np.float32(effect.ceiling)
    if float(ceiling) > effect.ceiling:
        ceiling = np.nextafter(ceiling, np.float32(0))
    past = np.zeros(ahead + 1)

    def process(block: Frames, start: int) -> Frames:
        nonlocal past
        count, peaks = block.shape[1] - ahead, np.abs(block).max(axis=0)
        if peaks.max() <= ceiling and not past.any():
            return block[:, :count]
        needed = 1 - ceiling / np.maximum(peaks, ceiling, dtype=np.float64)
        cuts = np.append(
            past, recovering(needed, past[-1], effect.release * context.rate, effect.SLACK)
        )
        past = cuts[count : count + ahead + 1]
        made = mean_of(highest_of(cuts[1:], ahead + 1), ahead + 1)
        limited: Frames = block[:, :count] * (1 - made).astype(np.float32)
        return limited.clip(-ceiling, ceiling, out=limited)  # Only rounding is left to clip.

    return process


def compressor(effect: Compressor, context: Context) -> Processor:
    """Makes a compressor, whose cut in dB follows the last 25 ms of peaks, over the attack."""
    hold, attack = (frame(time, context.rate) for time in (effect.HOLD, effect.attack))
    past_peaks, past_cuts = np.zeros(hold, np.float32), np.zeros(attack + 1)
    slope = 20 * (1 - 1 / effect.ratio)

    def process(block: Frames, start: int) -> Frames:
        nonlocal past_peaks, past_cuts
        count = block.shape[1]
        peaks = np.append(past_peaks, np.abs(block).max(axis=0))
        over = np.maximum(highest_of(peaks, hold + 1) / effect.threshold, 1)
        needed = np.minimum(slope * np.log10(over), effect.DEEPEST)
        followed = recovering(needed, past_cuts[-1], effect.release * context.rate, effect.SLACK)
        cuts = np.append(past_cuts, followed)
        past_peaks, past_cuts = peaks[count:], cuts[count:]
        gains = np.exp(mean_of(cuts[1:], attack + 1) * (-math.log(10) / 20))
        return block * gains.astype(np.float32)

    return process
