"""Lowers a Score to a Graph. This is the one place where a note's times are rounded to frames.

Each instrument that has notes becomes a chain: a source for each of its pitches, one table of
voices, its effects, a pan if the piece is stereo, and a track. The tracks are mixed, and the
master's effects follow.
"""

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.analysis import longest_tail
from itmoc.ir.graph import Graph
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.nodes import NOTE, Mix, NoteTable, Source, Track
from itmoc.ir.score import Instrument, Score, rescale
from itmoc.ir.units import frame

_ANY_FREQUENCY = 440.0
"""A rest is a note with no gain, and its source is never heard."""


def lower(score: Score, rate: int, *, tail: bool = False) -> Graph:
    builder = GraphBuilder(rate)
    notes = _in_frames(score, rate)
    stereo = any(instrument.pan is not None for instrument in score.instruments)
    frames, tracks = frame(score.seconds, rate), []
    for instrument, rows in zip(score.instruments, score.rows_by_instrument(), strict=True):
        if not len(rows):
            continue
        voices = _voices(instrument, notes.take(rows), score.frequency[rows], builder)
        frames = max(frames, builder.end_of(voices))
        signal = builder.effects(voices, instrument.effects)
        if stereo:
            signal = builder.pan(signal, instrument.pan or 0.0)
        tracks.append(builder.add(Track((signal,), instrument.name)))

    mix = builder.add(Mix(tuple(tracks))) if tracks else builder.silence(2 if stereo else 1)
    builder.effects(mix, score.master)
    return builder.graph(frames + (longest_tail(builder.nodes, rate) if tail else 0))


def _in_frames(score: Score, rate: int) -> NoteTable:
    """Starts and ends are rounded, and never lengths, so notes that touch go on touching."""
    notes = np.empty(len(score.start), NOTE)
    notes["start"] = rescale(score.start, score.tick * rate)
    notes["length"] = rescale(score.start + score.length, score.tick * rate) - notes["start"]
    notes["gain"] = score.velocity / 100
    return notes


def _voices(
    instrument: Instrument,
    notes: NoteTable,
    frequencies: NDArray[np.float64],
    builder: GraphBuilder,
) -> int:
    distinct, notes["tone"] = np.unique(frequencies, return_inverse=True)
    tones = (Source((), instrument.wave, each or _ANY_FREQUENCY) for each in distinct.tolist())
    return builder.voices(tones, instrument.envelope, notes)
