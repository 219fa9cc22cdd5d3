"""The part of a sample that a zone plays."""

import numpy as np

from itmoc.ir.declarations.zones import LOOP_MODES
from itmoc.ir.program import Column

NO_LOOP, ALWAYS, WHILE_HELD = map(LOOP_MODES.index, ("none", "always", "held"))


def stretch_fields(
    frames: Column, ends: tuple[Column, Column], loop: Column, loop_ends: tuple[Column, Column]
) -> dict[str, Column]:
    """The fields of a `Zone`. Each point is held to the sample, and a loop needs two frames."""
    first, stop, one, other = (np.rint(np.clip(each, 0, frames)) for each in (*ends, *loop_ends))
    loop_first, loop_stop = np.minimum(one, other), np.maximum(one, other)
    loops = (loop != NO_LOOP) & (loop_stop - loop_first >= 2) & (first < stop)
    return {
        "first": np.minimum(first, stop),
        "stop": stop,
        "loop": loop * loops,
        "loop_first": loop_first * loops,
        "loop_stop": loop_stop * loops,
    }
