"""Source text, and places in it."""

import re
from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple

LINE_BREAK = r"\r\n|\r|\n"
ZERO_WIDTH = "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"


class Document:
    """One input text, decoded but otherwise as saved. Lines and columns count from 1."""

    def __init__(
        self, text: str, name: str = "<text>", folder: str | None = None, path: str | None = None
    ) -> None:
        self.text = text
        self.name = name
        self.folder = folder
        """The folder from which relative paths in the text start, if it came from a file."""
        self.path = path

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer(LINE_BREAK, self.text))]

    def place(self, offset: int) -> tuple[int, int]:
        """Converts an offset to its line and column."""
        line = bisect_right(self.line_starts, offset)
        return line, offset - self.line_starts[line - 1] + 1

    def line(self, number: int) -> str:
        starts = self.line_starts
        end = starts[number] if number < len(starts) else len(self.text)
        return self.text[starts[number - 1] : end].rstrip("\r\n")


class Span(NamedTuple):
    """The code points of a document from `start` up to, but not including, `end`."""

    document: Document
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.document.text[self.start : self.end]
