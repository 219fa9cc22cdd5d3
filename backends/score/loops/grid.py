"""Chooses the resolution in which a pattern's times are written.

A reader wants small whole numbers, and the sound must not move. So the resolution is the coarsest
musical one on which nearly every time is whole, and the rest are short decimals or fractions. Music
that was played by hand fits none, and is written in the ticks that it was recorded in.
"""

import math
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

_MUSICAL = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
_NEARLY_ALL = 0.9
_FINEST = 0x7FFF
"""Of a MIDI file. Times that need more, as in a performance timed in seconds, are decimals."""
_FALLBACK = 24
_SHORT_PLACES, _MOST_PLACES = 3, 9
_LARGEST_DENOMINATOR = 100_000


class Grid(NamedTuple):
    resolution: int
    ticks_per_beat: int

    def units(self, ticks: int) -> Fraction:
        return Fraction(ticks * self.resolution, self.ticks_per_beat)

    def spell(self, ticks: int) -> str:
        return spell_number(self.units(ticks))


def grid_for(times: Iterable[int], ticks_per_beat: int, at_least: int = 1) -> Grid:
    """The times are starts and lengths, in ticks."""
    needs = Counter(ticks_per_beat // math.gcd(time, ticks_per_beat) for time in times)
    for resolution in _MUSICAL:
        whole = sum(count for each, count in needs.items() if resolution % each == 0)
        if resolution >= at_least and whole >= _NEARLY_ALL * needs.total():
            return Grid(resolution, ticks_per_beat)
    exact = math.lcm(*needs)
    return Grid(exact if exact <= _FINEST else _FALLBACK, ticks_per_beat)


def spell_number(value: Fraction) -> str:
    """A short decimal, or else a fraction that can still be read, or else a rounded decimal."""
    if 10**_SHORT_PLACES % value.denominator and value.denominator <= _LARGEST_DENOMINATOR:
        return str(value)
    return decimal(value, _MOST_PLACES)


def decimal(value: Fraction, places: int) -> str:
    whole, part = divmod(round(value * 10**places), 10**places)
    return f"{whole}.{part:0{places}}".rstrip("0").rstrip(".")
