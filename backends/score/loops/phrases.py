"""Finds the bars and phrases of a part that come back.

Bars are joined in twos, those in twos, and those in twos again, as phrases of 8 bars usually are.
Equal groups are one object, so the part becomes a DAG, and whatever has two uses there deserves
a pattern. A part may start with an upbeat or an odd introduction, so each of the 8 ways to line the
groups up is tried, and the one with the fewest groups wins.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from itmoc.backends.score.bars import Bars

_SIZES = (2, 4, 8)
_MOST_INLINE = 24
"""A group of 8 bars with more events than this is a pattern too, so that its times stay small."""


class Event(NamedTuple):
    """A note, or a change, which has no velocity."""

    start: int
    length: int
    what: str
    velocity: str | None = None


class Group:
    """One bar's events, or else some smaller groups."""

    def __init__(
        self, length: int, bars: int, events: Iterable[Event] = (), parts: "Iterable[Placed]" = ()
    ) -> None:
        self.length, self.bars = length, bars
        self.events, self.parts = list(events), list(parts)
        self.is_pattern = False

    def contents(self, bar: int = 0, start: int = 0) -> "Iterator[Placed]":
        """The single bars and the patterns that it is written as, placed from that bar and tick."""
        if self.events:
            yield Placed(bar, start, self)
        for part in self.parts:
            place = Placed(bar + part.bar, start + part.start, part.group)
            if part.group.is_pattern:
                yield place._replace(is_call=True)
            else:
                yield from part.group.contents(place.bar, place.start)


class Placed(NamedTuple):
    bar: int
    start: int
    group: Group
    is_call: bool = False


def arranged(events: list[Event], bars: Bars) -> Group:
    """The whole part, from the start of the piece. The events are in time order."""
    in_bars = _in_bars(events, bars)
    top, _ = min((_joined(in_bars, shift) for shift in range(_SIZES[-1])), key=lambda way: way[1])
    whole = Group(0, 0, parts=top)
    for group, uses in _uses(whole).items():
        group.is_pattern = uses > 1
    for group in (part.group for part in top if len(top) > 1 and part.group.parts):
        inline = (len(each.group.events) for each in group.contents() if not each.is_call)
        group.is_pattern |= sum(inline) > _MOST_INLINE
    return whole


def _in_bars(events: list[Event], bars: Bars) -> list[Placed]:
    found: list[tuple[int, int, int, list[Event]]] = []
    start = end = 0
    for event in events:
        if event.start >= end:
            bar = bars.at(event.start)
            start, end = int(bar.start), int(bar.start + bar.length)
            found.append((bar.number, start, end - start, []))
        found[-1][-1].append(event._replace(start=event.start - start))
    known: dict[Hashable, Group] = {}
    return [
        Placed(number, start, known.setdefault((length, *own), Group(length, 1, own)))
        for number, start, length, own in found
    ]


def _joined(row: list[Placed], shift: int) -> tuple[list[Placed], int]:
    """The largest groups, and how many groups there are of every size."""
    known: dict[Hashable, Group] = {}
    for size in _SIZES:
        numbers = [(each.bar + shift) // size for each in row]
        windows = groupby(zip(numbers, row, strict=True), key=lambda pair: pair[0])
        row = [one for _, pairs in windows for one in _as_one([each for _, each in pairs], known)]
    return row, len(known)


def _as_one(row: list[Placed], known: dict[Hashable, Group]) -> list[Placed]:
    """A row of one group stays as it is, for `repeat=` to say."""
    first, last = row[0], row[-1]
    if all(each.group is first.group for each in row):
        return row
    parts = tuple(
        Placed(each.bar - first.bar, each.start - first.start, each.group) for each in row
    )
    length, bars = parts[-1].start + last.group.length, parts[-1].bar + last.group.bars
    return [first._replace(group=known.setdefault(parts, Group(length, bars, parts=parts)))]


def _uses(whole: Group) -> Counter[Group]:
    uses: Counter[Group] = Counter()
    waiting = [whole]
    while waiting:
        for part in waiting.pop().parts:
            uses[part.group] += 1
            waiting += [part.group] if uses[part.group] == 1 else []
    return uses
