"""The numbers and keys of the language's own statements, and the units that a number may have."""

from fractions import Fraction
from typing import NamedTuple

from itmoc.ir.declarations.base import Param


def _by_name(*specs: Param) -> dict[str, Param]:
    return {spec.name: spec for spec in specs}


def _time(name: str, help: str) -> Param:
    return Param(name, help, "number", unit="units", at_least=0)


RESOLUTION = Param("resolution", "How many units make a beat", "integer", at_least=1)
START = _time("start", "When it starts")
LENGTH = _time("length", "How long it lasts")
VELOCITY = Param("velocity", "How loud it is", "number", at_least=0, at_most=100)
OVER = _time("over", "How long the change takes; without it, the change is a jump")
OFFSET_HINT = (
    "`then` takes no offset: write the start as a number, or put a rest above it, "
    "which is a note of velocity 0, as in `then lead C4 1 0`"
)
SLIDE_HINT = "a slide is written `C4>G4`, with no spaces"
HEADING_HINT = "it goes in the heading, as in `pattern beat resolution 4 length=16`"

PATTERN_KEYS = _by_name(
    _time("length", "Where the pattern ends, and so where a repeat of it starts"),
    Param("swing", "The first unit's share of each pair", "number", 50, "%", 1, 99),
    _time("loop_from", "Where a loop goes back to; what comes before is an intro"),
)
CALL_KEYS = _by_name(
    Param("repeat", "How many times the pattern plays", "integer", 1, at_least=1),
    _time("every", "From one repeat to the next; by default its length"),
    Param("transpose", "How far to move its pitches", "integer", 0, "semitones", -131, 131),
    Param("velocity", "Scales its velocities", "number", 100, "%", 0, 1000),
    Param("on", "The instrument that plays its notes, except those of kits", "text"),
)
STRUM = Param("strum", "From one tone of a chord to the next higher", "number", 0, "s", -5, 5)
_SHORTEST = 0.001
_NOTE_KEYS = _by_name(
    CALL_KEYS["repeat"]._replace(help="How many times it plays"),
    CALL_KEYS["transpose"],
    Param("gate", "How much of each note's length sounds", "number", 100, "%", 1, 1000),
    Param("arp", "A figure that each chord is broken into, such as `1232`", "text"),
    Param("arp_step", "How long each character of `arp` takes", "number", 1, "units", _SHORTEST),
    STRUM,
)
_LINE_KEYS = _by_name(Param("step", "How long a step takes", "number", 1, "units", _SHORTEST))
_CHORD_KEYS = _by_name(
    Param("octave", "The octave of each chord's root", "integer", 3, "", -1, 9),
    Param("low", "Moves every tone into the octave that starts here", "pitch"),
)
PASSAGE_KEYS = {
    "note": _NOTE_KEYS,
    "melo": _NOTE_KEYS,
    "line": _LINE_KEYS | _NOTE_KEYS,
    "chords": _LINE_KEYS | _CHORD_KEYS | _NOTE_KEYS,
}
"""The keys of each form of statement that plays notes."""
MARKS = {
    ":": Param(":", "How many steps the item takes", "number", 1, "steps", _SHORTEST),
    "@": Param("@", "Scales the item's velocity", "number", 100, "%", 0, 1000),
    "*": Param("*", "How many times the item plays", "integer", 1, at_least=1),
}
"""The marks that may follow an item of a line, in their order."""


class Unit(NamedTuple):
    spelling: str
    measures: str
    size: Fraction | None = None
    """The unit in seconds or hertz, or None for beats and decibels, which have no fixed size."""


UNITS = {
    unit.spelling.lower(): unit
    for unit in (
        Unit("s", "time", Fraction(1)),
        Unit("ms", "time", Fraction(1, 1000)),
        Unit("beat", "time"),
        Unit("beats", "time"),
        Unit("Hz", "frequency", Fraction(1)),
        Unit("kHz", "frequency", Fraction(1000)),
        Unit("dB", "level"),
    )
}


def units_for(spec: Param) -> list[Unit]:
    """Lists the units that a key's number may be written in."""
    own = UNITS.get(spec.unit.lower())
    measures = "level" if spec.factor else "time" if spec.unit == "units" else own and own.measures
    return [unit for unit in UNITS.values() if unit.measures == measures]
