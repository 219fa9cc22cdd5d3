"""Checks the numbers, pitches and ramps that a Python program gives."""

from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias, TypeVar

from itmoc.ir.curve import Curve, Movable
from itmoc.ir.declarations.base import Declaration, params_of
from itmoc.ir.declarations.general_midi import DRUMS
from itmoc.ir.units import HIGHEST_HZ, HIGHEST_KEY, LOWEST_HZ, LOWEST_KEY, exact, hertz, parse_pitch
from itmoc.ir.verify import check_declaration
from itmoc.options import plain
from itmoc.support.diagnostics import failure

_D = TypeVar("_D", bound=Declaration)


class Ramp(NamedTuple):
    """A value that runs from `start` to `end` over the length of its sound, as `ramp` makes it."""

    start: float | str
    end: float | str

    def __repr__(self) -> str:
        return f"ramp({self.start!r}, {self.end!r})"


Level: TypeAlias = float | Ramp
"""A number, or a ramp between two, for a key that can change over time."""


def ramp(start: float | str, end: float | str) -> Ramp:
    """Makes a value or a pitch that runs from `start` to `end` over the length of its sound."""
    return Ramp(plain(start), plain(end))


def key(number: float) -> float:
    """Gives the pitch of a MIDI key, in Hz. Key 60 is C4, and key 69 is A4 at 440 Hz."""
    return hertz(bounded("number", number, LOWEST_KEY, HIGHEST_KEY))


def declared(kind: type[_D], **values: Any) -> _D:
    """Builds and checks a declaration from keyword arguments, and turns each ramp into a curve."""
    specs, values = params_of(kind), {key: plain(value) for key, value in values.items()}
    for key in values.keys() - specs.keys():
        raise TypeError(f"unexpected keyword argument {key!r}")
    ramps = {key: value for key, value in values.items() if isinstance(value, Ramp)}
    for key in ramps:
        if not specs[key].moves:
            raise failure("fixed-key", f"`{key}` cannot change, so it takes no ramp")
    for end in (0, 1) if ramps else ():
        check_declaration(kind(**values | {key: each[end] for key, each in ramps.items()}))
    curves = {
        key: Curve([0, 1], each, specs[key].moves == "octaves") for key, each in ramps.items()
    }
    declaration = kind(**values | curves)
    check_declaration(declaration)
    return declaration


def bounded(name: str, value: Any, low: float, high: float) -> float:
    number = plain(value)
    if isinstance(number, bool) or not isinstance(number, int | float) or not low <= number <= high:
        raise failure(
            "out-of-range", f"`{name}` must be a number from {low:g} to {high:g}, not {value!r:.40}"
        )
    return float(number)


def movable(name: str, value: Level, low: float, high: float) -> Movable:
    if isinstance(value, Ramp):
        return Curve([0, 1], [bounded(name, end, low, high) for end in value])
    return bounded(name, value, low, high)


def duration(seconds: float, name: str = "seconds") -> Fraction:
    number = bounded(name, seconds, 0, 1e9)
    return seconds if isinstance(seconds, Fraction) else exact(number)


def frequency_of(pitch: str | float) -> float:
    if not isinstance(pitch, str):
        return bounded("pitch", pitch, LOWEST_HZ, HIGHEST_HZ)
    key = DRUMS.get(pitch.lower(), parse_pitch(pitch))
    if key is None:
        raise failure(
            "malformed-pitch",
            f"{pitch!r:.40} is not a pitch",
            "write it like `C#4`, or as a number in Hz",
        )
    return hertz(key)
