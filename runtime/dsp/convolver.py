"""Convolution of a stream with a long response."""

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.sample import Frames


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
