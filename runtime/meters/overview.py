"""Reduces a sound of any length to a fixed number of columns, for drawing.

The outline keeps the lowest value, the highest and the power of each column. The spectrogram takes
one windowed transform around the centre of each column, and gathers its bins into bands of equal
width in octaves. Both are fed block by block, so the sound is never held whole.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.sample import Frames
from itmoc.runtime.signal import Signal

_BANDS = 320
_LOWEST_HZ, _HIGHEST_HZ = 40, 16000
_SHORT_PIECE = 10
"""The seconds up to which a piece gets windows of half the length, to show detail in time."""
_WINDOWS_IN_A_SECOND = 11
"""The most windows that fit in a second, before a window is rounded up to a power of two."""
_OUTLINE_COLUMNS_IN_A_SECOND = 100
"""The outline's finest resolution. Columns narrower than a bass note's period draw a moiré."""
_FEWEST_OUTLINE_COLUMNS = 300


class Outline:
    """A meter that keeps the lowest value, the highest and the energy of each column."""

    def __init__(self, rate: int, frames: int, columns: int) -> None:
        fitting = frames * _OUTLINE_COLUMNS_IN_A_SECOND // rate
        self._columns = min(columns, max(_FEWEST_OUTLINE_COLUMNS, fitting))
        self._frames = frames
        self.low, self.high, self._energy = np.zeros((3, self._columns))

    def feed(self, start: int, block: Frames) -> None:
        column_of = np.arange(start, start + block.shape[1]) * self._columns // self._frames
        edges = np.flatnonzero(np.diff(column_of, prepend=-1))
        here = column_of[edges]
        self.low[here] = np.minimum(self.low[here], np.minimum.reduceat(block.min(0), edges))
        self.high[here] = np.maximum(self.high[here], np.maximum.reduceat(block.max(0), edges))
        self._energy[here] += np.add.reduceat(block.mean(0, dtype=np.float64) ** 2, edges)

    @property
    def rms(self) -> NDArray[np.float64]:
        levels: NDArray[np.float64] = np.sqrt(self._energy * self._columns / self._frames)
        return levels


class Spectrogram:
    """A meter that keeps the amplitude of each band of frequencies in each column."""

    def __init__(self, rate: int, frames: int, columns: int) -> None:
        in_a_second = _WINDOWS_IN_A_SECOND * (1 if frames > _SHORT_PIECE * rate else 2)
        self._window = np.hanning(1 << (rate // in_a_second).bit_length())
        size = len(self._window)
        self.bands = np.geomspace(_LOWEST_HZ, min(_HIGHEST_HZ, rate / 2), _BANDS + 1)
        """The edges of the spectrogram's bands, in Hz."""
        self._edge_bins = self.bands * size / rate
        centres = (2 * np.arange(columns) + 1) * frames // (2 * columns)
        self._window_ends = deque((centres + size // 2).tolist())
        self._recent = np.zeros(size)
        self._columns: list[NDArray[np.float64]] = []

    def feed(self, start: int, block: Frames) -> None:
        """Takes the spectrum of each column whose window has now passed in full."""
        size, now = len(self._window), start + block.shape[1]
        self._recent = np.concatenate([self._recent[-size:], block.mean(0, dtype=np.float64)])
        while self._window_ends and self._window_ends[0] <= now:
            end = len(self._recent) - (now - self._window_ends.popleft())
            self._columns.append(self._amplitudes(self._recent[end - size : end]))

    def finish(self, frames: int) -> None:
        """Feeds silence, to complete the last windows, which reach past the end."""
        self.feed(frames, np.zeros((1, len(self._window)), np.float32))

    def _amplitudes(self, frames: NDArray[np.float64]) -> NDArray[np.float64]:
        """Gives each band its strongest bin or, if it is narrower than one, interpolates."""
        edges = self._edge_bins
        bins = np.abs(np.fft.rfft(frames * self._window)) * 2 / self._window.sum()
        between = np.interp((edges[:-1] + edges[1:]) / 2, np.arange(len(bins)), bins)
        strongest = np.maximum.reduceat(bins, np.rint(edges).astype(int))[:-1]
        return np.where(np.diff(edges) < 1, between, strongest)

    @property
    def decibels(self) -> NDArray[np.float64]:
        """The levels, shaped `(columns, bands)`, where a sine at full scale is 0."""
        return 20 * np.log10(np.array(self._columns) + 1e-9)


def overview(signal: Signal, columns: int) -> tuple[Outline, Spectrogram]:
    frames = max(signal.frames, 1)
    columns = min(columns, frames)
    outline = Outline(signal.rate, frames, columns)
    spectrogram = Spectrogram(signal.rate, frames, columns)
    for start, block in signal.placed():
        outline.feed(start, block)
        spectrogram.feed(start, block)
    spectrogram.finish(signal.frames)
    return outline, spectrogram
