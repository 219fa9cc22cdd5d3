"""Estimates the pitch of a recording, by the YIN method of de Cheveigné and Kawahara."""

import numpy as np

from itmoc.ir.sample import Frames

_LOWEST_HZ = 25
_CLEAR_DIP = 0.1


def fundamental(frames: Frames, rate: int) -> float | None:
    """Gives the frequency in Hz at which the start of a sound repeats, or None if it does not."""
    lags = min(rate // _LOWEST_HZ, len(frames) // 2)
    if lags < 4:
        return None
    sound = frames[: 2 * lags].astype(np.float64)
    energies = np.append(0, np.square(sound).cumsum())
    differences = energies[lags] + energies[lags:] - energies[: lags + 1]
    differences = (differences - 2 * np.correlate(sound, sound[:lags]))[1:]
    dips = differences * np.arange(1, lags + 1) / np.maximum(differences.cumsum(), 1e-30)
    before, at, after = dips[:-2], dips[1:-1], dips[2:]
    lowest = np.flatnonzero((at < before) & (at <= after) & (at < dips.min() + _CLEAR_DIP))
    if not len(lowest) or dips.min() > 0.5:
        return None
    a, b, c = differences[lowest[0] : lowest[0] + 3]
    return float(rate / (lowest[0] + 2 + np.clip((a - c) / (2 * (a - 2 * b + c) or 1), -1, 1)))
