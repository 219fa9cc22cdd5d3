"""Lowers a Score to a Graph. This is the one place where a note's times are rounded to frames."""

import numpy as np
from attrs import evolve

from itmoc.ir.declarations.envelopes import AR
from itmoc.ir.graph import NOTE, Graph, Mix, Node, Pan, Process, Source, Track, Voices, note_table
from itmoc.ir.score import Score, rescale
from itmoc.ir.units import frame


def with_release_mode(score: Score, mode: str) -> Score:
    """Gives the mode to each instrument that does not state its own."""
    instruments = tuple(
        each._replace(envelope=evolve(each.envelope, release_mode=mode))
        if isinstance(each.envelope, AR) and each.envelope.release_mode is None
        else each
        for each in score.instruments
    )
    return score._replace(instruments=instruments)


def lower(score: Score, rate: int, *, tail: bool = False) -> Graph:
    """Each instrument becomes: a source for each pitch, voices, effects, pan, track."""
    rows = np.empty(len(score.start), NOTE)
    rows["start"] = rescale(score.start, score.tick * rate)
    rows["length"] = rescale(score.start + score.length, score.tick * rate) - rows["start"]
    rows["gain"] = score.velocity / 100
    by_instrument = np.argsort(score.instrument, kind="stable")
    counts = np.bincount(score.instrument, minlength=len(score.instruments))

    nodes: list[Node] = []

    def add(node: Node) -> tuple[int]:
        nodes.append(node)
        return (len(nodes) - 1,)

    stereo = any(instrument.pan is not None for instrument in score.instruments)
    frames, longest_tail = frame(score.seconds, rate), 0
    tracks: list[int] = []
    for instrument, stop, count in zip(score.instruments, counts.cumsum(), counts, strict=True):
        if not count:
            continue
        own = by_instrument[stop - count : stop]
        notes = rows.take(own)
        frequencies, notes["tone"] = np.unique(score.frequency[own], return_inverse=True)
        sources = tuple(add(Source((), instrument.wave, f))[0] for f in frequencies.tolist())
        voices = Voices(sources, instrument.envelope, note_table(notes))
        last = add(voices)
        for effect in instrument.effects:
            last = add(Process(last, effect))
        if stereo:
            last = add(Pan(last, instrument.pan or 0.0))
        tracks += add(Track(last, instrument.name))
        frames = max(frames, int(voices.ends(rate).max()))
        longest_tail = max(longest_tail, sum(effect.tail(rate) for effect in instrument.effects))

    last = add(Mix(tuple(tracks)))
    for effect in score.master:
        last = add(Process(last, effect))
    if tail:
        frames += longest_tail + sum(effect.tail(rate) for effect in score.master)
    return Graph(tuple(nodes), rate, frames, 2 if stereo else 1)
