"""SFZ's built-in waveforms, such as `*sine` and `*noise`, which are generated and have no file."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from itmoc.compiler.session import FoundChannels
from itmoc.ir.sample import Sample

_PERIOD = 128
_NOISE_FRAMES = 1 << 16
_PARTIALS = np.arange(1, _PERIOD // 4)
_ODD = _PARTIALS % 2
_SERIES: dict[str, Callable[[Any], Any]] = {
    "*sine": lambda k: k == 1,
    "*saw": lambda k: 1.6 / np.pi / k,
    "*square": lambda k: _ODD * 3.2 / np.pi / k,
    "*triangle": lambda k: np.sin(k * np.pi / 2) * 8 / (np.pi * k) ** 2,
}
_SERIES["*tri"] = _SERIES["*triangle"]
GENERATED = (*_SERIES, "*noise", "*silence")
ROOT = 69


def is_pitched(name: str) -> bool:
    return name in _SERIES


@cache
def generated(name: str, rate: int) -> FoundChannels:
    """Makes one period of a wave at the key `ROOT`, or else noise or silence at `rate`."""
    if is_pitched(name):
        angles = np.outer(np.arange(_PERIOD) * (2 * np.pi / _PERIOD), _PARTIALS)
        frames, rate = np.sin(angles) @ _SERIES[name](_PARTIALS), 440 * _PERIOD
    elif name == "*noise":
        frames = np.random.PCG64(0).random_raw(_NOISE_FRAMES).astype(np.int32) * 2.0**-31
    else:
        frames = np.zeros(_PERIOD)
    sample = Sample(frames.astype(np.float32), rate, written=name)
    return FoundChannels((sample,), (0, len(frames) - 1), None, ())
