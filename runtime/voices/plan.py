"""Works out, before any sound is made, which notes are alike and for how long that matters.

A tone is a source from its first frame on, so every note of it is a prefix of the longest. A voice
is a tone cut to one length, under its table's envelope. Music repeats itself: a song of 5,000 notes
has a few hundred tones and voices, and each needs computing only once. The plan numbers the voices,
and gives each tone and voice the frame after which nothing needs it.

Gain is not part of a voice's identity, so notes of any velocity share one. That costs a
multiplication for each note, so a note that comes often at one gain gets a copy with the gain in
it.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.declarations.envelopes import Envelope
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Source, Voices
from itmoc.support.rows import group_rows

Column: TypeAlias = NDArray[np.int64]
LONGEST_CACHED = 1 << 20
"""In frames. Anything longer is computed block by block as it plays."""
_OFTEN = 4


class PlannedNote(NamedTuple):
    """The player reads the first three fields by position, since for most notes that is all."""

    start: int
    voice: int
    """Notes of one voice have the same frames. No two tables share a number."""
    own_gain: float
    voice_gain: float
    """One of these is the note's gain, and the other is 1."""
    end: int
    """The frame after its last: that of its release, or that of its sample if that comes first."""
    length: int
    """As written, which is what its envelope goes by."""
    source: int
    needed_until: int
    """Where the last note of its voice ends."""


class Table(NamedTuple):
    envelope: Envelope
    columns: Mapping[str, NDArray[Any]]
    """One for each field of `PlannedNote`, in time order."""

    def rows(self) -> Iterator[tuple[Any, ...]]:
        return batched_rows([self.columns[name] for name in PlannedNote._fields])


def batched_rows(columns: Sequence[NDArray[Any]], batch: int = 1024) -> Iterator[tuple[Any, ...]]:
    """Python numbers are quick to use but large, so only a batch of rows exists at a time."""
    for first in range(0, len(columns[0]), batch):
        yield from zip(*(column[first : first + batch].tolist() for column in columns), strict=True)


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

        twins, _ = group_rows([source, length, gain])
        frequent = np.bincount(twins)[twins] >= _OFTEN
        voice_gain = np.where(frequent, gain, 1.0)
        voice, last_notes = group_rows([source, length, voice_gain])
        columns = {
            "start": start,
            "end": end,
            "length": length,
            "source": source,
            "voice": numbered + voice,
            "voice_gain": voice_gain,
            "own_gain": np.where(frequent, 1.0, gain),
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
        extent = source.extent(graph.rate)
        extents.append(endless if extent is None else min(extent, endless))
    by_tone: Column = np.array(extents, np.int64)[node.notes["tone"]]
    return by_tone
