"""The sampler's kernel: linear interpolation, or at high quality a band-limited one.

Frame `i` of a note is the sample at `p = i * step`, which is `x[k] + (p - k) * (x[k + 1] - x[k])`
with `k = floor(p)`. Positions are fixed-point integers, so `k` and `p - k` are the two halves of
one number, and the differences are worked out once for the whole sample.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.declarations.waves import Sampler
from itmoc.ir.sample import Frames
from itmoc.runtime.context import CHUNK, Context, Reader
from itmoc.runtime.dsp.generators import progression
from itmoc.runtime.dsp.warp import Tuner, Warp

_ONE = 1 << 32
"""Positions within a chunk are fixed-point numbers with 32 bits on each side."""
_UNROLLED = 4 * CHUNK
"""Frames of the loop laid out past its end, so that most chunks never have to wrap."""
_FASTEST = float((1 << 30) // CHUNK)
"""Sixteen octaves up: the largest step that such a position can hold."""
_SOXR_STEPS = (1 / 256, 256)
"""Eight octaves each way. Past them soxr's buffers grow without bound, for no audible gain."""


class _Buffer:
    """A sample as it is played: the loop repeats after it, or silence follows."""

    def __init__(self, wave: Sampler) -> None:
        data = wave.sample.data
        self.first, self.period = len(data), 1
        after = np.zeros(CHUNK + 1, np.float32)
        if wave.loop:
            self.first, last = wave.loop[0], min(wave.loop[1], len(data) - 1)
            self.period = last - self.first + 1
            loop = data[self.first : last + 1]
            after = np.tile(loop, _UNROLLED // self.period + 1)[:_UNROLLED]
            data = data[: last + 1]
        self.frames = np.concatenate([data, after])
        self.slope = np.diff(self.frames)
        self.slope *= 1 / _ONE

    def wrapped(self, index: int) -> int:
        return index if index < self.first else self.first + (index - self.first) % self.period

    def interpolating(self, step: float) -> Reader:
        """Serves at most a `CHUNK` a call, so the rounding of the step never adds up."""
        step = min(step, _FASTEST)
        stride = round(step * _ONE)

        def read(start: int, count: int) -> Frames:
            whole, fraction = divmod(start * step, 1)
            first = self.wrapped(int(whole)) * _ONE + round(fraction * _ONE)
            position = progression(first, stride, count).view(np.int64)
            frames = position.astype(np.uint32).astype(np.float32)
            position >>= 32
            return self._between(position, frames)

        def read_as_recorded(start: int, count: int) -> Frames:
            first = self.wrapped(start)
            return self.frames[first : first + count]

        return read_as_recorded if step == 1 else read

    def gliding(self, step: float, warp: Warp) -> Reader:
        def read(start: int, count: int) -> Frames:
            positions = np.minimum(warp.advance(start, count).time * step, 2.0**62)
            whole = np.floor(positions)
            fractions = (positions - whole).astype(np.float32) * _ONE
            return self._between(whole.astype(np.int64), fractions)

        return read

    def gliding_finely(self, step: float, warp: Warp) -> Reader:
        """soxr cannot follow a speed that changes on every frame."""

        from itmoc.runtime.dsp.sinc import interpolate

        def signal(indices: NDArray[np.int64]) -> Frames:
            frames: Frames = self.frames.take(self._held(indices), mode="clip") * (indices >= 0)
            return frames

        def read(start: int, count: int) -> Frames:
            time, speed = warp.advance(start, count)
            return interpolate(signal, time * step, speed * step)

        return read

    def _between(self, indices: NDArray[np.int64], fractions: Frames) -> Frames:
        """`fractions` are out of `_ONE`, and become the result."""
        indices = self._held(indices)
        fractions *= self.slope.take(indices, mode="wrap")
        fractions += self.frames.take(indices, mode="wrap")
        return fractions

    def _held(self, indices: NDArray[np.int64]) -> NDArray[np.int64]:
        """Rising indices, taken back round the loop if they run past the buffer."""
        if indices[-1] < len(self.slope):
            return indices
        looped = self.first + (indices - self.first) % self.period
        return np.where(indices < self.first, indices, looped)

    def resampling(self, step: float) -> Reader:
        """Streams the unending loop through one filter, so that the loop has no seam."""
        import soxr

        stream = soxr.ResampleStream(step, 1, 1, quality="HQ")
        pieces = self._pieces(min(CHUNK, max(64, int(CHUNK * step / 2))))
        ready: Frames = np.empty(0, np.float32)

        def read(start: int, count: int) -> Frames:
            nonlocal ready
            while len(ready) < count:
                ready = np.concatenate([ready, stream.resample_chunk(next(pieces))])
            frames, ready = ready[:count], ready[count:]
            return frames

        return read

    def _pieces(self, size: int) -> Iterator[Frames]:
        index = 0
        while True:
            yield self.frames[index : index + size]
            index = self.wrapped(index + size)


def sampler_wave(wave: Sampler, context: Context) -> Tuner:
    buffer = _Buffer(wave)

    def tune(frequency: float, warp: Warp | None) -> Reader:
        step = wave.step(frequency, context.rate)
        if warp:
            fastest = step * 2 ** (warp.motion.span()[1] / 12)
            fine = context.quality == "high" and fastest <= _SOXR_STEPS[1]
            return buffer.gliding_finely(step, warp) if fine else buffer.gliding(step, warp)
        if context.quality == "high" and step != 1 and _SOXR_STEPS[0] <= step <= _SOXR_STEPS[1]:
            return buffer.resampling(step)
        return buffer.interpolating(step)

    return tune
