"""Convolution of a stream with a long response, by partitioned overlap-save.

The response and the stream are cut into pieces of one size. `H[k]` is the spectrum of the
response's piece `k` and a piece of silence, and `X[n]` that of the stream's pieces `n - 1` and `n`.
Output piece `n` is the second half of the inverse of the sum of `X[n - k] * H[k]` over `k`.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from itmoc.ir.sample import Frames

_PIECES = 4
"""The pieces in a block. NumPy transforms four rows at once, much faster than one long row."""
_LONG = 8
"""The length, in blocks, from which a response is cut into whole blocks and not smaller pieces.

From there on, multiplying the spectra costs more than the transforms do.
"""


class Convolver:
    """A convolver for blocks of `block` frames, of which the first and the last may be shorter.

    The input has one channel. A response shaped `(channels, frames)` gives an output for each.
    """

    def __init__(self, response: Frames, block: int) -> None:
        *channels, length = response.shape
        count = math.gcd(block, _PIECES) if length < _LONG * block else 1
        self._block, self._size = block, block // count
        padded = np.pad(response, [(0, 0)] * len(channels) + [(0, -length % self._size)])
        pieces = np.moveaxis(padded.reshape(*channels, -1, 1, self._size), -3, 0)
        self._response_spectra = np.fft.rfft(pieces, 2 * self._size)
        self._input_spectra = np.zeros((len(pieces) - 1 + count, self._size + 1), np.complex64)
        self._last_piece: Frames | None = None

    def __call__(self, block: Frames) -> Frames:
        size, count, inputs = self._size, self._block // self._size, self._input_spectra
        # A short first block is the end of a whole one that began in silence.
        lead = self._block - len(block) if self._last_piece is None else 0
        frames = np.zeros(size + self._block, np.float32)
        frames[:size] = 0 if self._last_piece is None else self._last_piece
        frames[size + lead : size + lead + len(block)] = block
        self._last_piece = frames[-size:]

        inputs[:-count] = inputs[count:]
        # With no `norm`, NumPy would compute this transform in float64.
        inputs[-count:] = np.fft.rfft(sliding_window_view(frames, 2 * size)[::size], norm="ortho")
        total = inputs[-count:] * self._response_spectra[0]
        for k, spectrum in enumerate(self._response_spectra[1:], 1):
            total += inputs[-count - k : -k] * spectrum
        pieces: Frames = np.fft.irfft(total, norm="ortho").astype(np.float32, copy=False)
        return pieces[..., size:].reshape(*total.shape[:-2], -1)[..., lead : lead + len(block)]
