"""The data of a piano roll: a piece's tracks, notes and bars, all timed in seconds.

They come from the Score. A stored graph has none, so its notes are read back from its note tables,
and it has no bars.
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
"""The most beats that are drawn. A piece with more gets a ruler in seconds."""


class MixerTrack(NamedTuple):
    """A row of the page's mixer, with a mute and a solo button."""

    name: str
    nodes: frozenset[int]
    """The indices of the graph's nodes that are silenced to mute the track."""


class NoteColumns(NamedTuple):
    start: Floats
    end: Floats
    key: Floats
    slide: Floats
    velocity: Floats
    track: NDArray[np.intp]
    origin: NDArray[np.intp]
    """The index of the text span that each note came from, or -1 if there is no text."""


class Roll(NamedTuple):
    tracks: list[MixerTrack]
    notes: NoteColumns
    """The notes, in the order of their starts."""
    beats: Floats = np.empty(0)
    bars: Floats = np.empty(0)


def roll_of_score(score: Score, graph: Graph) -> Roll:
    rows, found = score.sounding(), tracks(graph)
    played, track = np.unique(score.instrument[rows], return_inverse=True)
    names = [score.instruments[position].name for position in played.tolist()]
    notes = NoteColumns(
        *score.seconds_of(rows),
        key=score.keys_at(rows),
        slide=score.slide[rows].astype(np.float64),
        velocity=score.velocity[rows],
        track=track,
        origin=score.origins.of_row[rows] if score.origins else np.full(len(rows), -1),
    )
    mixer = [MixerTrack(name, frozenset({found[name]})) for name in names]
    return Roll(mixer, notes, *_beats_and_bars(score))


def _beats_and_bars(score: Score) -> tuple[Floats, Floats]:
    meters = {tick: meter for tick, meter in score.meters().items() if tick < score.end}
    beats, bars, count = [np.empty(0)], [np.empty(0)], 0
    for start, end in pairwise([*meters, score.end] if score.has_bars else []):
        top, bottom = meters[start]
        beat = 4 * score.tempo.ticks_per_beat / bottom
        own = -((start - end) // beat)
        if (count := count + own) > _MOST_BEATS:
            return np.empty(0), np.empty(0)
        beats.append(float(start) + float(beat) * np.arange(own, dtype=np.float64))
        bars.append(beats[-1][::top])
    in_seconds = score.tempo.in_seconds
    return in_seconds(np.concatenate(beats)), in_seconds(np.concatenate(bars))


def roll_of_graph(graph: Graph) -> Roll:
    """Builds a piano roll from a graph. Notes outside any track go in an extra one, `sound`."""
    mixer: list[MixerTrack] = []
    owners: dict[int, int] = {}
    for name, node_index in tracks(graph).items():
        owners |= dict.fromkeys(upstream(graph.nodes, node_index), len(mixer))
        mixer.append(MixerTrack(name, frozenset({node_index})))
    tables = {i: node for i, node in enumerate(graph.nodes) if isinstance(node, Voices)}
    if loose := tables.keys() - owners.keys():
        owners |= dict.fromkeys(loose, len(mixer))
        mixer.append(MixerTrack("sound", frozenset(loose)))

    nothing = NoteColumns._make([np.empty(0, np.intp)] * len(NoteColumns._fields))
    each = [_notes_of(table, owners[index], graph) for index, table in tables.items()]
    notes = NoteColumns._make(map(np.concatenate, zip(nothing, *each, strict=True)))
    order = np.argsort(notes.start, kind="stable")
    return Roll(mixer, NoteColumns._make(column[order] for column in notes))


def _notes_of(table: Voices, track: int, graph: Graph) -> NoteColumns:
    sources = [graph.nodes[index] for index in table.inputs]
    frequencies = np.array([each.frequency for each in sources if isinstance(each, Source)])
    rows = table.notes[table.notes["gain"] != 0]
    return NoteColumns(
        start=rows["start"] / graph.rate,
        end=(rows["start"] + rows["length"]) / graph.rate,
        key=as_keys(frequencies[rows["tone"]]),
        slide=np.zeros(len(rows)),
        velocity=100 * np.abs(rows["gain"]),
        track=np.full(len(rows), track),
        origin=np.full(len(rows), -1),
    )
