"""Convolution of a stream with a long response, by partitioned overlap-add.

The response is cut into pieces `H[k]` of one block each. With `X[n]` the spectrum of block `n`, the
spectrum of output block `n` is the sum of `X[n - k] * H[k]` over `k`. Each transform is two blocks
long, and the second half of each result is added to the next block.
"""

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.sample import Frames


class Convolver:
    """A convolver for blocks of `block` frames, of which the first and the last may be shorter."""

    def __init__(self, response: Frames, block: int) -> None:
        self.block = block
        pieces = np.pad(response, (0, -len(response) % block)).reshape(-1, block)
        self.spectra = np.fft.rfft(pieces, 2 * block)
        self.pending: NDArray[np.complex64] = np.zeros_like(self.spectra)
        self.overlap: Frames | None = None

    def __call__(self, block: Frames) -> Frames:
        # A short first block is the end of a whole one that began in silence.
        lead = self.block - len(block) if self.overlap is None else 0
        self.pending += np.fft.rfft(np.pad(block, (lead, 0)), 2 * self.block) * self.spectra
        both = np.fft.irfft(self.pending[0]).astype(np.float32, copy=False)
        self.pending[:-1] = self.pending[1:]
        self.pending[-1] = 0
        frames: Frames = both[lead : lead + len(block)]
        if self.overlap is not None:
            frames = frames + self.overlap[: len(block)]
        self.overlap = both[self.block :]
        return frames
