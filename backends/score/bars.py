"""Finds the bar lines of a Score."""

import math
from bisect import bisect_right
from fractions import Fraction
from typing import NamedTuple

from itmoc.ir.score import Score


class Bar(NamedTuple):
    number: int
    """The bar's index, counted from 0."""
    start: Fraction
    length: Fraction


class Bars:
    """The bars of a Score, in ticks. A change of meter starts a bar, and may cut one short."""

    def __init__(self, score: Score) -> None:
        self._firsts: list[Bar] = []
        """The first bar in each meter."""
        for start, (top, bottom) in score.meters().items():
            number = 0
            if self._firsts:
                before = self._firsts[-1]
                number = before.number + math.ceil((start - before.start) / before.length)
            length = Fraction(4 * top, bottom) * score.tempo.ticks_per_beat
            self._firsts.append(Bar(number, Fraction(start), length))

    def at(self, tick: int | Fraction) -> Bar:
        meter = bisect_right(self._firsts, tick, key=lambda bar: bar.start) - 1
        first, *later = self._firsts[meter : meter + 2]
        passed = (tick - first.start) // first.length
        start = first.start + passed * first.length
        length = min([first.length, *(bar.start - start for bar in later)])
        return Bar(first.number + passed, start, length)
