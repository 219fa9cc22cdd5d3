"""What an instrument keeps of the MIDI channel that it was read from."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats

DRUM_CHANNEL = 9
MINUTE, DEFAULT_BEAT, SHORTEST_BEAT = 60 * 10**6, 500_000, 60
"""In microseconds. The shortest is that of the highest `bpm` that a score can have."""
FULL_VOLUME = 0.2
"""The `volume` of a part whose controllers are all the way up. It leaves room for a full band."""
WHEEL_VIBRATO = 0.5
"""The semitones that the modulation wheel adds, and channel pressure too."""

BANK, WHEEL, DATA, VOLUME, PAN, EXPRESSION, FINE_BANK, FINE_DATA = 0, 1, 6, 7, 10, 11, 32, 38
PEDAL, SOSTENUTO, FINE_NRPN, NRPN, FINE_RPN, RPN = 64, 66, 98, 99, 100, 101
BEND, PRESSURE, BEND_RANGE, FINE_TUNING, COARSE_TUNING, WHEEL_RANGE = range(128, 134)
MASTER_VOLUME, MASTER_FINE_TUNING, MASTER_COARSE_TUNING = range(134, 137)
"""What other messages set is numbered on from the controllers. All but pressure have 14 bits."""
KEY_PRESSURES = 256
"""`KEY_PRESSURES + key` is the pressure on that key."""
CENTRE = 1 << 13
GM2_DRUMS, GM2_MELODY = 120, 121
"""Coarse banks that say what a part is. The fine bank then picks the variation."""

_DEFAULTS = {
    VOLUME: 100, PAN: 64, EXPRESSION: 127, 8: 64, **dict.fromkeys(range(70, 80), 64),
    BEND: CENTRE, BEND_RANGE: 2 << 7, FINE_TUNING: CENTRE, COARSE_TUNING: CENTRE, WHEEL_RANGE: 64,
    MASTER_VOLUME: 2 * CENTRE - 1, MASTER_FINE_TUNING: CENTRE, MASTER_COARSE_TUNING: CENTRE,
}  # fmt: skip


def default_of(controller: int) -> int:
    return _DEFAULTS.get(controller, 0)


TUNINGS = FINE_TUNING, MASTER_FINE_TUNING, COARSE_TUNING, MASTER_COARSE_TUNING


def tuning(*values: Any) -> Any:
    """The semitones that `TUNINGS` add. A fine one spans a semitone, and a coarse one 64."""
    fine, master_fine, coarse, master_coarse = (each / CENTRE - 1 for each in values)
    return fine + master_fine + np.floor(64 * coarse) + np.floor(64 * master_coarse)


def bend_range(value: Any) -> Any:
    """In semitones. Its low half counts cents."""
    return value // 128 + value % 128 / 100


def steps_over(
    times: NDArray[Any], starts: NDArray[Any], ends: NDArray[Any]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each stretch, the step in force at its start, and the first that is too late for it."""
    firsts = times.searchsorted(starts, "right") - 1
    return firsts, np.maximum(times.searchsorted(ends), firsts + 1)


class Steps(NamedTuple):
    """A value that holds from each of the times to the next. The first time is 0."""

    times: NDArray[Any]
    values: Floats

    def at(self, times: NDArray[Any]) -> Floats:
        return self.values[self.times.searchsorted(times, "right") - 1]

    def highest(self, starts: NDArray[Any], ends: NDArray[Any]) -> Floats:
        """From each start up to, but not including, its end."""
        firsts, stops = steps_over(self.times, starts, ends)
        return np.array([self.values[a:b].max() for a, b in zip(firsts, stops, strict=True)])


class MidiPart(NamedTuple):
    number: int
    """The drums of one part are an instrument each, for stems and solos, and share this."""
    controllers: Mapping[int, Steps]
    """Each that leaves its default, as the file sets it, in beats. A sound bank reads these."""
    channel: int = 0
    first_set: Mapping[int, float] = {}
    """The beat on which the file first sets each controller, even if to its default."""
