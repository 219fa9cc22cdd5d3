"""Works out, before any sound is made, which notes are alike and for how long that matters.

A tone is a source from its first frame on, so every note of it is a prefix of the longest. A voice
is a tone cut to one length, under its table's envelope. Music repeats itself: a song of 5,000 notes
has a few hundred tones and voices, and each needs computing only once. The plan numbers the voices,
and gives each tone and voice the frame after which nothing needs it.

Gain is not part of a voice's identity, so notes of any velocity share one. Where all its notes do
have the same gain, that is put into the voice, which saves a multiplication for each of them.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.declarations.envelopes import Envelope
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Source, Voices

Column: TypeAlias = NDArray[np.int64]
LONGEST_CACHED = 1 << 20
"""In frames. Anything longer is computed block by block as it plays."""


class PlannedNote(NamedTuple):
    start: int
    end: int
    """The frame after its last: that of its release, or that of its sample if that comes first."""
    length: int
    """As written, which is what its envelope goes by."""
    source: int
    voice: int
    """Notes of one voice have the same frames. No two tables share a number."""
    voice_gain: float
    own_gain: float
    """One of these is the note's gain, and the other is 1."""
    needed_until: int
    """Where the last note of its voice ends."""


_planned_note = partial(tuple.__new__, PlannedNote)
"""As `PlannedNote._make`, without a call in Python for every note."""


class Table(NamedTuple):
    envelope: Envelope
    columns: Mapping[str, NDArray[Any]]
    """One for each field of `PlannedNote`, in time order."""

    def notes(self, batch: int = 1024) -> Iterator[PlannedNote]:
        """Python numbers are quick to use but large, so only a batch of rows exists at a time."""
        columns = [self.columns[name] for name in PlannedNote._fields]
        for first in range(0, len(columns[0]), batch):
            rows = zip(*(column[first : first + batch].tolist() for column in columns), strict=True)
            yield from map(_planned_note, rows)


class Demand(NamedTuple):
    """What the voices that are short enough to cache ask of each source, by its node's index."""

    voices: Column
    frames: Column
    until: Column


class Plan(NamedTuple):
    tables: dict[int, Table]
    """By the index of their node."""
    demand: Demand


def plan_voices(graph: Graph) -> Plan:
    demand = Demand(*np.zeros((3, len(graph.nodes)), np.int64))
    tables, numbered = {}, 0
    for index, node in enumerate(graph.nodes):
        if not isinstance(node, Voices):
            continue
        start, length, gain = (node.notes[name] for name in ("start", "length", "gain"))
        source = np.array(node.inputs, np.int64)[node.notes["tone"]]
        frames = np.minimum(node.ends(graph.rate) - start, _extents(node, graph))
        end = start + frames

        voice, last_notes = _groups(source, length)
        varies = np.zeros(len(last_notes), bool)
        varies[voice[gain != gain[last_notes][voice]]] = True
        columns = {
            "start": start,
            "end": end,
            "length": length,
            "source": source,
            "voice": numbered + voice,
            "voice_gain": np.where(varies[voice], 1.0, gain),
            "own_gain": np.where(varies[voice], gain, 1.0),
            "needed_until": end[last_notes][voice],
        }
        tables[index] = Table(node.envelope, columns)
        numbered += len(last_notes)

        short = last_notes[frames[last_notes] <= LONGEST_CACHED]
        np.add.at(demand.voices, source[short], 1)
        np.maximum.at(demand.frames, source[short], frames[short])
        np.maximum.at(demand.until, source[short], end[short])
    return Plan(tables, demand)


def _extents(node: Voices, graph: Graph) -> Column:
    """For each note, the frames after which its source is silent."""
    endless, extents = 2**62, []
    for index in node.inputs:
        source = graph.nodes[index]
        assert isinstance(source, Source)
        extent = source.wave.extent(source.frequency, graph.rate)
        extents.append(endless if extent is None else min(extent, endless))
    by_tone: Column = np.array(extents, np.int64)[node.notes["tone"]]
    return by_tone


def _groups(*columns: NDArray[Any]) -> tuple[Column, Column]:
    """Numbers the rows so that equal ones get equal numbers, and finds the last row of each."""
    order = np.lexsort(columns)  # Stable, so equal rows stay in their order.
    opens_group = np.zeros(len(order), bool)
    opens_group[:1] = True
    for column in columns:
        in_order = column[order]
        opens_group[1:] |= in_order[1:] != in_order[:-1]
    numbers = np.empty_like(order)
    numbers[order] = np.cumsum(opens_group) - 1
    closes_group = np.roll(opens_group, -1)
    return numbers, order[closes_group]
