"""Turns a MELO tree into a phrase: whatever repeats becomes a call."""

import math
from collections.abc import Iterator
from fractions import Fraction

from itmoc.compiler.frontends.melo.parser import Item
from itmoc.compiler.numerals import enforce_precision
from itmoc.compiler.phrase import Call, Notes, Phrase
from itmoc.support.diagnostics import failure
from itmoc.support.limits import Limits, enforce

_LOUDEST = 60
_REST_KEY = 60


class _Draft:
    """A phrase that is being laid out, from left to right."""

    def __init__(self, repeat: int) -> None:
        self.repeat = repeat
        self.now = Fraction(0)
        self.grid = 1
        self.rows: list[tuple[Fraction, Fraction, int, float]] = []
        self.calls: list[Call] = []

    def finish(self, instrument: int, bpm: Fraction, limits: Limits) -> Phrase:
        notes = Notes(
            self.grid,
            [int(row[0] * self.grid) for row in self.rows],
            [int(row[1] * self.grid) for row in self.rows],
            [instrument] * len(self.rows),
            [row[2] for row in self.rows],
            [row[3] for row in self.rows],
        )
        return Phrase(notes, self.calls, bpm, limits._replace(depth=limits.depth + 1))

    def advance(self, beats: Fraction, limits: Limits) -> None:
        self.now += beats
        if self.grid % beats.denominator:
            self.grid = math.lcm(self.grid, beats.denominator)
            enforce_precision(limits, self.grid.bit_length())


def to_phrase(
    root: Item, instrument: int, velocity: float, bpm: Fraction, limits: Limits
) -> Phrase:
    """`velocity` is that of a note with no loudness marks. Rests are notes of velocity 0."""
    enforce(limits, "notes", root.count, "the melody expands to {} notes")
    drafts = [_Draft(1)]
    # For each item that is open: what is left of it, what that inherits, and whether it is a draft.
    stack: list[tuple[Iterator[Item], Fraction, int, int, bool]] = [
        (iter([root]), Fraction(1), 0, 0, False)
    ]
    while stack:
        items, scale, semitones, loudness, repeats = stack[-1]
        item = next(items, None)
        if item is None:
            stack.pop()
            if repeats:
                done = drafts.pop()
                outer = drafts[-1]
                phrase = done.finish(instrument, bpm, limits)
                outer.calls.append(Call(phrase, outer.now, done.repeat, done.now))
                outer.advance(done.repeat * done.now, limits)
            continue
        scale, semitones, loudness = (
            scale * item.scale,
            semitones + item.semitones,
            loudness + item.loudness,
        )
        if item.repeat > 1:
            drafts.append(_Draft(item.repeat))
        if item.children is None:
            if loudness > _LOUDEST and item.key is not None:
                raise failure("out-of-range", f"a loudness of {loudness} is too great to compute")
            key = _REST_KEY if item.key is None else item.key + semitones
            level = 0.0 if item.key is None else velocity * 10 ** (3 * loudness / 20)
            drafts[-1].rows.append((drafts[-1].now, scale, key, level))
            drafts[-1].advance(scale, limits)
        stack.append((iter(item.children or ()), scale, semitones, loudness, item.repeat > 1))
    return drafts[0].finish(instrument, bpm, limits)
