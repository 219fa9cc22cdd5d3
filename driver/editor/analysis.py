"""One version of a document, compiled as far as it goes, with all that it includes."""

import sys
from contextlib import suppress

from itmoc.compiler.frontends import DEFAULT_NOTATION, NOTATIONS
from itmoc.compiler.frontends.loops.checks import CheckedScore, check_parsed
from itmoc.compiler.frontends.loops.checks.names import ScoreFile, TokenRef
from itmoc.compiler.frontends.loops.formatter import formatted
from itmoc.compiler.frontends.loops.includes import parse_with_includes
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
        self.checked: CheckedScore | None = None
        """The result of the checks, or None if the notation is not ITMO Loops."""
        self._roles: dict[ScoreFile, dict[int, Role]] = {}

        # The checks must run to their end, however many errors they find.
        most = session.limits.diagnostics
        report = Report(source.name, sys.maxsize if notation == DEFAULT_NOTATION else most)
        session = session._replace(report=report, banks={})
        with suppress(CompileError), report:
            if notation == DEFAULT_NOTATION:
                parsed = parse_with_includes(self.document, session)
                playable = not _is_library(parsed.files[0], is_included, session)
                self.checked = check_parsed(parsed, session, playable=playable)
            elif NOTATIONS[notation].handwritten:
                # A byte-order mark would be dropped, and move every offset.
                text = source.content.replace("\ufeff", " ")
                NOTATIONS[notation].read(source._replace(content=text), session)
        self.diagnostics = tuple(map(self._relocated, report.diagnostics))[:most]

    @property
    def file(self) -> ScoreFile | None:
        return self.checked.files[0] if self.checked else None

    def includes(self, path: str | None) -> bool:
        return path in self.paths[1:]

    @property
    def paths(self) -> list[str | None]:
        """The path of the document, and then the paths of all that it includes."""
        return [each.document.path for each in self.checked.files] if self.checked else []

    def roles(self, file: ScoreFile) -> dict[int, Role]:
        if file not in self._roles:
            self._roles[file] = roles_of(file.syntax, self.catalogue)
        return self._roles[file]

    def token_at(self, offset: int) -> tuple[TokenRef, Role] | None:
        """Finds the token, with its role, that the cursor is in or just after."""
        if self.file:
            tokens, roles = self.file.syntax.tokens, self.roles(self.file)
            after = tokens.count_before(offset + 1)
            for token in (after - 1, after - 2):
                if token in roles and offset <= tokens.offsets(token)[1]:
                    return TokenRef(self.file, token), roles[token]
        return None

    def formatted(self) -> str | None:
        """Formats the document, or returns None if it does not parse."""
        with suppress(CompileError), Report() as report:
            syntax = self.checked and parse(self.document, report)
            if syntax and not report.errors:
                return formatted(syntax)
        return None

    def _relocated(self, diagnostic: Diagnostic) -> Diagnostic:
        """Moves a diagnostic of an included file or a bank to the line that leads to that file."""
        span = diagnostic.span
        if span is None or not self.checked or span.document is self.document:
            return diagnostic
        where = f"in {printable(span.document.name)}, line {diagnostic.line}"
        in_a_bank = all(file.document is not span.document for file in self.checked.files)
        named = diagnostic.related[0] if in_a_bank and diagnostic.related else span
        return diagnostic._replace(
            message=f"{where}: {diagnostic.message}",
            span=self._leading_include(named, self.checked),
            related=(span, diagnostic.message),
            fix=None,
        )

    def _leading_include(self, span: Span, checked: CheckedScore) -> Span:
        if (document := span.document) is self.document:
            return span
        includers = {target: origin for origin, target in reversed([*checked.links.items()])}
        while includers[document][0] is not self.document:
            document = includers[document][0]
        return checked.files[0].syntax.tokens.span(includers[document][1])


def _is_library(syntax: Syntax, is_included: bool, session: Session) -> bool:
    """Whether a file holds patches or is for including, and so needs no `bpm` or `main`."""
    texts = syntax.tokens.texts
    patterns = [texts[each.name] for each in syntax.patterns if each.name is not None]
    if closest("main", patterns, 0.75) or not (syntax.sections or patterns):
        return False
    if is_included or not syntax.tempos or patterns == ["kit"]:
        return True
    if patterns:
        return False
    known = load_patches(session).names
    return all(texts[each.name or 0] in known for each in syntax.instruments)
