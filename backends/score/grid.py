"""Chooses the resolution in which a part's times are written as text.

A reader wants small whole numbers, and the sound must not move. A time is exact as a decimal when
its denominator, in units, has no factor but 2 and 5. So the resolution takes up all other factors,
and is then the coarsest musical one on which nearly every note starts.
"""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

_MUSICAL = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 96, 120, 192, 240, 384, 480, 960)
_FINEST_WHOLE = 48
"""Up to here, a resolution that makes every time whole is taken as it is."""
_LARGEST_ODD_FACTOR = 1000
"""Past this, as in a performance timed in seconds, times are rounded."""
_NEARLY_ALL = 0.9
_FALLBACK = 24
_LARGEST_DENOMINATOR = 10_000
_EXACT_PLACES, _ROUNDED_PLACES = 12, 4


class Grid(NamedTuple):
    resolution: int
    places: int

    def spell(self, beats: Fraction) -> str:
        return spell_number(beats * self.resolution, self.places)


def grid_for(starts: Sequence[Fraction], lengths: Sequence[Fraction]) -> Grid:
    """The times are in beats."""
    whole = math.lcm(*{time.denominator for time in (*starts, *lengths)})
    if whole <= _FINEST_WHOLE and whole in _MUSICAL:
        return Grid(whole, _EXACT_PLACES)

    odd_factor = whole // math.gcd(whole, 10 ** whole.bit_length())
    exact = odd_factor <= _LARGEST_ODD_FACTOR
    needed, places = (odd_factor, _EXACT_PLACES) if exact else (1, _ROUNDED_PLACES)
    denominators = Counter(start.denominator for start in starts)
    for resolution in sorted(math.lcm(musical, needed) for musical in _MUSICAL):
        on_it = sum(count for each, count in denominators.items() if resolution % each == 0)
        if on_it >= _NEARLY_ALL * len(starts):
            return Grid(resolution, places)
    return Grid(math.lcm(_FALLBACK, needed), places)


def spell_number(value: Fraction, places: int = _EXACT_PLACES) -> str:
    """An exact decimal, or else a fraction that can still be read, or else a rounded decimal."""
    scaled = value * 10**places
    if scaled.denominator > 1 and value.denominator <= _LARGEST_DENOMINATOR:
        return str(value)
    whole, part = divmod(round(scaled), 10**places)
    return f"{whole}.{part:0{places}}".rstrip("0").rstrip(".")
