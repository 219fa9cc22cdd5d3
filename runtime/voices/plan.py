"""Works out, before any sound is made, which notes are alike and what is worth keeping.

A tone is a source from its first frame on, so every note of it is a prefix of the longest. Music
repeats itself: a song of 5,000 notes has about a hundred tones, and each needs computing only once.
The plan gives each tone the frame after which nothing needs it.

A voice is a whole note: a tone cut to one length, under its table's envelope, at one gain. Adding a
kept voice takes under half the time of making it from its tone, so the short and frequent ones are
kept, as far as there is room. A filtered voice is costly to make, so it is always kept, and without
its gain, so that notes of any velocity share it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Source, Voices
from itmoc.runtime.context import LONGEST_CACHED
from itmoc.runtime.voices.filtered import FilteredVoices
from itmoc.support.rows import group_rows

Column: TypeAlias = NDArray[np.int64]
NOT_KEPT = -1
_USES_TO_BREAK_EVEN = 2.0
_START_UP = 50_000
"""The frames that could have been scaled in the time that starting to compute a note takes."""


class PlannedNote(NamedTuple):
    start: int
    end: int
    """The frame after its last: that of its release, or that of its sample if that comes first."""
    length: int
    """As written, which is what its envelope goes by."""
    gain: float
    source: int
    voice: int
    """Its number within the table, or `NOT_KEPT`."""


class Table(NamedTuple):
    node: Voices
    columns: Mapping[str, NDArray[Any]]
    """One for each field of `PlannedNote`, in time order."""

    def rows(self) -> Iterator[tuple[Any, ...]]:
        return batched_rows([self.columns[name] for name in PlannedNote._fields])


def batched_rows(columns: Sequence[NDArray[Any]], batch: int = 1024) -> Iterator[tuple[Any, ...]]:
    """Python numbers are quick to use but large, so only a batch of rows exists at a time."""
    for first in range(0, len(columns[0]), batch):
        yield from zip(*(column[first : first + batch].tolist() for column in columns), strict=True)


class Demand(NamedTuple):
    """What the notes that are short enough to cache ask of each source, by its node's index."""

    uses: Column
    frames: Column
    until: Column


class Plan(NamedTuple):
    tables: dict[int, Table]
    """By the index of their node."""
    demand: Demand
    voice_values: int
    """The room that all the kept voices take."""


class _Distinct(NamedTuple):
    """The voices of one table, by their numbers."""

    first_notes: Column
    frames: Column
    worth: Floats
    """The time that keeping it saves, for each frame of room."""


def plan_voices(graph: Graph, indices: Iterable[int], room: int) -> Plan:
    """For the tables among those nodes. Filtered voices take their part of the `room` first."""
    tables = {i: _table(node, graph) for i in indices if isinstance(node := graph.nodes[i], Voices)}
    distinct = {index: _distinct(table) for index, table in tables.items()}
    plain = [distinct[i] for i, table in tables.items() if not _is_filtered(table.node)]
    taken = sum(int(distinct[i].frames.sum()) for i, t in tables.items() if _is_filtered(t.node))
    least = _least_worth(plain, room - taken)

    demand, values = Demand(*np.zeros((3, len(graph.nodes)), np.int64)), 0
    for index, (node, columns) in tables.items():
        first_notes, frames, worth = distinct[index]
        kept = (worth > least) | _is_filtered(node)
        channels = max((graph.nodes[each].channels(()) for each in node.inputs), default=1)
        values += channels * int(frames[kept].sum())
        made = ~kept[columns["voice"]]
        columns["voice"][made] = NOT_KEPT
        made[first_notes] = True
        _add_demand(demand, columns, made)
    return Plan(tables, demand, values)


def _is_filtered(node: Voices) -> bool:
    return isinstance(node, FilteredVoices)


def _table(node: Voices, graph: Graph) -> Table:
    start, length, gain = (node.notes[name] for name in ("start", "length", "gain"))
    source = np.array(node.inputs, np.int64)[node.notes["tone"]]
    ring = node.ring(graph.rate) if isinstance(node, FilteredVoices) else 0
    end = start + np.minimum(node.ends(graph.rate) - start, _extents(node, graph) + ring)
    voice, _ = group_rows([source, length] if ring else [source, length, gain])
    values = start, end, length, gain, source, voice
    return Table(node, dict(zip(PlannedNote._fields, values, strict=True)))


def _distinct(table: Table) -> _Distinct:
    columns = table.columns
    uses = np.bincount(columns["voice"])
    first_notes = np.full(len(uses), len(columns["voice"]))
    np.minimum.at(first_notes, columns["voice"], np.arange(len(columns["voice"])))
    frames = (columns["end"] - columns["start"])[first_notes]
    saved = (uses - _USES_TO_BREAK_EVEN).clip(0) * (frames + _START_UP) * (frames <= LONGEST_CACHED)
    return _Distinct(first_notes, frames, saved / frames.clip(1))


def _least_worth(tables: list[_Distinct], room: int) -> float:
    """What a voice's worth must be above, if all such voices are to fit."""
    worth = np.concatenate([[], *(each.worth for each in tables)])
    frames = np.concatenate([[], *(each.frames for each in tables)])
    order = np.argsort(-worth)
    return float(worth[order][frames[order].cumsum() > room].max(initial=0))


def _add_demand(
    demand: Demand, columns: Mapping[str, NDArray[Any]], made: NDArray[np.bool_]
) -> None:
    """`made` picks the notes that are made from their tones."""
    frames = columns["end"] - columns["start"]
    short = made & (frames <= LONGEST_CACHED)
    source = columns["source"][short]
    np.add.at(demand.uses, source, 1)
    np.maximum.at(demand.frames, source, frames[short])
    np.maximum.at(demand.until, source, columns["end"][short])


def _extents(node: Voices, graph: Graph) -> Column:
    """For each note, the frames after which its source is silent."""
    endless, extents = 2**62, []
    for index in node.inputs:
        source = graph.nodes[index]
        assert isinstance(source, Source)
        extent = source.extent(graph.rate)
        extents.append(endless if extent is None else min(extent, endless))
    by_tone: Column = np.array(extents, np.int64)[node.notes["tone"]]
    return by_tone
