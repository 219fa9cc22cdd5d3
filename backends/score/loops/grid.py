"""Chooses the resolution, in units per beat, in which a pattern's times are written.

Small whole numbers are easiest to read, but no note may move. So the resolution is the coarsest
musical one at which nearly every time is whole, and the other times are short decimals or
fractions. Music that was played by hand fits none, and keeps the ticks that it was recorded in.
"""

import math
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

_MUSICAL = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
_NEARLY_ALL = 0.9
_FINEST = 0x7FFF
"""The finest resolution that a MIDI file can have. Times that need more become decimals."""
_FALLBACK = 24
_SHORT_PLACES, _MAX_PLACES = 3, 9
_LARGEST_DENOMINATOR = 100_000


class Grid(NamedTuple):
    resolution: int
    ticks_per_beat: int

    def units(self, ticks: int) -> Fraction:
        return Fraction(ticks * self.resolution, self.ticks_per_beat)

    def spell(self, ticks: int) -> str:
        return spell_number(self.units(ticks))


def grid_for(times: Iterable[int], ticks_per_beat: int, at_least: int = 1) -> Grid:
    """Chooses the grid for a pattern's starts and lengths, which are given in ticks."""
    denominators = Counter(ticks_per_beat // math.gcd(time, ticks_per_beat) for time in times)
    for resolution in _MUSICAL:
        whole = sum(count for each, count in denominators.items() if resolution % each == 0)
        if resolution >= at_least and whole >= _NEARLY_ALL * denominators.total():
            return Grid(resolution, ticks_per_beat)
    exact = math.lcm(*denominators)
    return Grid(exact if exact <= _FINEST else _FALLBACK, ticks_per_beat)


def spell_number(value: Fraction) -> str:
    """Formats a number as a short decimal, else as a readable fraction, else rounded."""
    if 10**_SHORT_PLACES % value.denominator and value.denominator <= _LARGEST_DENOMINATOR:
        return str(value)
    return decimal(value, _MAX_PLACES)


def decimal(value: Fraction, places: int) -> str:
    whole, digits = divmod(round(value * 10**places), 10**places)
    return f"{whole}.{digits:0{places}}".rstrip("0").rstrip(".")
