"""The data of a piano roll: a piece's tracks, notes and bars, all timed in seconds.

They come from the Score. A stored graph has none, so its notes are read back from its note tables,
and it has no bars.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats, sampled
from itmoc.ir.declarations.general_midi import DRUMS
from itmoc.ir.graph import Graph, tracks, upstream
from itmoc.ir.nodes import Notes, Source, Zones
from itmoc.ir.sample import Sample
from itmoc.ir.score import Score, as_keys
from itmoc.ir.soloing import buses
from itmoc.ir.units import pitch_name
from itmoc.runtime.meters.pitch import fundamental
from itmoc.support.rows import group_rows

_MOST_BEATS = 200_000
"""The most beats that are drawn. A piece with more gets a ruler in seconds."""
_DRUM_NAMES = {key: name for name, key in DRUMS.items()}
_UNPITCHED = 65.4
"""The frequency at which a sample with no clear pitch is drawn: C2, the key of a kick."""


class MixerTrack(NamedTuple):
    """A row of the page's mixer, with a mute and a solo button."""

    name: str
    nodes: frozenset[int]
    """The indices of the graph's nodes that are silenced to mute the track."""
    feeders: frozenset[str] = frozenset()
    """The names of the tracks whose sound reaches this one, which only a bus has."""


class NoteColumns(NamedTuple):
    start: Floats
    end: Floats
    key: Floats
    slide: Floats
    velocity: Floats
    track: NDArray[np.intp]
    origin: NDArray[np.intp]
    """The index of the text span that each note came from, or -1 if there is no text."""
    drum: NDArray[np.intp]
    """The position of each note's drum among the roll's `drums`, or -1 if it has a pitch."""


class Roll(NamedTuple):
    tracks: list[MixerTrack]
    notes: NoteColumns
    """The notes, in the order of their starts."""
    beats: Floats = np.empty(0)
    bars: Floats = np.empty(0)
    drums: Sequence[str] = ()
    """The names of the drums that the piece's kits play, from the lowest key up."""


def roll_of_score(score: Score, graph: Graph) -> Roll:
    rows, found = score.sounding(), tracks(graph)
    played, track = np.unique(score.instrument[rows], return_inverse=True)
    names = [score.instruments[position].name for position in played.tolist()]
    on_a_kit = np.array([each.is_kit for each in score.instruments], bool)[score.instrument[rows]]
    keys = np.rint(score.keys_at(rows)).astype(np.intp)
    drums = np.unique(keys[on_a_kit])
    notes = NoteColumns(
        *score.seconds_of(rows),
        key=score.keys_at(rows),
        slide=score.slide[rows].astype(np.float64),
        velocity=score.velocity[rows],
        track=track,
        origin=score.origins.of_row[rows] if score.origins else np.full(len(rows), -1),
        drum=np.where(on_a_kit, drums.searchsorted(keys), -1),
    )
    mixer = [MixerTrack(name, frozenset({found[name]})) for name in names]
    drum_names = [_DRUM_NAMES.get(key) or pitch_name(key) for key in drums.tolist()]
    return Roll(mixer + _buses_of(graph), notes, *_beats_and_bars(score), drum_names)


def _buses_of(graph: Graph) -> list[MixerTrack]:
    names = {index: name for name, index in tracks(graph).items()}

    def feeders(bus: int) -> frozenset[str]:
        return frozenset(names[i] for i in upstream(graph.nodes, bus)[:-1] if i in names)

    return [MixerTrack(name, frozenset({i}), feeders(i)) for name, i in buses(graph).items()]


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
    mixed = buses(graph)
    for name, node_index in tracks(graph).items():
        if name not in mixed:
            owners |= dict.fromkeys(upstream(graph.nodes, node_index), len(mixer))
            mixer.append(MixerTrack(name, frozenset({node_index})))
    tables = {i: node for i, node in enumerate(graph.nodes) if isinstance(node, Notes)}
    if loose := tables.keys() - owners.keys():
        owners |= dict.fromkeys(loose, len(mixer))
        mixer.append(MixerTrack("sound", frozenset(loose)))

    nothing = NoteColumns._make([np.empty(0, np.intp)] * len(NoteColumns._fields))
    each = [_notes_of(table, owners[index], graph) for index, table in tables.items()]
    notes = NoteColumns._make(map(np.concatenate, zip(nothing, *each, strict=True)))
    order = np.argsort(notes.start, kind="stable")
    return Roll(mixer + _buses_of(graph), NoteColumns._make(column[order] for column in notes))


def _notes_of(table: Notes, track: int, graph: Graph) -> NoteColumns:
    """Reads a table's notes back. The voices of one note, such as a stereo pair, count once."""
    gains = np.abs([table.notes[column] for column in table.gains]).max(axis=0)
    rows, keys, gains = table.notes[gains > 0], _keys_of(table, graph)[gains > 0], gains[gains > 0]
    _, distinct = group_rows([rows["start"], rows["length"], keys])
    rows = rows[distinct]
    return NoteColumns(
        start=rows["start"] / graph.rate,
        end=(rows["start"] + rows["length"]) / graph.rate,
        key=keys[distinct],
        slide=np.zeros(len(rows)),
        velocity=100 * gains[distinct],
        track=np.full(len(rows), track),
        origin=np.full(len(rows), -1),
        drum=np.full(len(rows), -1),
    )


def _keys_of(table: Notes, graph: Graph) -> Floats:
    """Gives each row's key. A zone holds none, so the pitch of its sample is measured."""
    if not isinstance(table, Zones):
        sources = [graph.nodes[index] for index in table.inputs]
        frequencies = np.array([each.frequency for each in sources if isinstance(each, Source)])
        return as_keys(frequencies[table.notes["tone"]])

    @cache
    def recorded(sample: Sample, first: int) -> float:
        return fundamental(sample.data[first:], sample.rate) or _UNPITCHED

    frequencies = np.array(
        [recorded(z.sample, z.first + (z.stop - z.first) // 4) for z in table.zones]
    )
    cents = np.array([sampled(zone.pitch, 0, 1) for zone in table.zones], float).reshape(-1)
    keys: Floats = np.rint(as_keys(frequencies) + cents / 100)[table.notes["zone"]]
    return keys
