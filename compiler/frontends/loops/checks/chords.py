"""Reads a lead sheet's chord symbols, such as `Am7` and `C/E`, and voices them."""

import re
from typing import NamedTuple

from itmoc.ir.units import CYRILLIC_TWINS, HIGHEST_KEY, LOWEST_KEY, key_of
from itmoc.support.diagnostics import Report
from itmoc.support.text import Span
from itmoc.support.wording import choices, quote

NOTE_NAME = "[A-Ga-g][#♯bB♭]?"
KINDS = {
    "": (0, 4, 7), "m": (0, 3, 7), "5": (0, 7), "6": (0, 4, 7, 9), "m6": (0, 3, 7, 9),
    "7": (0, 4, 7, 10), "maj7": (0, 4, 7, 11), "m7": (0, 3, 7, 10), "m7b5": (0, 3, 6, 10),
    "dim": (0, 3, 6), "dim7": (0, 3, 6, 9), "aug": (0, 4, 8), "sus2": (0, 2, 7),
    "sus4": (0, 5, 7), "7sus4": (0, 5, 7, 10), "add9": (0, 4, 7, 14), "9": (0, 4, 7, 10, 14),
    "maj9": (0, 4, 7, 11, 14), "m9": (0, 3, 7, 10, 14), "11": (0, 7, 10, 14, 17),
    "13": (0, 4, 7, 10, 14, 21),
}  # fmt: skip
"""The semitones above the root of each kind of chord."""
_OTHER_SPELLINGS = {
    "M": "", "maj": "", "major": "", "min": "m", "mi": "m", "minor": "m", "-": "m", "M6": "6",
    "min6": "m6", "-6": "m6", "dom7": "7", "M7": "maj7", "ma7": "maj7", "Δ": "maj7", "Δ7": "maj7",
    "min7": "m7", "mi7": "m7", "-7": "m7", "ø": "m7b5", "ø7": "m7b5", "-7b5": "m7b5",
    "min7b5": "m7b5", "m7♭5": "m7b5", "m7-5": "m7b5", "°": "dim", "o": "dim", "°7": "dim7",
    "o7": "dim7", "+": "aug", "sus": "sus4", "7sus": "7sus4", "add2": "add9", "M9": "maj9",
    "Δ9": "maj9", "min9": "m9", "-9": "m9",
}  # fmt: skip
_SYMBOL = rf"(?P<root>{NOTE_NAME})(?P<kind>[^/]*)(?:/(?P<bass>{NOTE_NAME}))?"
_FORM = "a chord is a root, a kind and perhaps a bass note, as in `C`, `F#m7` or `G7/B`"
_LATIN = str.maketrans(CYRILLIC_TWINS | {"H": "B"})


class Voicing(NamedTuple):
    """The register of chords: the octave of each root, or else the lowest key for any tone."""

    octave: int = 3
    low: int | None = None

    def keys(self, symbol: str) -> list[int] | None:
        """Lists the keys of a chord from the bottom, or gives None if the text is no symbol."""
        match = re.fullmatch(_SYMBOL, symbol)
        if not match or match["kind"] not in KINDS:
            return None
        root = key_of(match["root"][0], match["root"][1:], self.octave)
        keys = [root + interval for interval in KINDS[match["kind"]]]
        if self.low is not None:
            keys = sorted(self.low + (key - self.low) % 12 for key in keys)
        if bass := match["bass"]:
            below = keys[0] - 1
            keys.insert(0, below - (below - key_of(bass[0], bass[1:], 0)) % 12)
        return keys


def respelled(text: str) -> str | None:
    """Gives the symbol that a text is or stands for, such as `Cmaj7` for `CM7`, if there is one."""
    match = re.fullmatch(_SYMBOL, text[:1].translate(_LATIN) + re.sub("[()]", "", text[1:]))
    if not match:
        return None
    lowered = match["kind"].lower() if match["kind"][1:2].isalpha() else match["kind"]
    kind = _OTHER_SPELLINGS.get(lowered, lowered)
    bass = f"/{match['bass']}" if match["bass"] else ""
    return match["root"] + kind + bass if kind in KINDS else None


def read_symbol(span: Span, voicing: Voicing, report: Report) -> list[int] | None:
    """Reads a chord symbol as its keys, or returns None after reporting an error."""
    keys = voicing.keys(span.text)
    if keys is None:
        fix, hint = respelled(span.text), _FORM
        if fix:
            hint = f"did you mean {quote(fix)}?"
        elif re.match(rf"{NOTE_NAME}(?:[0-9]$|[0-9]?[+>]\w)", span.text):
            hint = "after `chords`, the register is set by `octave=` or `low=`, and not by pitches"
        elif re.fullmatch(_SYMBOL, span.text):
            hint = f"its kind may be {choices(filter(None, KINDS))}"
        report.error("malformed-chord", f"{quote(span.text)} is not a chord", span, hint, fix)
    elif keys[0] < LOWEST_KEY or keys[-1] > HIGHEST_KEY:
        message = f"{quote(span.text)} reaches {'below C-1' if keys[0] < 0 else 'above B9'}"
        report.error("out-of-range", message, span, "change the line's `octave` or `low`")
        return None
    return keys
