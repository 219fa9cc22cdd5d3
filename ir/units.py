"""Time and pitch: the conversions that every stage must do alike."""

import math
from fractions import Fraction
from functools import lru_cache

DEFAULT_RATE = 44100
LOWEST_RATE, HIGHEST_RATE = 1000, 768_000
LOWEST_HZ, HIGHEST_HZ = 0.001, 1_000_000.0
LOWEST_KEY, HIGHEST_KEY = 0, 131
"""C-1 and B9, as MIDI key numbers."""

STEPS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
ACCIDENTALS = {"": 0, "#": 1, "♯": 1, "b": -1, "B": -1, "♭": -1}
CYRILLIC_TWINS = dict(zip("САЕВсаев", "CAEBcaeb", strict=True))
"""The Latin note name for each Cyrillic letter that looks just like one."""
_OCTAVES = frozenset(map(str, range(-1, 10)))
_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")


@lru_cache(1024, typed=True)
def exact(value: float | Fraction) -> Fraction:
    """Gives the decimal that a float was written as, so 0.1 is one tenth."""
    return Fraction(str(value)) if isinstance(value, float) else Fraction(value)


def frame(seconds: float | Fraction, rate: int) -> int:
    """Gives the frame nearest to a time, and rounds halves up."""
    time = exact(seconds)
    return (2 * time.numerator * rate + time.denominator) // (2 * time.denominator)


def key_of(letter: str, accidental: str, octave: int) -> int:
    return 12 * (octave + 1) + STEPS[letter.lower()] + ACCIDENTALS[accidental]


def parse_pitch(text: str) -> int | None:
    """Gives the MIDI note number of a pitch such as `C#4`, or None if the text is not a pitch."""
    split = len(text) - (2 if text.endswith("-1") else 1)
    letter, accidental, octave = text[:1].lower(), text[1:split], text[split:]
    if split > 0 and letter in STEPS and accidental in ACCIDENTALS and octave in _OCTAVES:
        return key_of(letter, accidental, int(octave))
    return None


def hertz(key: float, tuning: float = 440.0) -> float:
    return tuning * math.pow(2, (key - 69) / 12)


def key_at(frequency: float) -> float:
    return 69 + 12 * math.log2(frequency / 440)


def pitch_name(key: int) -> str:
    if key in (LOWEST_KEY - 1, HIGHEST_KEY + 1):
        # Any other spelling would need the octave -2 or 10, which a score cannot write.
        return "Cb-1" if key < 0 else "B#9"
    return f"{_NAMES[key % 12]}{key // 12 - 1}"


def describe_pitch(frequency: float) -> str:
    """Formats a frequency as a note name such as `A4` if it is exactly one, and otherwise in Hz."""
    key = key_at(frequency)
    return pitch_name(round(key)) if abs(key - round(key)) < 1e-6 else f"{frequency:g} Hz"


def clock(seconds: float) -> str:
    """Spells a time as minutes and seconds, as in `1:05.25`."""
    minutes, hundredths = divmod(round(seconds * 100), 6000)
    return f"{minutes}:{hundredths / 100:05.2f}"


def not_below(value: int | Fraction) -> float:
    """Converts a fraction to a float that is not below it, so that half a frame still rounds up."""
    nearest = float(value)
    is_decimal = 10 ** value.denominator.bit_length() % value.denominator == 0
    return nearest if is_decimal or exact(nearest) >= value else math.nextafter(nearest, math.inf)
