"""One version of an open document, compiled as far as it goes."""

import sys
from contextlib import suppress
from functools import cached_property

from lsprotocol import types
from pygls.workspace import PositionCodec

from itmoc.compiler.frontends import NOTATIONS
from itmoc.compiler.frontends.loops.checks import Program, check
from itmoc.compiler.frontends.loops.parser import parse
from itmoc.compiler.frontends.loops.syntax import Syntax
from itmoc.compiler.session import Input
from itmoc.files.inputs import Disk
from itmoc.lsp.roles import Role, roles_of
from itmoc.options import Options
from itmoc.pipeline import session_for
from itmoc.support.diagnostics import CompileError, Diagnostic, Report
from itmoc.support.text import Document, Span


class Analysis:
    def __init__(
        self, uri: str, source: Input, notation: str, disk: Disk, codec: PositionCodec
    ) -> None:
        assert isinstance(source.content, str)
        self.uri = uri
        self.codec = codec
        self.document = Document(source.content, source.name, source.folder)
        self.syntax: Syntax | None = None
        """Only ITMO Loops has this, and a program."""
        self.program: Program | None = None

        report = Report(
            source.name, sys.maxsize if notation == "loops" else disk.limits.diagnostics
        )
        session = session_for(Options(limits=disk.limits), disk, report)
        self.catalogue = session.catalogue
        with suppress(CompileError), report:
            if notation == "loops":
                self.syntax = parse(self.document, report)
                self.program = check(self.syntax, session)
            elif notation in ("melo", "mm0"):
                spaced = source._replace(content=source.content.replace("\ufeff", " "))
                NOTATIONS[notation].read(spaced, session)
        self.diagnostics: tuple[Diagnostic, ...] = report.diagnostics[: disk.limits.diagnostics]

    @cached_property
    def roles(self) -> dict[int, Role]:
        return roles_of(self.syntax, self.catalogue) if self.syntax else {}

    def position(self, offset: int) -> types.Position:
        line, column = self.document.place(offset)
        before = self.document.text[offset - column + 1 : offset]
        return types.Position(line - 1, self.units(before))

    def units(self, text: str) -> int:
        """The length of text as the editor counts it, which is usually in UTF-16."""
        return len(text) if text.isascii() else self.codec.client_num_units(text)

    def range(self, span: Span) -> types.Range:
        return types.Range(self.position(span.start), self.position(span.end))

    def offset(self, position: types.Position) -> int:
        if position.line >= len(self.document.line_starts):
            return len(self.document.text)
        offset, left = self.document.line_starts[position.line], position.character
        for char in self.document.line(position.line + 1):
            if left <= 0:
                break
            offset, left = offset + 1, left - self.units(char)
        return offset

    def token_at(self, position: types.Position) -> int | None:
        """The token with a role that the cursor is in, or just after."""
        if not self.syntax:
            return None
        tokens, offset = self.syntax.tokens, self.offset(position)
        after = tokens.count_before(offset + 1)
        near = (
            i for i in (after - 1, after - 2) if i in self.roles and offset <= tokens.place(i)[1]
        )
        return next(near, None)
