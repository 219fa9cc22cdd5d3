"""Turns a MELO tree into a phrase: whatever repeats becomes a call.

The walk keeps a stack of the groups that are open, each with what its items inherit. Notes are
written into the innermost draft. An item that repeats opens a draft of its own, which on closing
becomes a phrase that the draft around it calls.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from itmoc.compiler.frontends.melo.parser import Item
from itmoc.compiler.numerals import common_denominator
from itmoc.compiler.phrase import REST, Body, Call, Notes, Phrase, Surroundings
from itmoc.support.diagnostics import failure
from itmoc.support.limits import Limits, enforce
from itmoc.support.text import Document, Span

_LOUDEST = 60


class _Note(NamedTuple):
    start: Fraction
    length: Fraction
    key: int
    velocity: float
    item: Item


class _Draft:
    """A phrase that is being laid out, from left to right."""

    def __init__(self, repeat: int) -> None:
        self.repeat = repeat
        self.now = Fraction(0)
        self.grid = 1
        self.notes: list[_Note] = []
        self.calls: list[Call] = []

    def advance(self, beats: Fraction, limits: Limits) -> None:
        self.now += beats
        if self.grid % beats.denominator:
            self.grid = common_denominator((self.grid, beats.denominator), limits)

    def finish(self, document: Document, instrument: int, surroundings: Surroundings) -> Phrase:
        places = [(note.item.offset, note.item.end) for note in self.notes]
        notes = Notes(
            steps_per_beat=self.grid,
            start=[int(note.start * self.grid) for note in self.notes],
            length=[int(note.length * self.grid) for note in self.notes],
            instrument=[instrument] * len(self.notes),
            key=[note.key for note in self.notes],
            slide=[0] * len(self.notes),
            velocity=[note.velocity for note in self.notes],
            spans=lambda: [Span(document, *place) for place in places],
        )
        return Phrase(Body(notes, self.calls), surroundings)


class _Open(NamedTuple):
    """An item that is being walked: what is left of it, and what that inherits."""

    items: Iterator[Item]
    scale: Fraction = Fraction(1)
    semitones: int = 0
    loudness: int = 0
    has_draft: bool = False

    def entering(self, item: Item) -> "_Open":
        return _Open(
            iter(item.children or ()),
            self.scale * item.scale,
            self.semitones + item.semitones,
            self.loudness + item.loudness,
            item.repeat > 1,
        )


def to_phrase(
    root: Item, document: Document, instrument: int, velocity: float, surroundings: Surroundings
) -> Phrase:
    """`velocity` is that of a note with no loudness marks."""
    limits = surroundings.limits
    enforce(limits, "notes", root.count, "the melody expands to {} notes")
    surroundings = surroundings._replace(limits=limits._replace(depth=limits.depth + 1))
    drafts, stack = [_Draft(1)], [_Open(iter([root]))]
    while stack:
        item = next(stack[-1].items, None)
        if item is None:
            if stack.pop().has_draft:
                done = drafts.pop()
                outer = drafts[-1]
                phrase = done.finish(document, instrument, surroundings)
                outer.calls.append(Call(phrase, outer.now, done.repeat, done.now))
                outer.advance(done.repeat * done.now, limits)
            continue
        stack.append(stack[-1].entering(item))
        if stack[-1].has_draft:
            drafts.append(_Draft(item.repeat))
        if item.children is None:
            drafts[-1].notes.append(_note(item, stack[-1], drafts[-1].now, velocity))
            drafts[-1].advance(stack[-1].scale, limits)
    return drafts[0].finish(document, instrument, surroundings)


def _note(item: Item, marks: _Open, start: Fraction, velocity: float) -> _Note:
    if item.key is None:
        return _Note(start, marks.scale, REST, 0.0, item)
    if marks.loudness > _LOUDEST:
        raise failure("out-of-range", f"a loudness of {marks.loudness} is too great to compute")
    level = velocity * 10 ** (3 * marks.loudness / 20)
    return _Note(start, marks.scale, item.key + marks.semitones, level, item)
