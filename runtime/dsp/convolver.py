"""Convolution of a stream with a long response, by partitioned overlap-add.

The response and the stream are cut into pieces of one size. With `H[k]` and `X[n]` their spectra,
the spectrum of output piece `n` is the sum of `X[n - k] * H[k]` over `k`. Each transform is two
pieces long, and the second half of each result is added to the next piece.
"""

import math

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.sample import Frames

_PIECES = 4
"""The pieces in a block. NumPy transforms four rows at once, much faster than one long row."""


class Convolver:
    """A convolver for blocks of `block` frames, of which the first and the last may be shorter.

    The input has one channel. A response shaped `(channels, frames)` gives an output for each.
    """

    def __init__(self, response: Frames, block: int) -> None:
        self._block, self._count = block, math.gcd(block, _PIECES)
        self._size = block // self._count
        *channels, length = response.shape
        padded = np.pad(response, [(0, 0)] * len(channels) + [(0, -length % self._size)])
        self._spectra = np.fft.rfft(padded.reshape(*channels, -1, self._size), 2 * self._size)
        shape = *channels, self._spectra.shape[-2] + self._count, self._size + 1
        self._pending: NDArray[np.complex64] = np.zeros(shape, np.complex64)
        self._overlap: Frames | None = None

    def __call__(self, block: Frames) -> Frames:
        count, size, pending = self._count, self._size, self._pending
        # A short first block is the end of a whole one that began in silence.
        lead = self._block - len(block) if self._overlap is None else 0
        pieces = np.pad(block, (lead, self._block - lead - len(block))).reshape(count, size)
        # With no `norm`, NumPy would compute this transform in float64.
        for n, spectrum in enumerate(np.fft.rfft(pieces, 2 * size, norm="ortho")):
            pending[..., n : n - count, :] += spectrum * self._spectra
        results = np.fft.irfft(pending[..., :count, :], norm="ortho").astype(np.float32, copy=False)
        pending[..., :-count, :] = pending[..., count:, :]
        pending[..., -count:, :] = 0

        frames: Frames = results[..., :size].copy()
        frames[..., 1:, :] += results[..., :-1, size:]
        if self._overlap is not None:
            frames[..., 0, :] += self._overlap
        self._overlap = results[..., -1, size:]
        return frames.reshape(*frames.shape[:-2], -1)[..., lead : lead + len(block)]
