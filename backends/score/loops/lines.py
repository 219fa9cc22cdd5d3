"""Writes notes as lines, such as `"E5:3 D C:2 | A4:6 ." 20 step=2`, where those read well.

The notes are dealt into voices, in which none overlap, and a kit has a voice for each drum. A voice
that is too long for one line of text is cut in two. Notes that this would scatter are left alone.
"""

import math
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from itmoc.backends.score.loops.grid import Grid, spell_number
from itmoc.backends.score.loops.phrases import ONE_UNIT, TextEvent
from itmoc.ir.units import parse_pitch

_FEWEST_ITEMS = 3
_MOST_VOICES = 4
_MOST_IN_A_BAR = 48
"""The most steps that a bar may have. Music that needs more is counted in its units."""
_LONGEST_MARK = 4
"""The most characters in a velocity that is written on an item."""
_FINEST = 1000
"""The largest denominator of a step, in units, and of a gate."""


class Line(NamedTuple):
    start: int
    text: str
    """The quoted items, the velocity and the settings."""


class LineWriter(NamedTuple):
    """Writes the lines of some bars, whose ticks count from the start of the first."""

    grid: Grid
    bar_length: int
    width: int
    longest_hit: int
    """The most ticks that a drum's hit may be given, so that none outlasts the piece."""

    def lines(self, voices: list[list[TextEvent]]) -> tuple[list[Line], list[TextEvent]]:
        """Gives the lines of the voices, and the notes that are in none."""
        lines, loose = [], [note for each in voices if len(each) < _FEWEST_ITEMS for note in each]
        pending = [each for each in reversed(voices) if len(each) >= _FEWEST_ITEMS]
        while pending:
            voice = pending.pop()
            line = self._simplest(voice) if len(voice) > 1 else None
            if not line:
                loose += voice
            elif len(line.text) <= self.width:
                lines.append(line)
            else:
                pending += voice[len(voice) // 2 :], voice[: len(voice) // 2]
        return lines, loose

    def _simplest(self, voice: list[TextEvent]) -> Line | None:
        """Tries a step that fits every start and end, and one that leaves the ends to a gate."""
        first, bar = voice[0].start, self.bar_length
        times = [
            *(note.start for note in voice),
            *range(first + -first % bar, voice[-1].start, bar),
        ]
        pulse = math.gcd(*(time - first for time in times)) or bar
        lengths = [note.length for note in voice if note.length != ONE_UNIT]
        step, unit = math.gcd(pulse, *lengths), 1 / self.grid.units(1)
        ways = [(step, Fraction(1))]
        if not self._is_musical(step) or (len(lengths) < len(voice) and step > self.longest_hit):
            fits = unit.denominator == 1 and (lengths or self._is_musical(int(unit)))
            ways = [(int(unit), Fraction(1))] if fits else []
        if len(lengths) == len(voice) and self._is_musical(pulse) and (shortest := min(lengths)):
            ways.append((pulse, Fraction(shortest, shortest + -shortest % pulse)))
        lines = filter(None, (self._line(voice, step, gate) for step, gate in ways))
        return min(lines, key=lambda line: line.text.rindex('"'), default=None)

    def _is_musical(self, step: int) -> bool:
        return self.bar_length <= _MOST_IN_A_BAR * step

    def _line(self, voice: list[TextEvent], step: int, gate: Fraction) -> Line | None:
        """Writes a voice in steps of `step` ticks, or gives None if it does not fit those."""
        units, start = self.grid.units(step), voice[0].start
        upbeat = start % self.bar_length
        if self._is_musical(step) and upbeat % step == 0 and 2 * upbeat < self.bar_length:
            start -= upbeat
        velocities = {note.velocity for note in voice}
        velocity = velocities.pop() if len(velocities) == 1 else "100"
        if len(velocities) > 1 and max(len(each or "") for each in velocities) > _LONGEST_MARK:
            return None
        items: list[str] = []
        now = start
        for note, word in zip(voice, _without_known_octaves(voice), strict=True):
            ticks = step if note.length == ONE_UNIT else note.length / gate
            if note.start < now or not ticks or ticks % step or (note.start - now) % step:
                return None
            mark = "" if note.velocity == velocity else f"@{note.velocity}"
            items += self._items(".", "", now, note.start, step)
            now = note.start + int(ticks)
            items += self._items(word, mark, note.start, now, step, is_last=note is voice[-1])
        if max(units.denominator, gate.denominator) > _FINEST or gate < Fraction(1, 100):
            return None
        text = f'"{" ".join(_with_repeats(items)).removeprefix("| ")}" {velocity}'
        text += f" step={spell_number(units)}" if units != 1 else ""
        return Line(start, text + (f" gate={spell_number(100 * gate)}" if gate != 1 else ""))

    def _items(
        self, word: str, mark: str, start: int, end: int, step: int, *, is_last: bool = False
    ) -> Iterator[str]:
        """Yields a note or a rest, which is tied across each bar line unless it is the last."""
        while start < end:
            to_the_bar = self.bar_length - start % self.bar_length
            ticks = end - start if is_last or to_the_bar % step else min(to_the_bar, end - start)
            if to_the_bar == self.bar_length:
                yield "|"
            yield word + (f":{ticks // step}" if ticks > step else "") + mark
            start, word, mark = start + ticks, "." if word == "." else "-", ""


def voices_of(chords: Sequence[TextEvent]) -> list[list[TextEvent]] | None:
    """Puts each chord in the free voice that is nearest in pitch, or else in a new one.

    It gives None if there are too many, or if a tune's notes overlap, which would split the tune.
    """
    voices: list[list[TextEvent]] = []
    for chord in sorted(chords, key=lambda chord: chord.start):
        left = [voice[-1].start + voice[-1].length - chord.start for voice in voices]
        if any(0 < 4 * ticks < voice[-1].length for ticks, voice in zip(left, voices, strict=True)):
            return None
        if free := [voice for ticks, voice in zip(left, voices, strict=True) if ticks <= 0]:
            min(free, key=lambda voice: abs(_bottom(voice[-1]) - _bottom(chord))).append(chord)
        elif len(voices) < _MOST_VOICES:
            voices.append([chord])
        else:
            return None
    return voices


def _bottom(chord: TextEvent) -> int:
    return parse_pitch(re.split("[+>]", chord.what)[0]) or 0


def _without_known_octaves(voice: list[TextEvent]) -> Iterator[str]:
    octave = None

    def shortened(pitch: re.Match[str]) -> str:
        nonlocal octave
        is_known, octave = pitch[2] == octave, pitch[2]
        return pitch[1] if is_known else pitch[0]

    return (re.sub("([A-G][#b]?)(-?[0-9])", shortened, note.what) for note in voice)


def _with_repeats(items: list[str]) -> Iterator[str]:
    for item, run in groupby(items):
        times = len(list(run))
        yield from [f"{item}*{times}"] if len(item) * times > 3 and times > 1 else [item] * times
