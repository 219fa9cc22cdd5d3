"""Units that carry state from one block to the next.

SciPy has these, but importing `scipy.signal` takes longer than most whole renders.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.sample import Frames


class DelayLine:
    """Remembers the latest block and `reach` frames before it, without copying them."""

    def __init__(self, reach: int) -> None:
        self.reach = reach
        self.blocks: deque[Frames] = deque()
        self.held = 0

    def push(self, block: Frames) -> None:
        while self.blocks and self.held - len(self.blocks[0]) >= self.reach:
            self.held -= len(self.blocks.popleft())
        self.blocks.append(block)
        self.held += len(block)

    def tap(self, lateness: int, count: int, level: float = 1.0) -> Frames:
        """A new array of the `count` frames that end `lateness` before the newest, scaled."""
        frames = np.empty(count, np.float32)
        stop = count + lateness  # Where the block at hand ends, as an index into `frames`.
        for block in reversed(self.blocks):
            start = stop - len(block)
            if start < count:
                first, last = max(start, 0), min(stop, count)
                np.multiply(block[first - start : last - start], level, out=frames[first:last])
            if start <= 0:
                return frames
            stop = start
        frames[:stop] = 0
        return frames


class TwoPole:
    """A state-variable filter whose output weighs its low, band and high responses.

    `cutoff` is a share of the sample rate. The recursion is linear, so matrix products can take it
    `_STRIDE` frames at a time, and a prefix scan finds the state at the start of every stride.
    """

    _STRIDE = 32

    def __init__(self, cutoff: float, q: float, *, low: float, band: float, high: float) -> None:
        g = math.tan(math.pi * cutoff)
        stride = self._STRIDE
        # Run the recursion once on symbols: a vector weighs the stride's inputs and both states.
        *inputs, first, second = np.eye(stride + 2)
        outputs, states = [], []
        for x in inputs:
            highs = (x - (g + 1 / q) * first - second) / (1 + g / q + g * g)
            bands = g * highs + first
            lows = g * bands + second
            first, second = g * highs + bands, g * bands + lows
            outputs.append(low * lows + band * bands + high * highs)
            states.append((first, second))
        self.to_output = np.array(outputs).T
        self.to_state = np.array(states).transpose(0, 2, 1)
        """At `[n]`, the map to the state after `n + 1` frames."""
        self.state = np.zeros(2)

    def __call__(self, block: Frames) -> Frames:
        stride, count = self._STRIDE, len(block)
        whole, rest = divmod(count - 1, stride)
        rows = np.zeros((whole + 1, stride + 2))
        rows[:-1, :stride] = block[: whole * stride].reshape(whole, stride)
        rows[-1, : rest + 1] = block[whole * stride :]

        states = np.vstack([self.state, rows[:-1] @ self.to_state[-1]])
        carry, distance = self.to_state[-1, stride:], 1
        while distance <= whole and np.abs(carry).max() > 1e-20:
            states[distance:] += states[:-distance] @ carry
            carry, distance = carry @ carry, 2 * distance
        rows[:, stride:] = states
        self.state = rows[-1] @ self.to_state[rest]
        frames: Frames = (rows @ self.to_output).astype(np.float32).ravel()
        return frames[:count]


class Convolver:
    """Convolves by overlap-add, with the response cut into pieces of one block each."""

    def __init__(self, response: Frames, block: int) -> None:
        self.block = block
        pieces = np.pad(response, (0, -len(response) % block)).reshape(-1, block)
        self.spectra = np.fft.rfft(pieces, 2 * block)
        self.pending: NDArray[np.complex64] = np.zeros_like(self.spectra)
        self.overlap = np.zeros(block, np.float32)

    def __call__(self, block: Frames) -> Frames:
        self.pending += np.fft.rfft(block, 2 * self.block) * self.spectra
        both = np.fft.irfft(self.pending[0]).astype(np.float32, copy=False)
        self.pending[:-1] = self.pending[1:]
        self.pending[-1] = 0
        frames: Frames = both[: len(block)] + self.overlap[: len(block)]
        self.overlap = both[self.block :]
        return frames
