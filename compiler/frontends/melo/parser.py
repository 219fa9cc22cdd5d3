"""Parses MELO into a tree of notes and groups, without recursion and without expanding repeats.

sequence = { ( note | "(" sequence ")" ) { modifier } }
"""

import re
from fractions import Fraction
from functools import cached_property

from itmoc.compiler.numerals import enforce_precision, parse_number
from itmoc.ir.units import CYRILLIC_TWINS, HIGHEST_HZ, LOWEST_HZ, key_at, key_of
from itmoc.support.diagnostics import CompileError, Edit, Report
from itmoc.support.limits import Limits, enforce
from itmoc.support.text import ZERO_WIDTH, Span
from itmoc.support.wording import quote

_GAP = rf"[\s|\x1a{ZERO_WIDTH}]"
_TOKEN = re.compile(
    rf"""
      (?P<gap>      {_GAP}+ )
    | (?P<note>     [a-grA-GR] )
    | (?P<open>     \( )
    | (?P<close>    \) )
    | (?P<mark>     [\#♯,♭*_+\-.<>] )
    | (?P<repeat>   [xX] (?: {_GAP}*+ (?P<times> [0-9]+ ) )? )
    | (?P<comment>  (?: ;?// ) [^\r\n]* )
    | (?P<tuplet>   / (?: {_GAP}*+ (?P<count> [0-9]+ ) )?
                    (?: {_GAP}*+ : (?: {_GAP}*+ (?P<beats> [0-9]+ ) )? )? )
    | (?P<digits>   [0-9]+ )
    | (?P<stray>    . )
    """,
    re.VERBOSE | re.DOTALL,
)
_FLAT = re.compile(r"(?!(?<=\()[a-g]b\))([ABDEG]|(?<![^\s|(])[abdeg](?!b[^\s|)]*[a-gr]))b")
"""Matches a flat misspelt with `b`: `Eb` anywhere, or `eb` as a word that is not a whole group."""
_SEMITONES = {"#": 1, "♯": 1, ",": -1, "♭": -1, "*": 12, "_": -12}
_FACTORS = {"+": Fraction(2), "-": Fraction(1, 2), ".": Fraction(3, 2)}
_LOUDNESS = {"<": 1, ">": -1}
_RTTTL_LENGTHS = {"1": "++", "2": "+", "4": "", "8": "-", "16": "--", "32": "---", "64": "----"}
_MISTAKEN_LETTERS = CYRILLIC_TWINS | {"H": "B", "h": "b"}
_ONE = Fraction(1)


class Item:
    """A note, a rest or a group, with the sum of its modifiers."""

    __slots__ = (
        "bits", "children", "count", "end", "key", "loudness", "offset", "repeat", "scale",
        "semitones",
    )  # fmt: skip

    def __init__(self, offset: int, key: int | None = None) -> None:
        self.offset = offset
        self.end = offset + 1
        """The offset after the item's last modifier."""
        self.key = key
        """The note's MIDI key, or None for a rest or a group."""
        self.children: list[Item] | None = None
        self.semitones = 0
        self.loudness = 0
        self.scale = _ONE
        self.repeat = 1
        self.count = 1
        """The number of notes and rests in one repeat."""
        self.bits = 0
        """An upper bound on the bits in the product of the item's repeats and length factors."""


def parse_melo(span: Span, report: Report, limits: Limits) -> Item | None:
    """Parses a melody into one group. Returns None if it has errors."""
    errors = report.errors
    melody = _Parser(span, report, limits).melody()
    return melody if report.errors == errors else None


