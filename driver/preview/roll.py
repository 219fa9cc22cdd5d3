"""What a piano roll shows of a piece: its parts, its notes and its bars, all timed in seconds.

They come from the Score. A stored graph has none, so its notes are read back from its tables of
voices, and it has no bars.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats
from itmoc.ir.graph import Graph, tracks, upstream
from itmoc.ir.nodes import Source, Voices
from itmoc.ir.score import Score, as_keys

_MOST_BEATS = 200_000
"""A piece with more has a tempo at which nobody counts, and is ruled in seconds."""


class Part(NamedTuple):
    """What one pair of mute and solo buttons acts on."""

    name: str
    nodes: frozenset[int]
    """Those of the graph that are silenced to mute it."""


class Notes(NamedTuple):
    start: Floats
    end: Floats
    key: Floats
    slide: Floats
    velocity: Floats
    part: NDArray[np.intp]
    origin: NDArray[np.intp]
    """-1 where there is no text."""


class Roll(NamedTuple):
    parts: list[Part]
    notes: Notes
    """In the order of their starts."""
    beats: Floats = np.empty(0)
    bars: Floats = np.empty(0)


def roll_of_score(score: Score, graph: Graph) -> Roll:
    rows, found = score.sounding(), tracks(graph)
    played, part = np.unique(score.instrument[rows], return_inverse=True)
    names = [score.instruments[position].name for position in played.tolist()]
    notes = Notes(
        *score.seconds_of(rows),
        key=score.keys_at(rows),
        slide=score.slide[rows].astype(np.float64),
        velocity=score.velocity[rows],
        part=part,
        origin=score.origins.of_row[rows] if score.origins else np.full(len(rows), -1),
    )
    parts = [Part(name, frozenset({found[name]})) for name in names]
    return Roll(parts, notes, *_beats_and_bars(score))


def _beats_and_bars(score: Score) -> tuple[Floats, Floats]:
    meters = {tick: meter for tick, meter in score.meters().items() if tick < score.end}
    beats, bars, count = [np.empty(0)], [np.empty(0)], 0
    for start, end in pairwise([*meters, score.end] if score.has_bars else []):
        top, bottom = meters[start]
        beat = 4 * score.tempo.ticks_per_beat / bottom
        own = -((start - end) // beat)
        if (count := count + own) > _MOST_BEATS:
            return np.empty(0), np.empty(0)
        beats.append(float(start) + float(beat) * np.arange(own))
        bars.append(beats[-1][::top])
    in_seconds = score.tempo.in_seconds
    return in_seconds(np.concatenate(beats)), in_seconds(np.concatenate(bars))


def roll_of_graph(graph: Graph) -> Roll:
    """Notes that are in no track, as those of a `Sound` are, make one more part."""
    parts: list[Part] = []
    owners: dict[int, int] = {}
    for name, track in tracks(graph).items():
        owners |= dict.fromkeys(upstream(graph.nodes, track), len(parts))
        parts.append(Part(name, frozenset({track})))
    tables = {i: node for i, node in enumerate(graph.nodes) if isinstance(node, Voices)}
    if loose := tables.keys() - owners.keys():
        owners |= dict.fromkeys(loose, len(parts))
        parts.append(Part("sound", frozenset(loose)))

    nothing = Notes._make([np.empty(0, np.intp)] * len(Notes._fields))
    each = [_notes_of(table, owners[index], graph) for index, table in tables.items()]
    notes = Notes._make(map(np.concatenate, zip(nothing, *each, strict=True)))
    order = np.argsort(notes.start, kind="stable")
    return Roll(parts, Notes._make(column[order] for column in notes))


def _notes_of(table: Voices, part: int, graph: Graph) -> Notes:
    sources = [graph.nodes[index] for index in table.inputs]
    frequencies = np.array([each.frequency for each in sources if isinstance(each, Source)])
    rows = table.notes[table.notes["gain"] != 0]
    return Notes(
        start=rows["start"] / graph.rate,
        end=(rows["start"] + rows["length"]) / graph.rate,
        key=as_keys(frequencies[rows["tone"]]),
        slide=np.zeros(len(rows)),
        velocity=100 * np.abs(rows["gain"]),
        part=np.full(len(rows), part),
        origin=np.full(len(rows), -1),
    )
