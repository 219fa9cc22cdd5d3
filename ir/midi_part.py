"""MIDI's controllers, and the record of them that an instrument read from a MIDI file keeps."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats

DRUM_CHANNEL = 9
MINUTE, DEFAULT_BEAT, SHORTEST_BEAT = 60 * 10**6, 500_000, 60
"""Times in microseconds. The shortest beat is that of the highest `bpm` that a score can have."""
FULL_VOLUME = 0.2
"""The `volume` of a part whose controllers are all the way up. It leaves headroom for a band."""
WHEEL_VIBRATO = 0.5
"""The semitones of vibrato that the modulation wheel adds at most, as does channel pressure."""

BANK, WHEEL, DATA, VOLUME, PAN, EXPRESSION, FINE_BANK, FINE_DATA = 0, 1, 6, 7, 10, 11, 32, 38
PEDAL, SOSTENUTO, FINE_NRPN, NRPN, FINE_RPN, RPN = 64, 66, 98, 99, 100, 101
REVERB, CHORUS = 91, 93
BEND, PRESSURE, BEND_RANGE, FINE_TUNING, COARSE_TUNING, WHEEL_RANGE = range(128, 134)
MASTER_VOLUME, MASTER_FINE_TUNING, MASTER_COARSE_TUNING = range(134, 137)
"""Pseudo-controllers for the values that other MIDI messages set. All but pressure are 14-bit."""
LOOP_START = 111
"""The controller with which games mark where a song's loop starts."""
LOOP_MARKERS = "loopStart", "loopEnd"
"""The texts of the markers with which games mark both ends of a song's loop."""
SOUND_OFF = 120
"""The controller "all sound off", which is 1 from when it stops notes until the next one starts."""
KEY_PRESSURES = 256
"""The controller `KEY_PRESSURES + key` is the pressure on that key."""
CENTRE = 1 << 13
GM2_DRUMS, GM2_MELODY = 120, 121
"""The bank select MSBs that make a channel drums or melodic. The LSB then picks a variation."""

_DEFAULTS = {
    VOLUME: 100, PAN: 64, EXPRESSION: 127, 8: 64, **dict.fromkeys(range(70, 80), 64),
    BEND: CENTRE, BEND_RANGE: 2 << 7, FINE_TUNING: CENTRE, COARSE_TUNING: CENTRE, WHEEL_RANGE: 64,
    MASTER_VOLUME: 2 * CENTRE - 1, MASTER_FINE_TUNING: CENTRE, MASTER_COARSE_TUNING: CENTRE,
}  # fmt: skip


def default_of(controller: int) -> int:
    return _DEFAULTS.get(controller, 0)


MASTER_TUNINGS = MASTER_FINE_TUNING, MASTER_COARSE_TUNING
TUNINGS = FINE_TUNING, MASTER_FINE_TUNING, COARSE_TUNING, MASTER_COARSE_TUNING


def tuning(*values: Floats | float) -> Floats:
    """Sums the values of `TUNINGS` in semitones. Fine tunings reach ±1, and coarse ones ±64."""
    fine, master_fine, coarse, master_coarse = (each / CENTRE - 1 for each in values)
    return np.asarray(fine + master_fine + np.floor(64 * coarse) + np.floor(64 * master_coarse))


def bend_range(value: Floats | float) -> Floats:
    """Converts the value of `BEND_RANGE`, whose low 7 bits are cents, to semitones."""
    return np.asarray(value // 128 + value % 128 / 100)


def entries_during(
    times: NDArray[Any], starts: NDArray[Any], ends: NDArray[Any]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Gives the index ranges of a step function's `times` in force from each start to its end."""
    firsts = times.searchsorted(starts, "right") - 1
    return firsts, np.maximum(times.searchsorted(ends), firsts + 1)


def merged_times(times: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Sorts times and drops repeats. `np.unique` would import `numpy.ma`, which is slow to load."""
    merged: NDArray[Any] = np.sort(np.concatenate(times))
    return merged.compress(np.append(True, merged[1:] != merged[:-1]))


class Timeline(NamedTuple):
    """A step function: `values[i]` holds from `times[i]` to the next time. The first time is 0."""

    times: NDArray[Any]
    values: Floats

    @staticmethod
    def constant(value: float) -> "Timeline":
        return Timeline(np.zeros(1, np.int64), np.array([value], float))

    def at(self, times: NDArray[Any]) -> Floats:
        return self.values[self.times.searchsorted(times, "right") - 1]

    def highest(self, starts: NDArray[Any], ends: NDArray[Any]) -> Floats:
        """Finds the highest value from each start up to, but not including, its end."""
        firsts, stops = entries_during(self.times, starts, ends)
        return np.array([self.values[a:b].max() for a, b in zip(firsts, stops, strict=True)])


class MidiPart(NamedTuple):
    """The MIDI part that an instrument was read from. The arrays have a row for each note."""

    number: int
    """The part's id. Its drums, an instrument each, share it, and so form one stem or solo."""
    controllers: Mapping[int, Timeline]
    """The value of each controller that changes, over time in beats. A sound bank reads these."""
    is_set: Mapping[int, Timeline]
    """Whether the file has set each controller since the last reset, even if to its default."""
    channel: int
    order: NDArray[np.intp]
    """The position of each note's note-on among all those of the file."""
    key_ups: Floats
    """The time in seconds of each note's key release if a pedal sustains it, or else infinity."""
    sound_offs: Floats
    """The second at which an "all sound off" message stops each note, or else infinity."""
