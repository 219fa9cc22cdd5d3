"""One version of a document, compiled as far as it goes, with all that it includes."""

import sys
from contextlib import suppress

from itmoc.compiler.frontends import DEFAULT_NOTATION, NOTATIONS
from itmoc.compiler.frontends.loops.checks import Program, check_sources
from itmoc.compiler.frontends.loops.checks.names import Place, ScoreFile
from itmoc.compiler.frontends.loops.formatter import formatted
from itmoc.compiler.frontends.loops.includes import gather_sources
from itmoc.compiler.frontends.loops.parser import parse
from itmoc.compiler.frontends.loops.syntax import Syntax
from itmoc.compiler.patches.loading import load_patches
from itmoc.compiler.session import Input, Session
from itmoc.editor.roles import Role, roles_of
from itmoc.support.diagnostics import CompileError, Diagnostic, Report
from itmoc.support.spelling import closest
from itmoc.support.text import Document, Span
from itmoc.support.wording import printable


class Analysis:
    def __init__(
        self, source: Input, notation: str, session: Session, *, is_included: bool = False
    ) -> None:
        assert isinstance(source.content, str)
        self.document = Document(source.content, source.name, source.folder, source.path)
        self.catalogue = session.catalogue
        self.program: Program | None = None
        """Only ITMO Loops has one."""
        self._roles: dict[ScoreFile, dict[int, Role]] = {}

        # The checks must run to their end, however many errors they find.
        most = session.limits.diagnostics
        report = Report(source.name, sys.maxsize if notation == DEFAULT_NOTATION else most)
        session = session._replace(report=report, banks={})
        with suppress(CompileError), report:
            if notation == DEFAULT_NOTATION:
                sources = gather_sources(self.document, session)
                playable = not _is_a_part(sources.files[0], is_included, session)
                self.program = check_sources(sources, session, playable=playable)
            elif NOTATIONS[notation].handwritten:
                # A byte-order mark would be dropped, and move every offset.
                NOTATIONS[notation].read(
                    source._replace(content=source.content.replace("\ufeff", " ")), session
                )
        self.diagnostics = tuple(map(self._placed, report.diagnostics))[:most]

    @property
    def file(self) -> ScoreFile | None:
        return self.program.files[0] if self.program else None

    def includes(self, path: str | None) -> bool:
        return path in self.paths[1:]

    @property
    def paths(self) -> list[str | None]:
        """Its own, and then those of all that it includes."""
        return [each.document.path for each in self.program.files] if self.program else []

    def roles(self, file: ScoreFile) -> dict[int, Role]:
        if file not in self._roles:
            self._roles[file] = roles_of(file.syntax, self.catalogue)
        return self._roles[file]

    def token_at(self, offset: int) -> tuple[Place, Role] | None:
        """The token with a role that the cursor is in, or just after."""
        if self.file:
            tokens, roles = self.file.syntax.tokens, self.roles(self.file)
            after = tokens.count_before(offset + 1)
            for token in (after - 1, after - 2):
                if token in roles and offset <= tokens.place(token)[1]:
                    return Place(self.file, token), roles[token]
        return None

    def formatted(self) -> str | None:
        """Like `itmoc fmt`, it leaves a text that does not parse as it is."""
        with suppress(CompileError), Report() as report:
            syntax = self.program and parse(self.document, report)
            if syntax and not report.errors:
                return formatted(syntax)
        return None

    def _placed(self, diagnostic: Diagnostic) -> Diagnostic:
        """A fault in an included file or a bank is shown on the line that leads to it."""
        span = diagnostic.span
        if span is None or not self.program or span.document is self.document:
            return diagnostic
        where = f"in {printable(span.document.name)}, line {diagnostic.line}"
        in_a_bank = all(file.document is not span.document for file in self.program.files)
        named = diagnostic.related[0] if in_a_bank and diagnostic.related else span
        return diagnostic._replace(
            message=f"{where}: {diagnostic.message}",
            span=self._way_to(named, self.program),
            related=(span, diagnostic.message),
            fix=None,
        )

    def _way_to(self, span: Span, program: Program) -> Span:
        if (document := span.document) is self.document:
            return span
        includers = {target: origin for origin, target in reversed([*program.links.items()])}
        while includers[document][0] is not self.document:
            document = includers[document][0]
        return program.files[0].syntax.tokens.span(includers[document][1])


def _is_a_part(syntax: Syntax, is_included: bool, session: Session) -> bool:
    """Whether it is a file of patches, or one to include, and so needs no `bpm` or `main`."""
    texts = syntax.tokens.texts
    patterns = [texts[each.name] for each in syntax.patterns if each.name is not None]
    if closest("main", patterns, 0.75) or not (syntax.instruments or syntax.masters or patterns):
        return False
    if is_included or not syntax.tempos or patterns == ["kit"]:
        return True
    if patterns:
        return False
    known = load_patches(session).names
    return all(texts[each.name or 0] in known for each in syntax.instruments)
