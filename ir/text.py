"""Source text, places in it, and how to show a piece of it safely."""

import re
from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple

LINE_BREAK = r"\r\n|\r|\n"
ZERO_WIDTH = "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"


class Document:
    """One input text, decoded but otherwise as saved. Lines and columns count from 1."""

    def __init__(self, text: str, name: str = "<text>", folder: str | None = None) -> None:
        self.text = text
        self.name = name
        self.folder = folder
        """Where relative paths in the text start, if it came from a file."""

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer(LINE_BREAK, self.text))]

    def place(self, offset: int) -> tuple[int, int]:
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


def printable(text: str) -> str:
    """Spells out control characters, so that a user's text cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quote(text: str, longest: int = 40) -> str:
    """A user's text as it appears in a message."""
    return f"`{printable(text if len(text) <= longest else text[: longest - 1] + '…')}`"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def numeral(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def width(text: str) -> int:
    """The cells that text takes in a terminal or an editor."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def aligned(rows: list[list[str]], sides: str) -> list[str]:
    """Indented lines with their cells in columns, each flush left (`<`) or right (`>`)."""
    sizes = [
        max((width(row[i]) for row in rows if i < len(row)), default=0) for i in range(len(sides))
    ]
    lines = []
    for row in rows:
        cells = []
        for cell, size, side in zip(row, sizes, sides, strict=False):
            padding = " " * (size - width(cell))
            cells.append(padding + cell if side == ">" else cell + padding)
        lines.append(("    " + " ".join(cells)).rstrip(" "))
    return lines
