"""Units that carry state from one block to the next.

SciPy has these, but importing `scipy.signal` takes longer than most whole renders.
"""

import math

import numpy as np

from itmoc.ir.sample import Frames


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
