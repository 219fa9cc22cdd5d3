"""As many colours as a piece has instruments, as far apart as the eye allows.

The first few are fixed. Each further one is the candidate that is furthest from all before it,
measured in Oklab, a space in which equal distances look about equally different.
"""

import numpy as np
from numpy.typing import NDArray

_FIRST = ("#38bdf8", "#fbbf24", "#f472b6", "#4ade80", "#a78bfa", "#f1f5f9")
_DARKEST = 0.52
"""The Oklab lightness below which a colour is lost on the dark panel."""
_MOST = 128
_TO_CONES = np.array([
    [0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300],
])  # fmt: skip
_TO_OKLAB = np.array([
    [0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087],
])  # fmt: skip


def palette(count: int, taken: str) -> list[str]:
    """`taken` is a colour that means something else."""
    steps = range(0, 256, 17)
    grid = [
        f"#{red:02x}{green:02x}{blue:02x}" for red in steps for green in steps for blue in steps
    ]
    candidates = [*_FIRST, *grid]
    places = _oklab(candidates)
    room = np.where(places[:, 0] < _DARKEST, 0, np.inf)  # To the nearest colour so far.
    room = np.minimum(room, np.linalg.norm(places - _oklab([taken]), axis=1))
    colours: list[str] = []
    for number in range(min(count, _MOST)):
        chosen = number if number < len(_FIRST) else int(room.argmax())
        colours.append(candidates[chosen])
        room = np.minimum(room, np.linalg.norm(places - places[chosen], axis=1))
    return [colours[number % _MOST] for number in range(count)]


def _oklab(colours: list[str]) -> NDArray[np.float64]:
    light = (np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255) ** 2.2
    places: NDArray[np.float64] = np.cbrt(light @ _TO_CONES.T) @ _TO_OKLAB.T
    return places
