"""Where in its text each note of a Score was written.

A row of the Score holds only a number. What the numbers stand for is worked out when something
asks, as the preview does, because placing every token takes about as long as compiling.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats
from itmoc.support.text import Document, Span


class PlayedCall(NamedTuple):
    """A statement that calls a pattern, and each time that it is in progress, in beats."""

    span: Span
    start: Floats
    end: Floats


class Origins(NamedTuple):
    documents: Sequence[Document]
    """The score's own comes first."""
    of_row: NDArray[np.intp]
    """For each row of the Score, a position in `spans()`."""
    spans: Callable[[], Sequence[Span]]
    """A statement of ITMO Loops, a note of MELO with its marks, or a sound of mm0."""
    calls: Callable[[], Sequence[PlayedCall]] = tuple
