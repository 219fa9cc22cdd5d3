"""Finds the bars and phrases that repeat in one instrument's events.

Bars are paired into groups of 2, then 4, then 8, the usual length of a phrase. Equal groups are one
object, so the music becomes a DAG, and any group that is used twice becomes a pattern. Music may
start with an upbeat or an odd introduction, so each of the 8 ways to line the groups up is tried,
and the one with the fewest groups wins.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from attrs import define

from itmoc.backends.score.bars import Bars

ONE_UNIT = -1
"""The marker for a drum note's length, which does not affect its sound and is written as 1."""
_SIZES = (2, 4, 8)
_MAX_INLINE = 24
"""The most events that an 8-bar group may have inline. With more, it becomes a pattern."""


class TextEvent(NamedTuple):
    """A note or an automation event, to be written as text. Automation has no velocity."""

    start: int
    length: int
    what: str
    velocity: str | None = None


@define(eq=False)
class Group:
    """A run of bars: either the events of one bar, or a sequence of smaller groups."""

    length: int
    bars: int
    events: Sequence[TextEvent] = ()
    children: "Sequence[Placed]" = ()
    is_pattern: bool = False

    def contents(self, bar: int = 0, start: int = 0) -> "Iterator[Placed]":
        """Yields the bars and pattern calls that make up the group, offset by `bar` and `start`."""
        if self.events:
            yield Placed(bar, start, self)
        for child in self.children:
            place = Placed(bar + child.bar, start + child.start, child.group)
            if child.group.is_pattern:
                yield place._replace(is_call=True)
            else:
                yield from child.group.contents(place.bar, place.start)


class Placed(NamedTuple):
    bar: int
    start: int
    group: Group
    is_call: bool = False


def arranged(events: list[TextEvent], bars: Bars) -> Group:
    """Arranges events, which must be in time order, into nested groups, and gives the root."""
    in_bars = _in_bars(events, bars)
    top, _ = min((_joined(in_bars, shift) for shift in range(_SIZES[-1])), key=lambda way: way[1])
    whole = Group(0, 0, children=top)
    for group, uses in _uses(whole).items():
        group.is_pattern = uses > 1
    for group in (child.group for child in top if len(top) > 1 and child.group.children):
        inline = (len(each.group.events) for each in group.contents() if not each.is_call)
        group.is_pattern |= sum(inline) > _MAX_INLINE
    return whole


def _in_bars(events: list[TextEvent], bars: Bars) -> list[Placed]:
    found: list[tuple[int, int, int, list[TextEvent]]] = []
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
    """Groups bars, offset by `shift`. Gives the top groups and the count of distinct groups."""
    known: dict[Hashable, Group] = {}
    for size in _SIZES:
        numbers = [(each.bar + shift) // size for each in row]
        windows = groupby(zip(numbers, row, strict=True), key=lambda pair: pair[0])
        row = [one for _, pairs in windows for one in _merged([each for _, each in pairs], known)]
    return row, len(known)


def _merged(row: list[Placed], known: dict[Hashable, Group]) -> list[Placed]:
    """Merges adjacent groups into one, unless they are identical, so that `repeat=` will do."""
    first, last = row[0], row[-1]
    if all(each.group is first.group for each in row):
        return row
    children = tuple(
        Placed(each.bar - first.bar, each.start - first.start, each.group) for each in row
    )
    length, bars = children[-1].start + last.group.length, children[-1].bar + last.group.bars
    group = known.setdefault(children, Group(length, bars, children=children))
    return [first._replace(group=group)]


def _uses(whole: Group) -> Counter[Group]:
    uses: Counter[Group] = Counter()
    pending = [whole]
    while pending:
        for child in pending.pop().children:
            uses[child.group] += 1
            pending += [child.group] if uses[child.group] == 1 else []
    return uses
