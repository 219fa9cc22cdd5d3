"""Pieces of messages, and how to show a user's text in one safely."""

import re
from collections.abc import Iterable


def printable(text: str) -> str:
    """Spells out control characters, so that a user's text cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quote(text: str, longest: int = 40) -> str:
    """Puts a user's text in backticks for a message, escaped and cut to `longest` characters."""
    return f"`{printable(text if len(text) <= longest else text[: longest - 1] + '…')}`"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def numeral(value: float) -> str:
    """Formats a number as the shortest text that reads back as the same value."""
    return repr(float(value)).removesuffix(".0")


def choices(names: Iterable[str]) -> str:
    """Lists alternatives for a message, as in "`a`, `b` or `c`"."""
    *rest, last = (f"`{name}`" for name in names)
    return f"{', '.join(rest)} or {last}" if rest else last


def rounded(settings: str) -> str:
    """Rounds the long decimals in a text of `key=value` settings to five digits, for display."""
    return re.sub(
        r"(?<==)-?\d+\.\d{7,}(?![^\s)])", lambda number: f"{float(number[0]):.5g}", settings
    )


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"
