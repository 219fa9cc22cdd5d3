"""The events of one bar as statements: rhythms where they fit, chords, notes and changes."""

from collections.abc import Iterator
from typing import NamedTuple

from itmoc.backends.score.loops.grid import Grid
from itmoc.backends.score.loops.phrases import Event, Group

ONE_UNIT = -1
"""The length of a drum's note, which makes no difference to its sound."""
LONGEST_LINE, _WIDEST_CHORD = 100, 23
_OTHER_COLUMNS = 20
"""The indent, a start, a velocity and the spaces between."""
_FEWEST_HITS = 3
_MOST_IN_A_GRID = 8


class Row(NamedTuple):
    cells: list[str]
    """What goes in columns."""
    rest: str = ""


class Player(NamedTuple):
    name: str
    is_kit: bool = False


def rows_of(bar: Group, start: int, player: Player, grid: Grid) -> Iterator[Row]:
    """`start` is that of the bar in its pattern."""
    notes = [event for event in bar.events if event.velocity is not None]
    voices: dict[tuple[str, str | None], list[Event]] = {}
    for note in notes if player.is_kit else _chords(notes):
        voices.setdefault((note.what, note.velocity), []).append(note)

    fewest = _FEWEST_HITS
    if player.is_kit:  # A beat reads best as one grid, with even its single hits in it.
        fewest = 1 if len(voices) <= _MOST_IN_A_GRID and len(notes) >= 2 * len(voices) else 2
    single: list[Event] = []
    for (keys, velocity), own in voices.items():
        if len(own) >= fewest and (rhythm := _rhythm(own, bar.length, player, grid)):
            yield Row([grid.spell(start), player.name, keys, rhythm, velocity or ""])
        else:
            single += own
    for note in sorted(_chords(single) if player.is_kit else single, key=lambda note: note.start):
        length = "1" if note.length == ONE_UNIT else grid.spell(note.length)
        yield Row(
            [grid.spell(start + note.start), player.name, note.what, length, note.velocity or ""]
        )
    for change in (event for event in bar.events if event.velocity is None):
        over = f" over={grid.spell(change.length)}" if change.length else ""
        yield Row([grid.spell(start + change.start), player.name], change.what + over)


def _chords(notes: list[Event]) -> Iterator[Event]:
    together: dict[Event, list[str]] = {}
    for note in notes:
        chords = together.setdefault(note._replace(what=""), [])
        if chords and len(chords[-1]) + len(note.what) < _WIDEST_CHORD:
            chords[-1] += f"+{note.what}"
        else:
            chords.append(note.what)
    for note, chords in together.items():
        yield from (note._replace(what=chord) for chord in chords)


def _rhythm(notes: list[Event], bar_length: int, player: Player, grid: Grid) -> str | None:
    """None unless each note fills whole steps of its own within the bar."""
    units = grid.units(bar_length)
    room = LONGEST_LINE - _OTHER_COLUMNS - _WIDEST_CHORD - len(player.name)
    if units.denominator != 1 or units > room:
        return None
    steps = ""
    for note in notes:
        start, length = grid.units(note.start), grid.units(note.length)
        held = 1 if note.length == ONE_UNIT else length
        if start.denominator != 1 or held.denominator != 1 or not held:
            return None
        if start < len(steps) or start + held > units:
            return None
        steps = steps.ljust(int(start), ".") + "x".ljust(int(held), "-")
    steps = steps.ljust(int(units), ".")
    group = grid.resolution if grid.resolution > 2 else 4
    rhythm = " ".join(steps[first : first + group] for first in range(0, len(steps), group))
    return f'"{rhythm}"' if len(rhythm) + 2 <= room else None
