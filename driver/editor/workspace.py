"""The documents that are open in an editor, each with its analysis.

A score that includes an open document reads the editor's text, saved or not. So a change to one
document is also a change to every other that includes it.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from itmoc.compiler.frontends import DEFAULT_NOTATION, notation_of
from itmoc.compiler.session import FoundText, Input, Session
from itmoc.editor.analysis import Analysis
from itmoc.files.inputs import Disk
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.support.diagnostics import CompileError, Report
from itmoc.support.limits import Limits
from itmoc.support.text import Document

LOOPS_SUFFIXES = (".loops", ".txt")
_MAX_SCANNED = 2000
"""The number of files to read when searching the disk for scores that include a document."""


class _EditorFiles(Disk):
    def __init__(self, buffers: Mapping[str, "_OpenDocument"]) -> None:
        super().__init__(Limits())
        self._buffers = buffers

    def find_text(self, written: str, folder: str | None) -> FoundText:
        found = super().find_text(written, folder)
        return found._replace(source=self.as_edited(found.source))

    def as_edited(self, source: Input) -> Input:
        edited = (each.source for each in self._buffers.values() if each.source.path == source.path)
        return source._replace(content=next(edited, source).content)


class _OpenDocument(NamedTuple):
    source: Input
    notation: str


class Workspace:
    """The open documents and their analyses, keyed by the editor's name for each, such as a URI."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.analyses: dict[str, Analysis] = {}
        self.folders: list[str] = []
        self._buffers: dict[str, _OpenDocument] = {}
        self._files = _EditorFiles(self._buffers)
        self._session = Session(Report(), self._files, catalogue)

    def update(
        self, key: str, path: str | None, text: str, notation: str | None = None
    ) -> list[str]:
        """Stores a document's new text, and returns the keys of all that were analysed again."""
        source = Input(key, text)
        if path:
            folder, name = os.path.split(path)
            source = Input(name, text, folder, os.path.realpath(path))
        self._buffers[key] = _OpenDocument(source, notation_of(source, notation))
        before = self.analyses.get(key)
        self._analyse(key)
        return [key, *self._refresh_dependents(source.path, before, self.analyses[key])]

    def close(self, key: str) -> list[str]:
        buffer, before = self._buffers.pop(key, None), self.analyses.pop(key, None)
        return self._refresh_dependents(buffer.source.path, before, None) if buffer else []

    def key_of(self, document: Document) -> str | None:
        for key, analysis in self.analyses.items():
            same_file = document.path and analysis.document.path == document.path
            if analysis.document is document or same_file:
                return key
        return None

    def with_includers(self, analysis: Analysis) -> list[Analysis]:
        """Lists an analysis, and every open or saved score that has a file in common with it."""
        paths = set(filter(None, analysis.paths))
        if not paths:
            return [analysis]
        others = [*self.analyses.values(), *self._closed_scores(analysis.document.folder)]
        sharing = [each for each in others if paths.intersection(each.paths)]
        return [analysis, *(each for each in sharing if each is not analysis)]

    def _analyse(self, key: str) -> None:
        source, notation = self._buffers[key]
        included = any(each.includes(source.path) for each in self.analyses.values())
        self.analyses[key] = Analysis(source, notation, self._session, is_included=included)

    def _refresh_dependents(
        self, path: str | None, before: Analysis | None, after: Analysis | None
    ) -> list[str]:
        """Reanalyses what includes a file, and what that has begun or ceased to include."""
        stale = []
        for key, other in self.analyses.items():
            own_path, codes = other.document.path, {each.code for each in other.diagnostics}
            was, now = (bool(each and each.includes(own_path)) for each in (before, after))
            waits = "missing-include" in codes or "include-cycle" in codes
            if other is not after and (other.includes(path) or was != now or waits):
                stale.append(key)
        for key in stale:
            self._analyse(key)
        return stale

    def _closed_scores(self, own_folder: str | None) -> Iterator[Analysis]:
        open_paths = {each.source.path for each in self._buffers.values()}
        for path in islice(_scores_under(self.folders or [own_folder or ""]), _MAX_SCANNED):
            with suppress(CompileError):
                source = self._files.read(path)
                text = self._session.document(source).text
                if source.path not in open_paths and "include" in text.lower():
                    yield Analysis(source._replace(content=text), DEFAULT_NOTATION, self._session)


def _scores_under(folders: Iterable[str]) -> Iterator[str]:
    for folder in folders:
        for parent, children, names in os.walk(folder):
            children[:] = sorted(name for name in children if not name.startswith("."))
            scores = sorted(name for name in names if name.lower().endswith(LOOPS_SUFFIXES))
            yield from filter(os.path.isfile, (os.path.join(parent, name) for name in scores))
