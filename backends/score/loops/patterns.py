"""Writes an instrument's events as a pattern for each repeated phrase, and one that calls those."""

from collections.abc import Iterator

from itmoc.backends.score.bars import Bars
from itmoc.backends.score.loops.grid import Grid, grid_for
from itmoc.backends.score.loops.phrases import Group, Placed, TextEvent, arranged
from itmoc.backends.score.loops.statements import ONE_UNIT, Row, Subject, rows_of
from itmoc.ir.score import Score
from itmoc.support.columns import aligned_statements

_KEYWORDS = ("main", "bpm", "instrument", "pattern", "master", "effect", "end", "resolution")
_DRUM_RESOLUTION = 4


class Patterns:
    """The patterns written so far. The score's beats and bars must be whole numbers of ticks."""

    def __init__(self, score: Score) -> None:
        self.lines: list[str] = []
        self._bars = Bars(score)
        self._ticks_per_beat = int(score.tempo.ticks_per_beat)
        self._names: set[str] = set(_KEYWORDS)
        self._calls: dict[Group, str] = {}

    def add_events(self, name: str, subject: Subject, events: list[TextEvent]) -> str:
        """Writes events as patterns, and returns the `@name` that plays them all."""
        return self._write(arranged(events, self._bars), 0, name, name, subject)

    def add(self, name: str, heading: str, body: list[str]) -> str:
        while name.lower() in self._names:
            name += "-part"
        self._names.add(name.lower())
        self.lines += "", f"pattern {name} {heading}", *body, "end"
        return f"@{name}"

    def _write(self, group: Group, first_bar: int, name: str, prefix: str, subject: Subject) -> str:
        """Writes a group of bars as a pattern, after any that it calls, and gives its `@name`."""
        contents = list(group.contents(first_bar))
        for bar, _, inner, is_call in contents:
            if is_call and inner not in self._calls:
                bars = f"bars-{bar + 1}-{bar + inner.bars}" if inner.bars > 1 else f"bar-{bar + 1}"
                self._calls[inner] = self._write(inner, bar, f"{prefix}-{bars}", prefix, subject)

        grid = self._grid(contents)
        entries: list[Row | str] = []
        for placed, repeat, every in _runs(contents):
            if placed.is_call:
                call = self._calls[placed.group] + (f" repeat={repeat}" if repeat > 1 else "")
                call += f" every={grid.spell(every)}" if every != placed.group.length else ""
                entries.append(Row([grid.spell(placed.start)], f"{call}  # bar {placed.bar + 1}"))
            else:
                entries += [f"    # bar {placed.bar + 1}"] if group.bars != 1 else []
                entries += rows_of(placed.group, placed.start, subject, grid)
        length = f" length={grid.spell(group.length)}" if group.length else ""
        return self.add(name, f"resolution {grid.resolution}{length}", _laid_out(entries))

    def _grid(self, contents: list[Placed]) -> Grid:
        inline = [each for each in contents if not each.is_call]
        events = [(each.start, event) for each in inline for event in each.group.events]
        times = [start + event.start for start, event in events]
        times += (e.length for _, e in events if e.velocity is not None and e.length != ONE_UNIT)
        has_drums = any(event.length == ONE_UNIT for _, event in events)
        times = times or [each.start for each in contents]
        return grid_for(times, self._ticks_per_beat, _DRUM_RESOLUTION if has_drums else 1)


def _runs(contents: list[Placed]) -> Iterator[tuple[Placed, int, int]]:
    """Merges evenly spaced calls to one group. Yields each item, its repeats and their spacing."""
    at = 0
    while at < len(contents):
        first, repeat, every = contents[at], 1, contents[at].group.length
        while first.is_call and at + repeat < len(contents):
            following = contents[at + repeat]
            gap = following.start - contents[at + repeat - 1].start
            if following.group is not first.group or (repeat > 1 and gap != every):
                break
            repeat, every = repeat + 1, gap
        yield first, repeat, every
        at += repeat


def _laid_out(entries: list[Row | str]) -> list[str]:
    table = [entry.cells for entry in entries if isinstance(entry, Row)]
    texts = iter(aligned_statements(table, lambda cell: cell.startswith('"')))
    return [
        f"{next(texts)} {entry.rest}".rstrip() if isinstance(entry, Row) else entry
        for entry in entries
    ]
