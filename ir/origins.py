"""Maps each note of a Score back to where it was written in the source text.

A row of the Score holds only an index. The spans that the indices stand for are computed on demand,
as for the preview, because locating every token takes about as long as compiling.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats
from itmoc.support.text import Document, Span


class PlayedCall(NamedTuple):
    """A statement that calls a pattern, with the beats on which each call starts and ends."""

    span: Span
    start: Floats
    end: Floats


class Origins(NamedTuple):
    """The places in the source text where a Score's notes and calls were written."""

    documents: Sequence[Document]
    """The texts that the notes come from, of which the score's own is the first."""
    of_row: NDArray[np.intp]
    """The position in `spans()` of each row of the Score."""
    spans: Callable[[], Sequence[Span]]
    """Finds the text of each note: a Loops statement or item, a MELO note, or an mm0 sound."""
    calls: Callable[[], Sequence[PlayedCall]] = tuple
