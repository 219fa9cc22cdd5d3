"""Splits ITMO Loops text into tokens.

`_TOKEN` defines what a token is. A score is mostly thousands of notes, so tokens are not objects: a
token is an index into two columns, its text and its kind. Its offsets in the document are found
only when something asks for it, which in a correct score almost nothing does.
"""

import re
import sys
from bisect import bisect_left
from collections.abc import Callable, Iterator

from itmoc.compiler.numerals import QUOTIENT
from itmoc.ir.declarations.general_midi import DRUMS
from itmoc.ir.units import parse_pitch
from itmoc.support.diagnostics import Edit, Report
from itmoc.support.text import ZERO_WIDTH, Document, Span
from itmoc.support.wording import quote

# A kind is one letter, so that the kinds of a whole score are one string.
NUMERAL, PITCHES, DRUM_NAMES, THEN, WORD, EQUALS, CALLEE, QUOTED, UNCLOSED, END_OF_TEXT = (
    'npdtw=@"!$'
)
WORDS = WORD + DRUM_NAMES + THEN
"""The kinds that count as words. None is reserved, so `then` and drum names are words too."""

_DOUBLE, _SINGLE, _ANGLE = '"“”„', "'‘’", "«»"
_QUOTES = _DOUBLE + _SINGLE + _ANGLE
_TOKEN = rf"""(?x)
      (?P<comment> (?: \# | (?<!=) (?: // | ; ) ) [^\r\n]* )        # ours, or another language's
    | [{_DOUBLE}] [^{_DOUBLE}\r\n]* [{_DOUBLE}]?
    | [{_SINGLE}] [^{_SINGLE}\r\n]* [{_SINGLE}]?
    | [{_ANGLE}] [^{_ANGLE}\r\n]* [{_ANGLE}]?
    | (?: [-+0-9.,]++ (?: [eE][-+]?[0-9]+ | /[0-9]+ )? (?i: m?s | beats? | k?hz | db )?
        | (?i:end) )                                                # what a comment may touch,
      (?= \# | ; | // ) (?! \S{{1,255}} \. (?i: wav | flac | ogg | aiff? | mp3 | sf[23z] | loops ) )
    | (?<==) (?: [A-Ga-g] [\#b]? [0-9] (?= ; | // ) | \S+ )           # a value, whatever it holds
    | =
    | (?: [^\s=;/]++ | /(?!/) )++                                   # any other word
"""


class Tokens:
    """The tokens of a document, without its comments, and then one that marks the end."""

    def __init__(self, document: Document, scanned: str, texts: list[str], kinds: str) -> None:
        self.document = document
        self.texts = [*texts, ""]
        self.kinds = kinds + END_OF_TEXT
        self.scanned = scanned
        """The document with invisible separators as spaces; every offset is the same."""
        self._offsets: list[tuple[int, int]] = []
        self._later_offsets = (match.span() for match in _matches(scanned) if not match["comment"])

    def __len__(self) -> int:
        return len(self.texts) - 1

    def comments(self) -> list[tuple[int, int]]:
        return [match.span() for match in _matches(self.scanned) if match["comment"]]

    def count_before(self, offset: int) -> int:
        """Counts the tokens that start before an offset."""
        return bisect_left(range(len(self)), offset, key=lambda index: self.offsets(index)[0])

    def offsets(self, index: int) -> tuple[int, int]:
        while len(self._offsets) <= index:
            last = self._offsets[-1][1] if self._offsets else 0
            self._offsets.append(next(self._later_offsets, (last, last)))
        return self._offsets[index]

    def span(self, first: int | range, last: int | None = None) -> Span:
        """Finds the span of a token, of a range of tokens, or from `first` to `last` inclusive."""
        if isinstance(first, range):
            return self.span(first[0], first[-1])
        return Span(self.document, self.offsets(first)[0], self.offsets(last or first)[1])

    def starts_line(self, index: int) -> bool:
        if index == 0 or index >= len(self):
            return True
        gap = self.scanned[self.offsets(index - 1)[1] : self.offsets(index)[0]]
        return "\n" in gap or "\r" in gap

    def keyword(self, index: int) -> str:
        """Returns a token in lower case, or "" if an `=` follows it and so makes it a key."""
        if self.kinds[index + 1 : index + 2] in ("", EQUALS):
            return ""
        return self.texts[index].lower()


def lex(document: Document, report: Report, *, split_at_zero_width: bool = False) -> Tokens:
    """Splits a document into tokens. A zero-width character in a word is dropped, or splits it."""
    scanned = _with_spaces_for_invisibles(document.text, split_at_zero_width)
    scanned = _with_wrapped_quotes_joined(scanned, document, report)
    texts: list[str] = []
    for start, end, plain in _segments(scanned):
        if plain:
            texts += scanned[start:end].split()
            continue
        for match in _matches(scanned, start, end):
            _report_fault(match, document, report)
            if not match["comment"]:
                texts.append(match[0])

    if not (scanned.isascii() or "".join(texts).isascii()):
        texts = _for_each_distinct(_normalized, texts)
    return Tokens(document, scanned, texts, "".join(_for_each_distinct(kind_of, texts)))


