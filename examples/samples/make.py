"""Synthesises the samples in this folder, each on A, from sums of partials."""

from pathlib import Path

import numpy as np
from scipy.io import wavfile

RATE = 22050


def save(name: str, sound: np.ndarray) -> None:
    frames = np.rint(sound / np.abs(sound).max() * 30000).astype(np.int16)
    wavfile.write(Path(__file__).with_name(name), RATE, frames)


def harp() -> np.ndarray:
    """A3 on a string plucked near a fifth of its length. The high partials die first."""
    t = np.arange(2 * RATE) / RATE
    partials = (
        np.sin(0.21 * np.pi * k)
        / k**1.6
        * np.exp(-(1.6 + 0.7 * k) * t)
        * np.sin(2 * np.pi * 220 * k * t)
        for k in range(1, 20)
    )
    return sum(partials) * np.minimum(1, t / 0.003) * np.minimum(1, (2 - t) / 0.3)


def strings() -> np.ndarray:
    """A4 on a bowed string. Its second half holds whole periods, vibrato too, and so loops."""
    t = np.arange(2 * RATE) / RATE
    phase = 2 * np.pi * 440 * t + 0.35 * np.minimum(1, t / 0.6) * np.sin(2 * np.pi * 5 * t)
    body = [1, 0.55, 0.42, 0.2, 0.24, 0.16, 0.09, 0.05, 0.03, 0.015]
    return sum(
        level * np.minimum(1, t / (0.03 + 0.012 * k)) * np.sin(k * phase + k * k)
        for k, level in enumerate(body, 1)
    )


if __name__ == "__main__":
    save("harp.wav", harp())
    save("strings.wav", strings())
