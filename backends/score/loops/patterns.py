"""Writes an instrument's events as a pattern for each repeated phrase, and one that calls those."""

from collections.abc import Iterator

from itmoc.backends.score.bars import Bars
from itmoc.backends.score.loops.grid import Grid, grid_for
from itmoc.backends.score.loops.phrases import ONE_UNIT, Group, Placed, TextEvent, arranged
from itmoc.backends.score.loops.statements import LONGEST_LINE, Row, Subject, rows_of
from itmoc.ir.score import Score
from itmoc.support.columns import aligned_statements

_KEYWORDS = ("main", "bpm", "instrument", "pattern", "master", "effect", "end", "resolution")
_DRUM_RESOLUTION = 4
_MOST_BARS_ON_A_LINE = 4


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
        entries: list[tuple[list[Row], str]] = []
        for placed, repeat, every in _runs(_with_bars_joined(contents, subject, grid)):
            label = f"# bar {placed.bar + 1}" if group.bars != 1 else ""
            if placed.is_call:
                call = self._calls[placed.group] + (f" repeat={repeat}" if repeat > 1 else "")
                call += f" every={grid.spell(every)}" if every != placed.group.length else ""
                entries.append(([Row([grid.spell(placed.start)], call)], label))
            else:
                entries.append((_rows(placed, subject, grid), label))
        length = f" length={grid.spell(group.length)}" if group.length else ""
        return self.add(name, f"resolution {grid.resolution}{length}", list(_laid_out(entries)))

    def _grid(self, contents: list[Placed]) -> Grid:
        inline = [each for each in contents if not each.is_call]
        events = [(each.start, event) for each in inline for event in each.group.events]
        times = [start + event.start for start, event in events]
        times += (e.length for _, e in events if e.velocity is not None and e.length != ONE_UNIT)
        has_drums = any(event.length == ONE_UNIT for _, event in events)
        times = times or [each.start for each in contents]
        return grid_for(times, self._ticks_per_beat, _DRUM_RESOLUTION if has_drums else 1)


def _rows(bars: Placed, subject: Subject, grid: Grid) -> list[Row]:
    group = bars.group
    return rows_of(group.events, bars.start, group.length // group.bars, subject, grid)


def _with_bars_joined(contents: list[Placed], subject: Subject, grid: Grid) -> list[Placed]:
    """Joins each bar to those just before it, if together they are only a line or two."""
    joined: list[Placed] = []
    for bar in contents:
        if joined and _can_follow(first := joined[-1], bar):
            before = first.group
            moved = (e._replace(start=e.start + before.length) for e in bar.group.events)
            both = Group(
                before.length + bar.group.length, before.bars + 1, [*before.events, *moved]
            )
            rows = _rows(first._replace(group=both), subject, grid)
            if len(rows) <= 2 and all(row.rest.startswith('"') and "|" in row.rest for row in rows):
                joined[-1] = first._replace(group=both)
                continue
        joined.append(bar)
    return joined


def _can_follow(bars: Placed, bar: Placed) -> bool:
    group = bars.group
    is_next = bar.start == bars.start + group.length == bars.start + group.bars * bar.group.length
    return is_next and not (bars.is_call or bar.is_call) and group.bars < _MOST_BARS_ON_A_LINE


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


def _laid_out(entries: list[tuple[list[Row], str]]) -> Iterator[str]:
    """Aligns the rows of each bar or call. Its label goes after a lone row, and else above."""
    table = [row.cells for rows, _ in entries for row in rows]
    texts = iter(aligned_statements(table, lambda cell: cell.startswith('"')))
    for rows, label in entries:
        lines = [f"{next(texts)} {row.rest}".rstrip() for row in rows]
        if label and len(lines) == 1 and len(labelled := f"{lines[0]}  {label}") <= LONGEST_LINE:
            yield labelled
        else:
            yield from [f"    {label}", *lines] if label else lines
