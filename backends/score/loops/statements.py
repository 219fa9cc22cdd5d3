"""Writes a bar's events as statements: rhythms and lines where they fit, notes, and changes."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from itmoc.backends.score.loops.grid import Grid
from itmoc.backends.score.loops.lines import Line, LineWriter, voices_of
from itmoc.backends.score.loops.phrases import ONE_UNIT, TextEvent

LONGEST_LINE, _WIDEST_CHORD = 100, 23
_OTHER_COLUMNS = 20
"""The width of a rhythm's indent, start and velocity, with the spaces between."""
_LINE_MARGIN = 13
"""The width of a line's indent and start, with the spaces around its instrument."""
_MIN_HITS = 3
_MAX_IN_A_GRID = 8


class Row(NamedTuple):
    cells: list[str]
    """The fields that are aligned in columns."""
    rest: str = ""


class _Rhythm(NamedTuple):
    cells: list[str]
    """The pitch, the quoted marks and the velocity."""
    start: int = 0


class Subject(NamedTuple):
    """The instrument, or `master`, that a statement names after its start."""

    name: str
    is_kit: bool = False
    longest_hit: int = 0
    """The ticks from the last hit whose length is `ONE_UNIT` to the end of the piece."""


def rows_of(
    events: Sequence[TextEvent], start: int, bar_length: int, subject: Subject, grid: Grid
) -> list[Row]:
    """Gives the statements of one bar or a few, which begin at tick `start` of their pattern."""
    notes = [event for event in events if event.velocity is not None]
    width = LONGEST_LINE - _LINE_MARGIN - len(subject.name)
    writer = LineWriter(grid, bar_length, width, subject.longest_hit)

    def row(each: TextEvent | Line | _Rhythm) -> Row:
        head = [grid.spell(start + each.start), subject.name]
        if isinstance(each, Line):
            return Row(head, each.text)
        if isinstance(each, _Rhythm):
            return Row([*head, *each.cells])
        if each.velocity is None:
            return Row(
                head, each.what + (f" over={grid.spell(each.length)}" if each.length else "")
            )
        length = "1" if each.length == ONE_UNIT else grid.spell(each.length)
        return Row([*head, each.what, length, each.velocity])

    written: Sequence[TextEvent | Line | _Rhythm]
    if subject.is_kit:
        lines, loose = writer.lines(_accented_drums(notes))
        left = set(loose)
        rhythms, hits = _as_rhythms([n for n in notes if n in left], bar_length, subject, grid)
        written = [*rhythms, *_in_time(lines, _chords(hits))]
    else:
        chords = list(_chords(notes))
        rhythms, others = _as_rhythms(chords, bar_length, subject, grid)
        lines, loose = writer.lines(voices_of(chords) or [[chord] for chord in chords])
        written = [*rhythms, *_in_time([], others)]
        if len(lines) + len(loose) < len(written):
            written = _in_time(lines, loose)
    return [*map(row, written), *(row(event) for event in events if event.velocity is None)]


def _in_time(lines: list[Line], notes: Iterable[TextEvent]) -> list[Line | TextEvent]:
    both: list[Line | TextEvent] = [*lines, *notes]
    return sorted(both, key=lambda each: each.start)


def _accented_drums(hits: list[TextEvent]) -> list[list[TextEvent]]:
    """Makes a voice of each drum whose velocity varies. Each other hit is a voice by itself."""
    by_drum: dict[str, list[TextEvent]] = {}
    for hit in hits:
        by_drum.setdefault(hit.what, []).append(hit)
    varies = {drum for drum, own in by_drum.items() if len({hit.velocity for hit in own}) > 1}
    lone = [[hit] for hit in hits if hit.what not in varies]
    return [*(own for drum, own in by_drum.items() if drum in varies), *lone]


def _as_rhythms(
    notes: list[TextEvent], bar_length: int, subject: Subject, grid: Grid
) -> tuple[list[_Rhythm], list[TextEvent]]:
    """Gives a rhythm for each pitch that recurs at one velocity, and the other notes."""
    by_pitch: dict[tuple[str, str | None], list[TextEvent]] = {}
    for note in notes:
        by_pitch.setdefault((note.what, note.velocity), []).append(note)
    fewest = _MIN_HITS
    if subject.is_kit:  # A beat reads best as one grid, with even its single hits in it.
        fewest = 1 if len(by_pitch) <= _MAX_IN_A_GRID and len(notes) >= 2 * len(by_pitch) else 2
    rhythms, others = [], []
    for (keys, velocity), own in by_pitch.items():
        if len(own) >= fewest and (rhythm := _rhythm(own, bar_length, subject, grid)):
            rhythms.append(_Rhythm([keys, rhythm, velocity or ""]))
        else:
            others += own
    return rhythms, others


def _chords(notes: list[TextEvent]) -> Iterator[TextEvent]:
    together: dict[TextEvent, list[str]] = {}
    for note in notes:
        chords = together.setdefault(note._replace(what=""), [])
        if chords and len(chords[-1]) + len(note.what) < _WIDEST_CHORD:
            chords[-1] += f"+{note.what}"
        else:
            chords.append(note.what)
    for note, chords in together.items():
        yield from (note._replace(what=chord) for chord in chords)


def _rhythm(notes: list[TextEvent], bar_length: int, subject: Subject, grid: Grid) -> str | None:
    """Formats notes as a rhythm string, or gives None if they do not fit its grid or a line."""
    units = grid.units(bar_length)
    max_width = LONGEST_LINE - _OTHER_COLUMNS - _WIDEST_CHORD - len(subject.name)
    if units.denominator != 1 or units > max_width:
        return None
    marks = ""
    for note in notes:
        start, length = grid.units(note.start), grid.units(note.length)
        held = 1 if note.length == ONE_UNIT else length
        if start.denominator != 1 or held.denominator != 1 or not held:
            return None
        if start < len(marks) or start + held > units:
            return None
        marks = marks.ljust(int(start), ".") + "x".ljust(int(held), "-")
    marks = marks.ljust(int(units), ".")
    group = grid.resolution if grid.resolution > 2 else 4
    rhythm = " ".join(marks[first : first + group] for first in range(0, len(marks), group))
    return f'"{rhythm}"' if len(rhythm) + 2 <= max_width else None
