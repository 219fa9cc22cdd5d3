"""Reads pitches, drums, slides and chords, and says what is wrong with a bad one."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

from itmoc.compiler.frontends.loops.checks.chords import Voicing, respelled
from itmoc.ir.declarations.general_midi import DRUMS
from itmoc.ir.units import CYRILLIC_TWINS, parse_pitch, pitch_name
from itmoc.support.diagnostics import Report
from itmoc.support.spelling import closest
from itmoc.support.text import Span
from itmoc.support.wording import quote

KeyParser: TypeAlias = Callable[[str], int | None]
_LATIN = str.maketrans(CYRILLIC_TWINS)
_PITCH_SYNTAX = "a pitch is a letter from A to G, an optional `#` or `b`, and an octave"
_OTHER_DRUM_NAMES = {
    "hihat": "hat", "hi-hat": "hat", "closed-hat": "hat", "hh": "hat", "bass-drum": "kick",
    "bd": "kick", "sd": "snare", "tom": "mid-tom", "cymbal": "crash", "shaker": "maracas",
}  # fmt: skip
RESTS = ("rest", "r", "pause", "silence")


class ChordMember(NamedTuple):
    """One pitch, slide or drum of a chord: its MIDI key, and the semitones that it slides by."""

    key: int
    slide: int = 0


def parse_key(text: str) -> int | None:
    return DRUMS.get(text.lower()) or parse_pitch(text)


def read_chord(
    text: str, span: Callable[[], Span], report: Report, parse: KeyParser = parse_key
) -> tuple[ChordMember, ...] | None:
    """Reads a note's pitch field, such as `C4`, `kick` or `C4+E4>G4`."""

    def inner_span(start: int, end: int) -> Span:
        whole = span()
        as_written = len(whole.text) == len(text)
        return Span(whole.document, whole.start + start, whole.start + end) if as_written else whole

    if (key := parse(text)) is not None:
        return (ChordMember(key),)
    if slide := re.fullmatch(r"([A-G][#b]?[0-9])(?:-+>?|[~→])([A-G][#b]?[0-9])", text):
        fix = f"{slide[1]}>{slide[2]}"
        message = f"{quote(text)} is not a pitch"
        report.error("malformed-pitch", message, span(), f"a slide is written `{fix}`", fix)
        return None
    members = [member.split(">") for member in text.split("+")]
    if not all(len(ends) <= 2 and all(ends) for ends in members):
        hint = "a chord is written `C4+E4+G4`, and a slide `C4>G4`"
        report.error("malformed-pitch", f"{quote(text)} is not a pitch", span(), hint)
        return None
    keys, offset = [], 0
    for ends in members:
        numbers = []
        for end in ends:
            place = partial(inner_span, offset, offset + len(end))
            numbers.append(read_key(end, place, report, parse))
            offset += len(end) + 1
        if numbers[0] is not None and numbers[-1] is not None:
            keys.append(ChordMember(numbers[0], numbers[-1] - numbers[0]))
    return tuple(keys) if len(keys) == len(members) else None


def read_key(
    text: str, span: Callable[[], Span], report: Report, parse: KeyParser = parse_key
) -> int | None:
    key = parse(text)
    if key is not None:
        return key
    code, message, hint = "malformed-pitch", f"{quote(text)} is not a pitch", _PITCH_SYNTAX
    latin, fix = text.translate(_LATIN), None
    if parse(latin) is not None:
        message, fix = f"{quote(text)} has a Cyrillic letter that only looks Latin", latin
    elif text[:1] in ("H", "h", "Н", "н") and parse("B" + text[1:]) is not None:
        message, fix = f"{quote(text)} uses the German name for the note B", "B" + text[1:]
    elif parse_pitch(swapped := text[:1] + text[-1:] + text[1:-1]) is not None:
        message, fix = f"{quote(text)} has its octave before its `{text[-1]}`", swapped
    elif parse_pitch(text + "4") is not None:
        message, fix = f"{quote(text)} has no octave", text + "4"
    elif re.fullmatch("[A-Ga-g][#b]?-?[0-9]+", text):
        code, hint = "out-of-range", "octaves run from -1 to 9"
    elif text.lower() in RESTS:
        hint = "a rest is not written: start the next note later, or put a `.` in a rhythm"
    elif chord := _chord_pitches(text):
        message, fix = f"{quote(text)} names a chord, which is written as its pitches", chord
    elif re.match(r"[^\W\d]{2}", text):
        message = f"{quote(text)} is not a pitch or a drum"
        fix = _OTHER_DRUM_NAMES.get(text.lower()) or closest(text, DRUMS)
        hint = "drums have names such as `kick`, `snare` and `hat`, and pitches such as `C#4`"
    report.error(code, message, span(), f"did you mean `{fix}`?" if fix else hint, fix)
    return None


def _chord_pitches(name: str) -> str | None:
    """Spells a chord's name as its pitches, such as `D4+F4+A4` for `Dm`."""
    keys = Voicing(octave=4).keys(respelled(name) or "") if name[:1].isupper() else None
    return "+".join(map(pitch_name, keys)) if keys else None
