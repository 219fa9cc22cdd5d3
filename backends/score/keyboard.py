"""Rounds frequencies to MIDI note numbers, for the formats that cannot hold any other pitch."""

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.score import Score
from itmoc.ir.units import clock, pitch_name
from itmoc.support.diagnostics import Report
from itmoc.support.wording import plural


def nearest_keys(
    score: Score, rows: NDArray[np.intp], lowest: int, highest: int, report: Report
) -> NDArray[np.int64]:
    """Rounds the notes in `rows` to MIDI keys, with one warning if any is not exact."""
    exact = score.keys_at(rows)
    keys: NDArray[np.int64] = np.rint(exact).clip(lowest, highest).astype(np.int64)
    off = np.flatnonzero(np.abs(keys - exact) > 1e-6)
    if len(off):
        worst = off[np.abs(keys - exact)[off].argmax()]
        row = rows[worst]
        time = clock(float(score.tempo.seconds_at(int(score.start[row]))))
        report.warning(
            "rounded-pitch",
            f"{plural(len(off), 'note')} had to move to the nearest key; the furthest, "
            f"{score.frequency[row]:g} Hz at {time}, "
            f"becomes {pitch_name(int(keys[worst]))}",
        )
    return keys
