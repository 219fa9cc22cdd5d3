"""Picks a colour for each instrument of a piece, by farthest-point sampling.

The first few are fixed. Each further one is the candidate that is furthest from all before it,
measured in Oklab, a space in which equal distances look about equally different.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray

_FIXED = ("#38bdf8", "#fbbf24", "#f472b6", "#4ade80", "#a78bfa", "#f1f5f9")
_DARKEST = 0.52
"""The Oklab lightness below which a colour is lost on the dark panel."""
_MAX_COLOURS = 128
_TO_CONES = np.array([
    [0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300],
])  # fmt: skip
_TO_OKLAB = np.array([
    [0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087],
])  # fmt: skip


def palette(count: int, reserved: str) -> list[str]:
    """Picks `count` colours that are far from each other and from the colour `reserved`."""
    levels = range(0, 256, 17)
    grid = [f"#{red:02x}{green:02x}{blue:02x}" for red, green, blue in product(levels, repeat=3)]
    candidates = [*_FIXED, *grid]
    points = _oklab(candidates)
    distance = np.where(points[:, 0] < _DARKEST, 0, np.inf)  # To the nearest colour chosen.
    distance = np.minimum(distance, np.linalg.norm(points - _oklab([reserved]), axis=1))
    colours: list[str] = []
    for number in range(min(count, _MAX_COLOURS)):
        chosen = number if number < len(_FIXED) else int(distance.argmax())
        colours.append(candidates[chosen])
        distance = np.minimum(distance, np.linalg.norm(points - points[chosen], axis=1))
    return [colours[number % _MAX_COLOURS] for number in range(count)]


def _oklab(colours: list[str]) -> NDArray[np.float64]:
    light = (np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255) ** 2.2
    points: NDArray[np.float64] = np.cbrt(light @ _TO_CONES.T) @ _TO_OKLAB.T
    return points
