"""Synthesises the impulse response of a room: early reflections, then a diffuse tail."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from itmoc.ir.sample import Frames
from itmoc.runtime.dsp.generators import white

_REFLECTIONS = 40
_FIRST_SEED = 2**32
"""A seed that `noise` cannot have. A noise convolved with itself would come out too loud."""
_MIXING_TIME = 0.08
"""The most seconds that distinct reflections take to merge into the diffuse tail."""
_HOP = 0.004
"""The seconds from one window of the short-time Fourier transform to the next."""
_DAMPING_BY_FREQUENCY = {700: 0, 5600: 1, 11200: 1, 16000: 1.5}
"""The extra speed of decay, relative to that of 8 kHz. It is level across the octave bands of
500 Hz and 8 kHz, so that each decays as a whole, and rises above them as air absorption does."""


def room_responses(size: int, damping: float, rate: int) -> tuple[Frames, Frames]:
    """Gives each side's response, at any level. 500 Hz falls 60 dB over its `size` frames.

    Two short, dark noises may correlate by chance, so the right is made orthogonal to the left.
    """
    mixing = min(round(_MIXING_TIME * rate), size // 10)
    left, right = (
        _decayed(_reflections(_FIRST_SEED + side, size, mixing), damping, rate) for side in (0, 1)
    )
    return left, right - left * ((left * right).sum() / np.square(left).sum())


def _reflections(seed: int, size: int, mixing: int) -> Frames:
    """Gives impulses that come ever closer, and fade into white noise over `mixing` frames.

    The mean power is 1 throughout, so the decay alone decides the response's envelope.
    """
    random = white(seed)
    places, signs = (random(_REFLECTIONS) + 1) / 2, np.sign(random(_REFLECTIONS))
    edges = mixing * np.linspace(0, 1, _REFLECTIONS + 1) ** 0.8
    gaps = np.diff(edges)
    early = np.zeros(mixing + 1)
    np.add.at(early, (edges[:-1] + places * gaps).astype(int), signs * np.sqrt(gaps))

    frames: Frames = np.sign(random(size))
    diffuse = np.linspace(0, 1, mixing + 1) ** 2
    frames[: mixing + 1] = np.sqrt(diffuse) * frames[: mixing + 1] + np.sqrt(1 - diffuse) * early
    return frames


def _decayed(frames: Frames, damping: float, rate: int) -> Frames:
    """Fades each frequency at its own speed, by a short-time Fourier transform."""
    size, hop = len(frames), round(_HOP * rate)
    window = np.sin((np.arange(2 * hop, dtype=np.float32) + 0.5) * (math.pi / (2 * hop)))
    padded = np.pad(frames, (hop, hop + -size % hop))
    spectra = np.fft.rfft(sliding_window_view(padded, 2 * hop)[::hop] * window)

    corners, shares = zip(*_DAMPING_BY_FREQUENCY.items(), strict=True)
    extra = np.interp(np.fft.rfftfreq(2 * hop, 1 / rate), corners, shares)
    speeds = 1 + extra * damping / (1 - damping)
    decibels = np.outer(np.arange(len(spectra)) * (-60 * hop / size), speeds)
    # Without this floor, the values would become subnormal, and slow.
    spectra *= 10 ** (decibels.clip(min=-200) / 20)

    pieces = np.fft.irfft(spectra) * window
    return np.asarray(pieces[:-1, hop:] + pieces[1:, :hop], np.float32).ravel()[:size]
