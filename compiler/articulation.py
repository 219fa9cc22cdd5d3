"""Changes how the chords of a phrase are played: as arpeggios, shorter or longer, and strummed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from itmoc.compiler.numerals import common_denominator
from itmoc.compiler.phrase import REST, Body, NoteColumns, Phrase, PhraseContext, reachable


class Rhythm(NamedTuple):
    """A rhythm's notes as columns, timed in units from its start, and its length in units."""

    start: list[int]
    length: list[int]
    level: list[float]
    tone: list[int]
    """The tone of a chord that each note plays, from 1 at the bottom, or 0 for the whole chord."""
    units: int


class Articulation(NamedTuple):
    """The settings that act on each chord of a statement, with their times in beats."""

    figure: Rhythm | None = None
    unit: Fraction = Fraction(1)
    """The time that each character of the figure takes."""
    gate: Fraction = Fraction(1)
    strum: Fraction = Fraction(0)


class _Note(NamedTuple):
    start: int
    length: int
    key: int
    row: int
    """The row of the written note that this one comes from."""
    level: float = 1.0


def articulated(phrase: Phrase, how: Articulation, context: PhraseContext) -> Phrase:
    """Articulates the phrase of one statement, in which the notes that start together are a chord.

    The new phrase is as long as the old one, wherever its notes now end.
    """
    done: dict[Phrase, Phrase] = {}
    for each in reversed(_parts(phrase)):
        calls = [call._replace(phrase=done[call.phrase]) for call in each.body.calls]
        notes = _articulated(each.body.notes, how, context)
        length = each.length if each.has_length else None
        done[each] = Phrase(Body(notes, calls, length=length), context)
    return done[phrase]


def count_figures(phrase: Phrase, figure: Rhythm, unit: Fraction) -> int:
    """Counts the notes that an arpeggio would make in a phrase, without making them."""
    total = 0
    for notes in (each.body.notes for each in _parts(phrase)):
        shapes = Counter((notes.length[rows[0]], len(rows)) for rows in _chords(notes))
        for (ticks, size), chords in shapes.items():
            passes, left = divmod(Fraction(ticks, notes.ticks_per_beat) / unit, figure.units)
            played = zip(figure.start, figure.tone, strict=True)
            total += chords * sum((passes + (at < left)) * (1 if n else size) for at, n in played)
    return total


def _parts(phrase: Phrase) -> list[Phrase]:
    return reachable([phrase], lambda each: each.body.calls)


def _chords(notes: NoteColumns) -> Iterator[list[int]]:
    """Yields the rows of each chord, from its lowest tone. Rests are left out."""
    sounding = (row for row, key in enumerate(notes.key) if key != REST)
    for _, rows in groupby(sounding, notes.start.__getitem__):
        yield sorted(rows, key=notes.key.__getitem__)


def _articulated(notes: NoteColumns, how: Articulation, context: PhraseContext) -> NoteColumns:
    times = [notes.ticks_per_beat, how.unit.denominator, how.strum.denominator]
    grid = common_denominator(times, context.limits) * how.gate.denominator
    scale, unit, strum = grid // notes.ticks_per_beat, int(how.unit * grid), int(how.strum * grid)

    def written(row: int) -> _Note:
        return _Note(notes.start[row] * scale, notes.length[row] * scale, notes.key[row], row)

    played = [written(row) for row, key in enumerate(notes.key) if key == REST]
    for rows in _chords(notes):
        whole = list(map(written, rows))
        for chord in _broken(whole, how.figure, unit) if how.figure else [whole]:
            length = chord[0].length // how.gate.denominator * how.gate.numerator
            for place, (start, _, key, row, level) in enumerate(chord[:: -1 if strum < 0 else 1]):
                late = place * abs(strum)
                if late < length or not late:
                    played.append(_Note(start + late, length - late, key, row, level))
    rows = [note.row for note in played]
    return NoteColumns(
        ticks_per_beat=grid,
        start=[note.start for note in played],
        length=[note.length for note in played],
        instrument=[notes.instrument[row] for row in rows],
        key=[note.key for note in played],
        slide=[notes.slide[row] for row in rows],
        velocity=[notes.velocity[note.row] * note.level for note in played],
        spans=lambda: map(list(notes.spans()).__getitem__, rows),
    )


def _broken(chord: Sequence[_Note], figure: Rhythm, unit: int) -> Iterator[list[_Note]]:
    """Yields the notes of each step of a figure, which repeats until the chord ends."""
    first, end = chord[0].start, chord[0].start + chord[0].length
    for origin in range(first, end, figure.units * unit) if figure.start else ():
        for offset, units, level, tone in zip(*figure[:4], strict=True):
            if (start := origin + offset * unit) >= end:
                return
            octaves, place = divmod(tone - 1, len(chord)) if tone else (0, 0)
            length, tones = min(units * unit, end - start), [chord[place]] if tone else chord
            yield [_Note(start, length, each.key + 12 * octaves, each.row, level) for each in tones]
