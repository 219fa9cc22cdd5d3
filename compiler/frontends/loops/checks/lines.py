"""Reads a line such as `"E5:3 D [C B4]*2 | A:6 - ."` into its items, and the order they play in.

A repeat only lengthens a list of positions, after the limit on notes has been checked. An item's
share of the time is known once its group is closed, so the items are timed in a second pass.
"""

import re
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Literal, NamedTuple

from attrs import define

from itmoc.compiler.frontends.loops.checks.chords import NOTE_NAME, Voicing, read_symbol, respelled
from itmoc.compiler.frontends.loops.checks.pitches import RESTS, ChordMember, parse_key, read_chord
from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.compiler.frontends.loops.keys import MARKS
from itmoc.compiler.numerals import enforce_precision
from itmoc.ir.units import parse_pitch
from itmoc.support.diagnostics import Edit, failure
from itmoc.support.limits import enforce
from itmoc.support.text import ZERO_WIDTH, Span
from itmoc.support.wording import quote

_EDGE = rf"\s{ZERO_WIDTH}\[\]|"
_PIECE = rf"[\[|]|(?=[^{_EDGE}]|\])(?P<head>\]|[^{_EDGE}:@*]*)(?P<marks>[^{_EDGE}]*)"
_FORM = "the marks go straight after an item, in the order `:STEPS@PERCENT*TIMES`, as in `E4:2@60`"
_LOUDEST = 1e12


@define
class Item:
    """A note, a chord, a rest or a hold in a line, or a group of items."""

    kind: Literal["sound", "rest", "hold", "group"]
    span: Span
    group: "Item | None" = None
    head: str = ""
    """The text of a sound, without its marks."""
    members: tuple[ChordMember, ...] = ()
    steps: int | Fraction = 1
    """The steps that the item takes. Once the line is read, these are steps of the whole line."""
    velocity: float = 100.0
    """The item's percentage. Once the line is read, this is its velocity."""
    inside: int | Fraction = 0
    """The sum of the steps that are written directly within a group."""


class Line(NamedTuple):
    items: list[Item]
    order: list[int]
    """The position in `items` of each sound, rest and hold, as often as it is played."""
    size: int
    """The number of notes, rests and holds that are played."""
    steps: int | Fraction
    bars: list[tuple[Span, int | Fraction]]
    """The text and the steps of each stretch between two bar lines."""


def pieces_of(quoted: Span) -> Iterator[re.Match[str]]:
    """Yields each `[` and `|` of a line, and each other word as a `head` and its `marks`."""
    return re.compile(_PIECE).finditer(quoted.document.text, quoted.start + 1, quoted.end - 1)


