"""Reduces a sound of any length to a fixed number of columns, each with its level and spectrum."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.runtime.signal import Signal

_BANDS = 320


class Overview(NamedTuple):
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    rms: NDArray[np.float64]
    bands: NDArray[np.float64]
    """The edges of the spectrum's bands, in Hz."""
    decibels: NDArray[np.float64]
    """Shaped `(columns, bands)`."""


def overview(signal: Signal, columns: int) -> Overview:
    frames = max(signal.frames, 1)
    columns = min(columns, frames)
    size = 1 << (signal.rate // (11 if frames > 10 * signal.rate else 22)).bit_length()
    window = np.hanning(size)
    bands = np.geomspace(40, min(16000, signal.rate / 2), _BANDS + 1)
    bins = bands * size / signal.rate
    centres = (2 * np.arange(columns) + 1) * frames // (2 * columns)

    # A column narrower than a period would draw a moiré in place of the outline.
    slices = min(columns, max(300, frames * 100 // signal.rate))
    low, high, power = np.zeros((3, slices))
    spectra = np.zeros((columns, _BANDS))
    recent, column = np.zeros(size), 0

    def analyse(mono: NDArray[np.floating], stop: int) -> None:
        """Takes the spectrum of each column whose window has now passed in full."""
        nonlocal recent, column
        recent = np.concatenate([recent[-size:], mono])
        while column < columns and (behind := stop - centres[column] - size // 2) >= 0:
            spectrum = np.abs(np.fft.rfft(recent[len(recent) - behind - size :][:size] * window))
            narrow = np.interp((bins[:-1] + bins[1:]) / 2, np.arange(len(spectrum)), spectrum)
            wide = np.maximum.reduceat(spectrum, np.rint(bins).astype(int))[:-1]
            spectra[column] = np.where(np.diff(bins) < 1, narrow, wide) * 4 / size
            column += 1

    for start, block in signal.placed():
        owner = np.arange(start, start + block.shape[1]) * slices // frames
        edges = np.flatnonzero(np.diff(owner, prepend=-1))
        here, mono = owner[edges], block.mean(axis=0, dtype=np.float64)
        low[here] = np.minimum(low[here], np.minimum.reduceat(block.min(axis=0), edges))
        high[here] = np.maximum(high[here], np.maximum.reduceat(block.max(axis=0), edges))
        power[here] += np.add.reduceat(mono**2, edges)
        analyse(mono, start + len(mono))
    analyse(np.zeros(size), signal.frames + size)
    return Overview(
        low, high, np.sqrt(power * slices / frames), bands, 20 * np.log10(spectra + 1e-9)
    )
