"""Moves notes in time."""

from fractions import Fraction

from itmoc.ir.score import Score


def at_tempo(score: Score, bpm: Fraction) -> Score:
    return score._replace(bpm=bpm, tick=score.tick * score.bpm / bpm)
