"""Defines the `Context` that a kernel is given, and the kinds of function that it returns."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from itmoc.ir.piecewise import Piecewise
from itmoc.ir.sample import Frames

BLOCK = 1 << 16
"""The frames that are rendered at a time. A few such blocks fit in a core's own cache."""
CHUNK = 1 << 14
"""The frames that a source computes at a time, since its temporary arrays are many and wide."""
LONGEST_CACHED = 1 << 21
"""The most frames that a cached source, tone or voice has. A longer one is computed as it plays."""

QUALITIES = ("standard", "high")


class Context(NamedTuple):
    """What a kernel may know about the render."""

    rate: int
    quality: str = "standard"
    block: int = BLOCK
    """The length of every block that an effect gets, except that its first and last may be less."""
    channel: int = 0
    """The channel that an effect is running on. On a stereo signal it runs once for each."""
    cache: float = 1.0
    """The fraction of the voice cache's usual memory that this render may use."""


Reader: TypeAlias = Callable[[int, int], Frames]
"""`read(start, count)` gives frames of one source. Each call starts where the last one ended."""
Processor: TypeAlias = Callable[[Frames, int], Frames]
"""`process(block, start)` gives the effect's output. Neither block may be changed afterwards."""
Factors: TypeAlias = Sequence[tuple[Piecewise, int]]
"""The factors of a note's envelope. Each is a level, with the note's frame that it starts on."""
Shaper: TypeAlias = Callable[[int, int], Factors]
"""`shape(length, cut)` gives the envelope of a note released at `length` and cut off at `cut`."""
