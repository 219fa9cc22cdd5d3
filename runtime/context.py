"""What a kernel is given, and what it gives back."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import NDArray

from itmoc.ir.sample import Frames

BLOCK = 1 << 16
"""Frames rendered at a time. A few such blocks fit in a core's own cache."""
CHUNK = 1 << 14
"""Frames that a wave computes at a time; its temporaries are wider and more numerous."""
LONGEST_CACHED = 1 << 20
"""In frames. Anything longer is computed block by block as it plays."""

QUALITIES = ("standard", "high")


class Context(NamedTuple):
    """What a kernel may know about the render."""

    rate: int
    quality: str = "standard"
    block: int = BLOCK
    """The length of every block that an effect gets, except that its first and last may be less."""
    channel: int = 0
    """An effect on a stereo signal runs once for each channel."""


Reader: TypeAlias = Callable[[int, int], Frames]
"""`read(start, count)` gives frames of one note. Calls follow on from each other, from frame 0."""
Processor: TypeAlias = Callable[[Frames, int], Frames]
"""`process(block, start)` gives the effect's output. Neither block may be changed afterwards."""
Shaper: TypeAlias = Callable[[NDArray[Any], int, int], None]
"""`shape(frames, start, length)` scales, in place, frames from `start` of a note of `length`."""
