"""Cuts SFZ text into headers and opcodes, with each `#define` and `#include` carried out.

    text   = { "<" header ">" | name "=" value | "#define" $name word | "#include" quoted }

A value may hold spaces, as paths do. It runs to the end of its line, or to the next token.
"""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.encoding import decode_text
from itmoc.compiler.session import Input
from itmoc.support.diagnostics import CompileError, Report
from itmoc.support.limits import enforce
from itmoc.support.text import Document, Span
from itmoc.support.wording import quote

_WORD = r"(?:(?!//|/\*|<\w+>)\S)++"
_NEXT = r"[\w$]++[ \t]*+=|\#(?:define|include)\b"
_WORDS = rf"{_WORD}(?:[ \t]++(?!{_NEXT}){_WORD})*+"
_COMMENT = r"//[^\r\n]*+ | /\*.*?(?:\*/|\Z)"
_STRUCTURE = rf"""  <(?P<header> \w++ )>
    | \#define [ \t]++ (?P<variable> \$\w++ ) [ \t]++ (?P<meaning> {_WORDS} )
    | \#include [ \t]*+ "(?P<include> [^"\r\n]*+ )" """
_TOKEN = re.compile(
    rf"""  [\s\x1a\ufeff]++ | {_COMMENT} | {_STRUCTURE}
        | (?P<name> [\w$]++ ) [ \t]*+ = (?:[ \t]++(?!{_NEXT}))?+ (?P<value> (?: {_WORDS} )?+ )
        | (?P<stray> {_WORDS} ) """,
    re.VERBOSE | re.DOTALL,
)
_ALL_BUT_OPCODES = re.compile(f"{_COMMENT} | {_STRUCTURE}", re.VERBOSE | re.DOTALL)
_LONGEST_WORD = 4096


class Header(NamedTuple):
    name: str
    span: Span


class Opcode(NamedTuple):
    name: str
    value: str
    span: Span


class SfzLexer:
    """Tokenises an SFZ file and its includes, whose paths are all relative to the main file."""

    def __init__(self, file: BankFile) -> None:
        self._file, self._limits = file, file.session.limits
        self._variables: dict[str, str] = {}
        self._documents: dict[str, Document] = {}
        self._open: list[tuple[Document, Iterator[re.Match[str]]]] = []
        self._characters = 0

    def region_headers(self) -> Iterator[Header]:
        """Yields only the `<region>` headers, many times faster than reading the opcodes too."""
        headers = self.tokens(_ALL_BUT_OPCODES)
        return (each for each in headers if isinstance(each, Header) and each.name == "region")

    def tokens(self, pattern: re.Pattern[str] = _TOKEN) -> Iterator[Header | Opcode]:
        self._variables, self._characters = {}, 0
        self._enter(os.path.basename(self._file.path), None, pattern)
        while self._open:
            document, matches = self._open[-1]
            match = next(matches, None)
            if match is None:
                self._open.pop()
            elif kind := match.lastgroup:
                span = Span(document, *match.span())
                if kind == "header":
                    yield Header(match["header"].lower(), span)
                elif kind == "value":
                    name, value = (self._expanded(match[part], span) for part in ("name", "value"))
                    yield Opcode(name.lower(), value, span)
                elif kind == "meaning":
                    self._variables[match["variable"]] = self._expanded(match["meaning"], span)
                elif kind == "include":
                    self._enter(self._expanded(match["include"], span), span, pattern)
                else:
                    hint = "an opcode is `name=value`, and a comment starts with `//`"
                    self._file.warn("bad-opcode", f"{quote(span.text)} is passed over", span, hint)

    def _expanded(self, text: str, span: Span) -> str:
        """Expands each `$name` in `text`, by the longest prefix that a `#define` has defined."""

        def meaning(match: re.Match[str]) -> str:
            word = match[0]
            for size in range(len(word), 1, -1):
                if word[:size] in self._variables:
                    return self._variables[word[:size]] + word[size:]
            return word

        if "$" in text and len(text) <= _LONGEST_WORD:
            text = re.sub(r"\$\w{1,200}", meaning, text)
        if len(text) > _LONGEST_WORD:
            message = f"this comes to more than {_LONGEST_WORD:,} characters"
            raise self._file.error("unreadable-bank", message, span)
        return text

    def _enter(self, written: str, span: Span | None, pattern: re.Pattern[str]) -> None:
        file = self._file
        try:
            if written not in self._documents:
                found = file.session.files.find_text(written, os.path.dirname(file.path))
                self._documents[written] = self._document(found.source)
            document = self._documents[written]
            self._characters += len(document.text)
            enforce(self._limits, "text_bytes", self._characters, "the text has {} characters")
            enforce(self._limits, "depth", len(self._open), "includes nest {} deep")
        except CompileError as error:
            raise file.relocated(error, span) from None
        paths = [each.path for each, _ in self._open]
        if document.path in paths:
            circle = [each for each, _ in self._open[paths.index(document.path) :]] + [document]
            names = " → ".join(quote(os.path.basename(each.name), 200) for each in circle)
            raise file.error("include-cycle", f"this `#include` makes a cycle: {names}", span)
        self._open.append((document, pattern.finditer(document.text)))

    def _document(self, source: Input) -> Document:
        text = source.content
        if isinstance(data := text, bytes):
            try:
                text = decode_text(data, Report())[0]
            except CompileError:
                if b"\0" in data:
                    raise self._file.unreadable("it is not the text of an SFZ file") from None
                text = data.decode("latin-1")
        assert isinstance(text, str)
        return Document(text, _shortest(source.name), source.folder, source.path)


def _shortest(path: str) -> str:
    """Makes a path relative to the working folder, if it lies within that."""
    return path.removeprefix(os.path.join(os.path.abspath(""), ""))
