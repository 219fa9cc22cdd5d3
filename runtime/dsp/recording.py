"""Reads a sample at any speed. The `sampler` type and the zones of banks both play through this."""

from collections.abc import Callable, Iterator
from itertools import count as counting
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Values
from itmoc.ir.sample import Frames
from itmoc.runtime.context import CHUNK, Reader
from itmoc.runtime.dsp.generators import progression
from itmoc.runtime.dsp.warp import Warp

FRACTION_BITS = 32
ONE = 1 << FRACTION_BITS
"""One frame of a sample, as a fixed-point position."""
Positions: TypeAlias = NDArray[np.int64]
_FURTHEST = 1 << 30
"""The most frames of a sample that the positions of one chunk can span: 16 octaves up."""


class Recording(NamedTuple):
    """A sample as an endless signal: its last `period` frames repeat, or else silence follows."""

    data: Frames
    period: int = 0

    def wrapped(self, index: int) -> int:
        """Maps an index that has run past the end of the loop back to its place in `data`."""
        past = index - len(self.data)
        return (
            len(self.data) - self.period + past % self.period
            if self.period and past >= 0
            else index
        )

    def stretch(self, first: int, count: int) -> Frames:
        """Gives consecutive frames, which must not be changed. Any before frame 0 are silent."""
        first, data = self.wrapped(first), self.data
        if 0 <= first <= len(data) - count:
            return np.ascontiguousarray(data[first : first + count])
        frames = np.zeros(count, np.float32)
        own, lead = data[max(first, 0) : max(first + count, 0)], min(max(-first, 0), count)
        frames[lead : lead + len(own)] = own
        if self.period:
            rest, loop = frames[lead + len(own) :], data[-self.period :]
            laps, left = divmod(len(rest), self.period)
            rest[: len(rest) - left].reshape(laps, self.period)[:] = loop
            rest[len(rest) - left :] = loop[:left]
        return frames

    def pick(self, first: int, offsets: Positions) -> Frames:
        """Gives the frames at those offsets from `first`, however far apart they lie."""
        indices, size = min(self.wrapped(first), len(self.data)) + offsets, len(self.data)
        looped = size - self.period + (indices - size) % self.period if self.period else size
        indices = np.where(indices < size, indices, looped)
        frames: Frames = self.data.take(indices, mode="clip") * (indices < size)
        return frames


Interpolator: TypeAlias = Callable[[Recording, int, Positions, Values], Frames]
"""Reads a recording at rising positions, which count from a whole frame and which it may change.

Its last argument is the speed: one number, or one for each equal stretch of the positions.
"""


def sample_reader(
    recording: Recording, first: float, speed: float, warp: Warp | None, interpolate: Interpolator
) -> Reader:
    """Plays from the position `first`, at `speed` frames of the sample to each of the output."""

    def steady(start: int, count: int) -> Frames:
        held = min(speed, _FURTHEST / CHUNK)
        whole, fraction = divmod(first + start * held, 1)
        if held == 1 and not fraction:
            return recording.stretch(int(whole), count)
        positions = progression(round(fraction * ONE), round(held * ONE), count).view(np.int64)
        return interpolate(recording, int(whole), positions, held)

    def warped(start: int, count: int) -> Frames:
        assert warp
        time, speeds = warp.advance(start, count)
        places, speeds = first + time * (warp.step * speed), speeds * speed
        whole = int(places[0])
        positions = (np.minimum(places - float(whole), _FURTHEST) * ONE).astype(np.int64)
        if warp.step > 1:  # Within a step, the position runs straight.
            within = np.multiply.outer((speeds * ONE).astype(np.int64), np.arange(warp.step))
            positions = np.add(within, positions[:, np.newaxis], within).ravel()
        return interpolate(recording, whole, positions, speeds)[start % warp.step :][:count]

    def read(start: int, count: int) -> Frames:
        chunk, stop = warped if warp else steady, start + count
        chunks = [chunk(at, min(CHUNK, stop - at)) for at in range(start, stop, CHUNK)]
        return chunks[0] if len(chunks) == 1 else np.concatenate(chunks)

    return read


def soxr_reader(recording: Recording, speed: float) -> Reader:
    """Plays at a steady speed through soxr. One filter runs throughout, so a loop has no seam."""
    import soxr

    stream, size = soxr.ResampleStream(speed, 1, 1, quality="HQ"), int(CHUNK * speed / 2)
    size = min(max(size, 64), CHUNK)
    inputs: Iterator[Frames] = (recording.stretch(first, size) for first in counting(0, size))
    ready: Frames = np.empty(0, np.float32)

    def read(start: int, count: int) -> Frames:
        nonlocal ready
        while len(ready) < count:
            ready = np.concatenate([ready, stream.resample_chunk(next(inputs))])
        frames, ready = ready[:count], ready[count:]
        return frames

    return read