class _Parser:
    def __init__(self, span: Span, report: Report, limits: Limits) -> None:
        self.whole = span
        self.report = report
        self.limits = limits
        self.groups: list[tuple[int, list[Item]]] = [(span.start, [])]
        """The stack of open groups, each as its start offset and its items so far."""
        self.written = 0

    def melody(self) -> Item | None:
        document = self.whole.document
        for token in _TOKEN.finditer(document.text, self.whole.start, self.whole.end):
            if token.lastgroup == "gap":
                continue
            span = Span(document, *token.span())
            try:
                self.token(token, span)
            except CompileError as error:
                self.report.absorb(error, span)
                return None
        while len(self.groups) > 1:
            start = self.groups.pop()[0]
            end = self.whole.start + len(self.whole.text.rstrip())
            span, fix = Span(document, start, start + 1), Edit(Span(document, end, end), ")")
            self.report.error("unclosed-group", "this group is never closed", span, "add `)`", fix)
        root = _group(*self.groups[0])
        self.check_pitches(root)
        self.warn_of_flats()
        return root

    def token(self, token: re.Match[str], span: Span) -> None:
        items, text = self.groups[-1][1], token[0]
        match token.lastgroup:
            case "note":
                self.written += 1
                enforce(self.limits, "notes", self.written, "the melody has at least {} notes")
                items.append(Item(span.start, None if text in "rR" else key_of(text, "", 4)))
            case "open":
                enforce(self.limits, "depth", len(self.groups), "groups nest {} deep here")
                self.groups.append((span.start, []))
            case "close":
                self.close(span)
            case "digits":
                self.report_number(span, items)
            case "comment":
                self.report.error("unexpected-text", "MELO has no comments", span, "remove it", "")
            case "stray":
                hint = "notes are `a` to `g`, and `r` rests"
                if fix := _MISTAKEN_LETTERS.get(text):
                    hint = f"write the Latin letter `{fix}`"
                self.report.error("unexpected-text", f"{quote(text)} is not MELO", span, hint, fix)
                items.append(Item(span.start))  # A placeholder for the modifiers that follow.
            case _ if not items:
                hint = "a modifier comes after its note or group"
                message = f"{quote(text)} has nothing to modify"
                self.report.error("unexpected-text", message, span, hint)
                items.append(Item(span.start))
            case _:
                self.modify(items[-1], token, span)

    def close(self, span: Span) -> None:
        if len(self.groups) == 1:
            self.report.error("unexpected-text", "this `)` closes no group", span, "remove it", "")
            return
        start, items = self.groups.pop()
        if not items:
            whole = span._replace(start=start)
            self.report.error("empty-group", "this group is empty", whole, "a rest is `r`")
        self.groups[-1][1].append(_group(start, items))

    def modify(self, item: Item, token: re.Match[str], span: Span) -> None:
        text, item.end = token[0], span.end
        item.semitones += _SEMITONES.get(text, 0)
        item.loudness += _LOUDNESS.get(text, 0)
        factor = _FACTORS.get(text, _ONE)
        if token.lastgroup == "repeat":
            hint = "a repeat is `x` and a count, as in `x2`"
            (times,) = self.integers(span, hint, token["times"])
            item.repeat *= times
            item.bits += (times - 1).bit_length()
        elif token.lastgroup == "tuplet":
            hint = "`/3:2` plays 3 notes in the time of 2"
            count, beats = self.integers(span, hint, token["count"], token["beats"])
            factor = Fraction(beats, count)
        if factor is not _ONE:
            item.scale *= factor
            item.bits += (max(factor.numerator, factor.denominator) - 1).bit_length()
        enforce_precision(self.limits, item.bits)

    def integers(self, span: Span, hint: str, *texts: str | None) -> list[int]:
        numbers = [int(parse_number(text, self.limits) or 0) for text in texts if text]
        if len(numbers) < len(texts):
            self.report.error("missing-value", f"{quote(span.text)} lacks a number", span, hint)
        elif not all(numbers):
            message = f"{quote(span.text)} has a 0, and counts start at 1"
            self.report.error("out-of-range", message, span, hint)
        else:
            return numbers
        return [1] * len(texts)

    def report_number(self, span: Span, items: list[Item]) -> None:
        marks = _RTTTL_LENGTHS.get(span.text) if items else None
        hint = "lengths are `+`, `-` and `.`, and octaves are `*` and `_`"
        is_octave = len(span.text) == 1 and (marks is None or self.numbers_are_octaves)
        if is_octave and items and items[-1].key is not None:
            marks = "*" * (int(span.text) - 4) + "_" * (4 - int(span.text))
            advice = f"for octave {span.text}, write `{marks}`" if marks else "leave the 4 out"
            hint = f"a note is in octave 4 unless `*` or `_` moves it, so {advice}"
        elif marks is not None:
            before = span.document.text[items[-1].offset : span.start]
            hint = f"for a 1/{span.text} note, write {quote(before.strip() + marks)}"
        self.report.error("unexpected-text", "a number cannot stand here", span, hint, marks)

    @cached_property
    def numbers_are_octaves(self) -> bool:
        """Whether the melody is written like `C4 E4 G5`, and not like `c4 e8 g2`."""
        numbers = set(re.findall("[a-gA-G][#♯,♭]?([0-9]+)", self.whole.text))
        has_capitals = numbers <= set("124") and not self.whole.text.islower()
        return bool(numbers & set("3567")) or numbers == {"4"} or has_capitals

    def warn_of_flats(self) -> None:
        """Warns where `eb` or the like, which is two notes, was probably meant as a flat."""
        text = self.whole.text
        if "," in text or "♭" in text:
            return
        words = re.findall(r"[^\s|]+", _FLAT.sub(" ", text))
        runs = sum(len(re.findall("[a-grA-GR]", word)) > 1 for word in words)
        for flat in _FLAT.finditer(text):
            if flat[1].isupper() or 2 * runs <= len(words):
                start, end = (self.whole.start + offset for offset in flat.span())
                message = f"`{flat[0]}` is two notes here, {flat[1].upper()} and B"
                hint = f"a flat is written `{flat[1]},`; for both notes, write `{flat[1]} b`"
                span = Span(self.whole.document, start, end)
                self.report.warning("ambiguous-flat", message, span, hint, f"{flat[1]},")

    def check_pitches(self, root: Item) -> None:
        lowest, highest = key_at(LOWEST_HZ), key_at(HIGHEST_HZ)
        stack = [(root, 0)]
        while stack:
            item, shift = stack.pop()
            shift += item.semitones
            stack += [(child, shift) for child in item.children or ()]
            if item.key is not None and not lowest <= item.key + shift <= highest:
                span = Span(self.whole.document, item.offset, item.offset + 1)
                hint = f"frequencies run from {LOWEST_HZ} to {HIGHEST_HZ:,.0f} Hz"
                self.report.error("out-of-range", "this note is far beyond hearing", span, hint)


def _group(offset: int, items: list[Item]) -> Item:
    group = Item(offset)
    group.children = items
    group.count = sum(item.count * item.repeat for item in items)
    group.bits = max((item.bits for item in items), default=0)
    return group
