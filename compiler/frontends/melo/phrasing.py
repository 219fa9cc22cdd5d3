"""Turns a MELO tree into a phrase: whatever repeats becomes a call.

The walk keeps a stack of the open groups, each with what its items inherit. Notes are
added to the innermost builder. An item that repeats gets a builder of its own, whose finished
phrase the builder around it calls.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from itmoc.compiler.frontends.melo.parser import Item
from itmoc.compiler.numerals import common_denominator
from itmoc.compiler.phrase import REST, Body, Call, NoteColumns, Phrase, PhraseContext
from itmoc.support.diagnostics import failure
from itmoc.support.limits import Limits, enforce
from itmoc.support.text import Document, Span

_LOUDEST = 60


class _TimedNote(NamedTuple):
    start: Fraction
    length: Fraction
    key: int
    velocity: float
    item: Item


class _PhraseBuilder:
    """A phrase that is being laid out, from left to right."""

    def __init__(self, repeat: int) -> None:
        self.repeat = repeat
        self.now = Fraction(0)
        self.grid = 1
        self.notes: list[_TimedNote] = []
        self.calls: list[Call] = []

    def advance(self, beats: Fraction, limits: Limits) -> None:
        self.now += beats
        if self.grid % beats.denominator:
            self.grid = common_denominator((self.grid, beats.denominator), limits)

    def finish(self, document: Document, instrument: int, context: PhraseContext) -> Phrase:
        offsets = [(note.item.offset, note.item.end) for note in self.notes]
        notes = NoteColumns(
            ticks_per_beat=self.grid,
            start=[int(note.start * self.grid) for note in self.notes],
            length=[int(note.length * self.grid) for note in self.notes],
            instrument=[instrument] * len(self.notes),
            key=[note.key for note in self.notes],
            slide=[0] * len(self.notes),
            velocity=[note.velocity for note in self.notes],
            spans=lambda: [Span(document, *pair) for pair in offsets],
        )
        return Phrase(Body(notes, self.calls), context)


class _OpenItem(NamedTuple):
    """A note or group being traversed: its unvisited children, and the modifiers they inherit."""

    items: Iterator[Item]
    scale: Fraction = Fraction(1)
    semitones: int = 0
    loudness: int = 0
    repeats: bool = False

    def entering(self, item: Item) -> "_OpenItem":
        return _OpenItem(
            iter(item.children or ()),
            self.scale * item.scale,
            self.semitones + item.semitones,
            self.loudness + item.loudness,
            item.repeat > 1,
        )


def to_phrase(
    root: Item, document: Document, instrument: int, velocity: float, context: PhraseContext
) -> Phrase:
    """Builds the phrase of a melody, in which a note with no loudness marks has `velocity`."""
    limits = context.limits
    enforce(limits, "notes", root.count, "the melody expands to {} notes")
    context = context._replace(limits=limits._replace(depth=limits.depth + 1))
    builders, stack = [_PhraseBuilder(1)], [_OpenItem(iter([root]))]
    while stack:
        item = next(stack[-1].items, None)
        if item is None:
            if stack.pop().repeats:
                done = builders.pop()
                outer = builders[-1]
                phrase = done.finish(document, instrument, context)
                outer.calls.append(Call(phrase, outer.now, done.repeat, done.now))
                outer.advance(done.repeat * done.now, limits)
            continue
        stack.append(stack[-1].entering(item))
        if stack[-1].repeats:
            builders.append(_PhraseBuilder(item.repeat))
        if item.children is None:
            builders[-1].notes.append(_note(item, stack[-1], builders[-1].now, velocity))
            builders[-1].advance(stack[-1].scale, limits)
    return builders[0].finish(document, instrument, context)


def _note(item: Item, marks: _OpenItem, start: Fraction, velocity: float) -> _TimedNote:
    if item.key is None:
        return _TimedNote(start, marks.scale, REST, 0.0, item)
    if marks.loudness > _LOUDEST:
        raise failure("out-of-range", f"a loudness of {marks.loudness} is too great to compute")
    level = velocity * 10 ** (3 * marks.loudness / 20)
    return _TimedNote(start, marks.scale, item.key + marks.semitones, level, item)
