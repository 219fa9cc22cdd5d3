"""Moves notes in time."""

from fractions import Fraction

from itmoc.ir.changes import BPM_TARGET
from itmoc.ir.score import Score
from itmoc.ir.tempo import TempoMap


def at_tempo(score: Score, bpm: Fraction) -> Score:
    """Replaces the score's tempo, and scales those that it changes to."""
    factor, changes = bpm / score.tempo.bpm, dict(score.changes)
    if tempos := changes.get(BPM_TARGET, ()):
        tempos = changes[BPM_TARGET] = [c._replace(value=c.value * factor) for c in tempos]
    return score._replace(tempo=TempoMap(bpm, score.tempo.ticks_per_beat, tempos), changes=changes)
