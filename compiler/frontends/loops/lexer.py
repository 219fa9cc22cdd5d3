"""Splits ITMO Loops text into tokens.

A token is an index into two parallel columns, its text and its kind. Kinds are single letters, so
the parser can match a whole run of notes with one regular expression. Places in the document are
worked out only when something asks for one, which a correct score hardly does.
"""

import re
from bisect import bisect_left

from itmoc.compiler.numerals import NUMBER
from itmoc.ir.units import PITCH
from itmoc.support.diagnostics import Edit, Report
from itmoc.support.text import ZERO_WIDTH, Document, Span
from itmoc.support.wording import quote

NUMERAL, PITCHES, WORD, EQUALS, CALLEE, QUOTED, END_OF_TEXT = 'npw=@"$'
UNCLOSED = "!"

_DOUBLE, _SINGLE, _ANGLE = '"“”„', "'‘’", "«»"
_QUOTES = _DOUBLE + _SINGLE + _ANGLE
_TOKEN = re.compile(
    rf"""
      (?: \# | (?<!=) (?: // | ; ) ) [^\r\n]*                       # a comment, ours or not
    | [{_DOUBLE}] [^{_DOUBLE}\r\n]* [{_DOUBLE}]?
    | [{_SINGLE}] [^{_SINGLE}\r\n]* [{_SINGLE}]?
    | [{_ANGLE}] [^{_ANGLE}\r\n]* [{_ANGLE}]?
    | (?: [-+0-9.,]++ (?:[eE][-+]?[0-9]+)? | (?i:end) )             # what a comment may follow
      (?= \# | ; | // ) (?! \S{{1,255}} \. (?i: wav | flac | ogg | aiff? | mp3 ) )
    | (?<==) (?: [A-Ga-g] [\#b]? [0-9] (?= ; | // ) | \S+ )           # a value may hold anything
    | =
    | (?: [^\s=;/]++ | /(?!/) )++
    """,
    re.VERBOSE,
)
_CHORD = re.compile(rf"{PITCH.pattern}(?:\+{PITCH.pattern})*")
_INTRICATE = re.compile(rf"[#=;/{_QUOTES}](?<!\s[A-G]#)[^\r\n]*")
"""The rest of a line that needs `_TOKEN`. Any other line, as most are, just splits at spaces."""


class Tokens:
    """The tokens of a document, without its comments, and then one that marks the end."""

    def __init__(self, document: Document, scanned: str, texts: list[str], kinds: str) -> None:
        self.document = document
        self.texts = [*texts, ""]
        self.kinds = kinds + END_OF_TEXT
        self.scanned = scanned
        """The document with invisible separators as spaces; every offset is the same."""
        self._places: list[tuple[int, int]] = []
        self._unplaced = (m.span() for m in _TOKEN.finditer(scanned) if not _is_comment(m))

    def __len__(self) -> int:
        return len(self.texts) - 1

    def comments(self) -> list[tuple[int, int]]:
        return [match.span() for match in _TOKEN.finditer(self.scanned) if _is_comment(match)]

    def count_before(self, offset: int) -> int:
        """How many tokens start before an offset."""
        return bisect_left(range(len(self)), offset, key=lambda index: self.place(index)[0])

    def place(self, index: int) -> tuple[int, int]:
        while len(self._places) <= index:
            last = self._places[-1][1] if self._places else 0
            self._places.append(next(self._unplaced, (last, last)))
        return self._places[index]

    def span(self, first: int, last: int | None = None) -> Span:
        return Span(self.document, self.place(first)[0], self.place(last or first)[1])

    def starts_line(self, index: int) -> bool:
        if index == 0 or index >= len(self):
            return True
        gap = self.scanned[self.place(index - 1)[1] : self.place(index)[0]]
        return "\n" in gap or "\r" in gap

    def keyword(self, index: int) -> str:
        """The token in lower case, unless it is a key."""
        if index >= len(self) or self.kinds[index + 1] == EQUALS:
            return ""
        return self.texts[index].lower()


def lex(document: Document, report: Report, *, split_at_zero_width: bool = False) -> Tokens:
    """A zero-width character within a word is dropped, unless it is asked to split the word."""
    scanned = document.text.replace("\x1a", " ")  # The end-of-file mark of DOS.
    if has_zero_width(scanned):
        run = f"[{ZERO_WIDTH}]++"
        edges = rf"(?<![^\s=]){run}|(?<![{ZERO_WIDTH}]){run}(?![^\s=])"
        scanned = re.sub(run if split_at_zero_width else edges, lambda m: " " * len(m[0]), scanned)

    texts: list[str] = []
    done = 0
    for rest in _INTRICATE.finditer(scanned):
        line = max(done, *(scanned.rfind(end, done, rest.start()) for end in "\r\n"))
        texts += scanned[done:line].split()
        done = rest.end()
        for match in _TOKEN.finditer(scanned, line, done):
            _report_fault(match, document, report)
            if not _is_comment(match):
                texts.append(match[0])
    texts += scanned[done:].split()

    distinct = set(texts)
    if not "".join(distinct).isascii():
        texts = list(map({text: _normalized(text) for text in distinct}.__getitem__, texts))
        distinct = set(texts)
    kinds = "".join(map({text: _kind(text) for text in distinct}.__getitem__, texts))
    return Tokens(document, scanned, texts, kinds)


def has_zero_width(text: str) -> bool:
    return any(char in text for char in ZERO_WIDTH)


def unquoted(text: str) -> str:
    return text[1:-1] if _kind(text) == QUOTED else text


def _is_comment(match: re.Match[str]) -> bool:
    after_equals = match.string[match.start() - 1 : match.start()] == "="
    return match[0][0] == "#" or (match[0].startswith((";", "//")) and not after_equals)


def _normalized(text: str) -> str:
    from unicodedata import normalize

    if text[0] not in _QUOTES:
        text = text.translate(dict.fromkeys(map(ord, ZERO_WIDTH))) or text
    return normalize("NFC", text)


def _kind(text: str) -> str:
    if (text.isdigit() and text.isascii()) or NUMBER.fullmatch(text):
        return NUMERAL
    if _CHORD.fullmatch(text):
        return PITCHES
    for marks in (_DOUBLE, _SINGLE, _ANGLE):
        if text[0] in marks:
            return QUOTED if len(text) > 1 and text[-1] in marks else UNCLOSED
    return EQUALS if text == "=" else CALLEE if text[0] == "@" else WORD


def _report_fault(match: re.Match[str], document: Document, report: Report) -> None:
    """Reports a quote that is left open, or the comment of another language."""
    text, (start, end) = match[0], match.span()
    if text[0] in _QUOTES and _kind(text) == UNCLOSED:
        closing = Edit(Span(document, end, end), "»" if text[0] in _ANGLE else text[0])
        span = Span(document, start, end)
        report.error("unclosed-quote", "this quote is never closed", span, "close it", closing)
    elif text[0] in ";/" and _is_comment(match):
        span = Span(document, start, start + (1 if text[0] == ";" else 2))
        fix = " #" if match.string[start - 1 : start].strip() else "#"
        message = f"{quote(span.text)} does not start a comment"
        report.error("foreign-comment", message, span, "comments start with `#`", fix)
