"""Writes one bar's events as statements: rhythms where they fit, chords, notes and automation."""

from collections.abc import Iterator
from typing import NamedTuple

from itmoc.backends.score.loops.grid import Grid
from itmoc.backends.score.loops.phrases import Group, TextEvent

ONE_UNIT = -1
"""The marker for a drum note's length, which does not affect its sound and is written as 1."""
LONGEST_LINE, _WIDEST_CHORD = 100, 23
_OTHER_COLUMNS = 20
"""The width of a rhythm's indent, start and velocity, with the spaces between."""
_MIN_HITS = 3
_MAX_IN_A_GRID = 8


class Row(NamedTuple):
    cells: list[str]
    """The fields that are aligned in columns."""
    rest: str = ""


class Subject(NamedTuple):
    """The instrument, or `master`, that a statement names after its start."""

    name: str
    is_kit: bool = False


def rows_of(bar: Group, start: int, subject: Subject, grid: Grid) -> Iterator[Row]:
    """Yields the statements of a bar that begins at the tick `start` of its pattern."""
    notes = [event for event in bar.events if event.velocity is not None]
    by_pitch: dict[tuple[str, str | None], list[TextEvent]] = {}
    for note in notes if subject.is_kit else _chords(notes):
        by_pitch.setdefault((note.what, note.velocity), []).append(note)

    fewest = _MIN_HITS
    if subject.is_kit:  # A beat reads best as one grid, with even its single hits in it.
        fewest = 1 if len(by_pitch) <= _MAX_IN_A_GRID and len(notes) >= 2 * len(by_pitch) else 2
    single: list[TextEvent] = []
    for (keys, velocity), own in by_pitch.items():
        if len(own) >= fewest and (rhythm := _rhythm(own, bar.length, subject, grid)):
            yield Row([grid.spell(start), subject.name, keys, rhythm, velocity or ""])
        else:
            single += own
    for note in sorted(_chords(single) if subject.is_kit else single, key=lambda note: note.start):
        length = "1" if note.length == ONE_UNIT else grid.spell(note.length)
        time = grid.spell(start + note.start)
        yield Row([time, subject.name, note.what, length, note.velocity or ""])
    for change in (event for event in bar.events if event.velocity is None):
        over = f" over={grid.spell(change.length)}" if change.length else ""
        yield Row([grid.spell(start + change.start), subject.name], change.what + over)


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