class LineReader:
    """Reads one line. It holds chord symbols if it has a `voicing`, and otherwise pitches."""

    def __init__(self, quoted: Span, values: ValueReader, voicing: Voicing | None) -> None:
        self.quoted, self.values, self.voicing = quoted, values, voicing
        self.report, self.limits = values.report, values.session.limits
        self.whole = Item("group", quoted)
        self.open = [(self.whole, 0, 0)]
        """The groups that are open, each with the length of `order` and the size at its start."""
        self.items: list[Item] = []
        self.order: list[int] = []
        self.size = 0
        self.octave = "4"

    def read(self, velocity: float) -> Line | None:
        """Reads the line, or returns None after reporting its errors."""
        errors, bar_lines = self.report.errors, []
        for piece in pieces_of(self.quoted):
            span = Span(self.quoted.document, *piece.span())
            if piece[0] == "|" and len(self.open) > 1:
                break
            if piece[0] == "|":
                bar_lines.append((span, self.whole.inside))
            elif piece[0] == "[":
                self.items.append(Item("group", span, self.open[-1][0]))
                self.open.append((self.items[-1], len(self.order), self.size))
                enforce(self.limits, "depth", len(self.open) - 1, "groups nest {} deep here")
            elif piece["head"] == "]":
                self._close(span)
            elif not self._add(span, span._replace(end=piece.end("head"))):
                return None
        if len(self.open) > 1:
            span, hint = self.open[-1][0].span, "put `]` after its last item, within its bar"
            self.report.error("unclosed-group", "this `[` is never closed", span, hint)
        elif not self.items and self.report.errors == errors:
            hint = 'write its items with spaces between them, as in `"C4 E G ."`'
            self.report.error("missing-value", "this line is empty", self.quoted, hint)
        if self.report.errors > errors:
            return None
        self._scale(velocity)
        bars = [
            (first._replace(end=last.end), end - start)
            for (first, start), (last, end) in pairwise(bar_lines)
            if end > start
        ]
        return Line(self.items, self.order, self.size, self.whole.inside, bars)

    def _add(self, span: Span, head: Span) -> bool:
        """Adds an item that is no group. Returns False if the rest is not worth reading."""
        item, text = Item("rest", span, self.open[-1][0]), head.text
        if not self.voicing and (key := self._key(text)) is not None:
            item.kind, item.head, item.members = "sound", text, (ChordMember(key),)
        elif text == "-":
            item.kind = "hold"
            if not self.order:
                self._report("this `-` has nothing to hold", head, "a rest is `.`", ".")
        elif not text:
            self._report(f"{quote(span.text)} follows no item", span, _FORM)
        elif text.lower() in (*RESTS, "_", "n.c.", "nc"):
            self._report(f"{quote(text)} is not a rest", head, "a rest is `.`", ".")
        elif text[0] in "({" or (text[-1] in ")}" and "(" not in text):
            self._report("a group goes in square brackets", head, "write it as `[C D E]`")
            return False
        elif text != "." and (spaced := self._spaced(text)) != text:
            hint = f"write {quote(spaced)}, or give a length, as in `C4:3/2`"
            self._report("items have spaces between them", head, hint, spaced)
        elif text != ".":
            if not self.voicing and self._is_symbol(text):
                self._report_symbol(head)
                return False
            item.kind, item.head, item.members = "sound", text, self._members(head)
        start = len(self.order), self.size
        self.order.append(len(self.items))
        self.items.append(item)
        self.size += len(item.members) or 1
        self._finish(item, span._replace(start=head.end), *start)
        return True

    def _close(self, span: Span) -> None:
        if len(self.open) == 1:
            self._report("this `]` closes no group", span, "remove it, or put a `[` before it")
            return
        group, first, size = self.open.pop()
        group.span = group.span._replace(end=span.end)
        if self.items[-1] is group:
            self.report.error("empty-group", "this group is empty", group.span, "a rest is `.`")
        self._finish(group, span._replace(start=span.start + 1), first, size)

    def _finish(self, item: Item, marks: Span, first: int, size: int) -> None:
        """Applies an item's marks. It began when `order` had `first` entries and `size` notes."""
        known, errors = self.values.known_words["marks"], self.report.errors
        if (found := known.get(marks.text)) is None:
            found = self._marks(marks)
            if self.report.errors == errors:
                known[marks.text] = found
        item.steps, item.velocity = found.get(":", 1), float(found.get("@", 100))
        times = int(found.get("*", 1))
        self.size += (self.size - size) * (times - 1)
        enforce(self.limits, "notes", self.size, "this line expands to at least {} notes")
        if times > 1 and len(self.order) > first:
            self.order += self.order[first:] * (times - 1)
        group = self.open[-1][0]
        group.inside += item.steps * times
        enforce_precision(self.limits, group.inside.denominator.bit_length())

    def _marks(self, span: Span) -> dict[str, int | Fraction]:
        marks = list(re.compile("[:@*][^:@*]*").finditer(span.document.text, span.start, span.end))
        written = {mark[0][0]: mark[0] for mark in marks if mark[0][1:]}
        ordered = "".join(written.get(sign, "") for sign in MARKS)
        if ordered != span.text:
            fix = ordered if len(ordered) == len(span.text) else None
            self._report(f"{quote(span.text)} cannot follow an item", span, _FORM, fix)
            return {}
        found = {}
        for mark in marks:
            sign, digits = mark[0][0], Span(span.document, mark.start() + 1, mark.end())
            if (number := self.values.number(digits, MARKS[sign])) is not None:
                found[sign] = number
        return found

    def _scale(self, velocity: float) -> None:
        """Gives each item its share of its group's time and velocity. Groups come first."""
        self.whole.velocity = velocity
        for item in self.items:
            assert item.group
            item.velocity = item.group.velocity * item.velocity / 100
            if item.group is not self.whole:
                item.steps = Fraction(item.steps * item.group.steps, item.group.inside)
                enforce_precision(self.limits, item.steps.denominator.bit_length())
            if item.velocity > _LOUDEST:
                raise failure("out-of-range", "the percentages multiply to too much to compute")

    def _members(self, head: Span) -> tuple[ChordMember, ...]:
        if self.voicing:
            return tuple(map(ChordMember, read_symbol(head, self.voicing, self.report) or ()))
        return read_chord(head.text, partial(Span, *head), self.report, self._key) or ()

    def _key(self, text: str) -> int | None:
        """Parses a pitch or a drum. A pitch with no octave has the one that was written last."""
        if re.fullmatch(NOTE_NAME, text):
            return parse_pitch(text + self.octave)
        if parse_pitch(text) is not None:
            self.octave = "-1" if text.endswith("-1") else text[-1]
        return parse_key(text)

    def _spaced(self, text: str) -> str:
        """Puts spaces in place of commas, and around rests and holds that touch an item."""
        text = text.replace("…", "...").replace("—", "--").replace("–", "-")
        marks = r"\.|-(?=[-.]*$)" if not self.voicing else r"\.|(?<![^-.])-|-(?=[-.]+$)"
        return " ".join(re.sub(marks, r" \g<0> ", text).replace(",", " ").split()) or "."

    def _is_symbol(self, text: str) -> bool:
        is_pitch = re.fullmatch(rf"(?:{NOTE_NAME}|H)-?[0-9]*\+?", text) or not text[0].isascii()
        return not is_pitch and respelled(text) is not None

    def _report_symbol(self, head: Span) -> None:
        message = f"{quote(head.text)} names a chord, but this line holds pitches"
        hint = "put `chords` before the quote, or join pitches with `+`"
        fix = Edit(self.quoted._replace(end=self.quoted.start), "chords ")
        self.report.error("malformed-pitch", message, head, hint, fix)

    def _report(self, message: str, span: Span, hint: str, fix: str | None = None) -> None:
        self.report.error("malformed-line", message, span, hint, fix)