def _matches(text: str, start: int = 0, end: int = sys.maxsize) -> Iterator[re.Match[str]]:
    """Yields the matches of `_TOKEN`, which is slow to compile and so is compiled on first use."""
    yield from re.compile(_TOKEN).finditer(text, start, end)


def kind_of(text: str) -> str:
    if (text.isdigit() and text.isascii()) or QUOTIENT.fullmatch(text):
        return NUMERAL
    for marks in (_DOUBLE, _SINGLE, _ANGLE):
        if text[0] in marks:
            return QUOTED if len(text) > 1 and text[-1] in marks else UNCLOSED
    if text == "=":
        return EQUALS
    if text[0] == "@":
        return CALLEE
    if text.lower().partition("+")[0] == "then":  # The checks refuse an offset, as in `then+1`.
        return THEN
    not_pitches = [key for key in text.replace(">", "+").split("+") if parse_pitch(key) is None]
    if not not_pitches:
        return PITCHES
    return DRUM_NAMES if all(key.lower() in DRUMS for key in not_pitches) else WORD


def unquoted(text: str) -> str:
    return text[1:-1] if text and kind_of(text) == QUOTED else text


def has_zero_width(text: str) -> bool:
    return not text.isascii() and any(char in text for char in ZERO_WIDTH)


def _with_spaces_for_invisibles(text: str, within_words: bool) -> str:
    text = text.replace("\x1a", " ")  # The end-of-file mark of DOS.
    if not has_zero_width(text):
        return text
    run = f"[{ZERO_WIDTH}]++"
    at_an_edge = rf"(?<![^\s=]){run}|(?<![{ZERO_WIDTH}]){run}(?![^\s=])"
    return re.sub(run if within_words else at_an_edge, lambda match: " " * len(match[0]), text)


def _with_wrapped_quotes_joined(text: str, document: Document, report: Report) -> str:
    """Reports each quote that closes on a later line, and turns its line breaks into spaces."""

    def join(match: re.Match[str]) -> str:
        start, end = match.span()
        line_start = document.line_starts[document.place(start)[0] - 1]
        if all(token.start() != start for token in _matches(match.string, line_start, end)):
            return match[0]  # The mark closes a quote, or is inside a comment or a word.
        message, hint = "this quote runs over a line break", "put it on one line"
        fix = re.sub(r"\s*[\r\n]\s*", " ", match[0])
        report.error("unclosed-quote", message, Span(document, start, end), hint, fix)
        return re.sub(r"[\r\n]", " ", match[0])

    for marks in (_DOUBLE, _SINGLE, _ANGLE):
        if any(mark in text for mark in marks):
            rest = rf"[^{marks}\r\n]*+"
            later_lines = rf"(?:[\r\n]\s*+(?!#|(?i:end)\b){rest})++"
            closing = rf"[{marks}](?!\S)(?={rest}(?![^\r\n]))"  # The only mark on its line.
            text = re.sub(rf"[{marks}]{rest}{later_lines}{closing}", join, text)
    return text


def _normalized(text: str) -> str:
    from unicodedata import normalize

    if text[0] not in _QUOTES:
        text = text.translate(dict.fromkeys(map(ord, ZERO_WIDTH))) or text
    return normalize("NFC", text)


def _report_fault(match: re.Match[str], document: Document, report: Report) -> None:
    """Reports a quote that is left open, or the comment of another language."""
    text, (start, end) = match[0], match.span()
    if text[0] in _QUOTES and kind_of(text) == UNCLOSED:
        closing = Edit(Span(document, end, end), "»" if text[0] in _ANGLE else text[0])
        span = Span(document, start, end)
        report.error("unclosed-quote", "this quote is never closed", span, "close it", closing)
    elif match["comment"] and text[0] != "#":
        span = Span(document, start, start + (1 if text[0] == ";" else 2))
        fix = " #" if match.string[start - 1 : start].strip() else "#"
        message = f"{quote(span.text)} does not start a comment"
        report.error("foreign-comment", message, span, "comments start with `#`", fix)


# Two optimisations, neither of which changes a token.

_NEEDS_REGEX = re.compile(rf"[#=;/{_QUOTES}](?<!\s[A-G]#)[^\r\n]*")
"""A character that may end a token without a space, with the rest of its line."""


def _segments(text: str) -> Iterator[tuple[int, int, bool]]:
    """Cuts the text into lines that need `_TOKEN`, and plain runs that only split at spaces."""
    done = 0
    for mark in _NEEDS_REGEX.finditer(text):
        line_start = max(done, *(text.rfind(end, done, mark.start()) for end in "\r\n"))
        yield done, line_start, True
        yield line_start, mark.end(), False
        done = mark.end()
    yield done, len(text), True


def _for_each_distinct(function: Callable[[str], str], texts: list[str]) -> list[str]:
    return list(map({text: function(text) for text in set(texts)}.__getitem__, texts))
