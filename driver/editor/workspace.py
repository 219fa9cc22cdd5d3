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

_MOST_SCANNED = 2000
"""Files that are looked at, to find the scores on disk that include a document."""


class _Files(Disk):
    def __init__(self, buffers: Mapping[str, "_Buffer"]) -> None:
        super().__init__(Limits())
        self._buffers = buffers

    def find_text(self, written: str, folder: str | None) -> FoundText:
        found = super().find_text(written, folder)
        return found._replace(source=self.as_edited(found.source))

    def as_edited(self, source: Input) -> Input:
        edited = (each.source for each in self._buffers.values() if each.source.path == source.path)
        return source._replace(content=next(edited, source).content)


class _Buffer(NamedTuple):
    source: Input
    notation: str


class Workspace:
    """A document's key is whatever the editor calls it."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.analyses: dict[str, Analysis] = {}
        self.folders: list[str] = []
        self._buffers: dict[str, _Buffer] = {}
        self._files = _Files(self._buffers)
        self._session = Session(Report(), self._files, catalogue)

    def update(
        self, key: str, path: str | None, text: str, notation: str | None = None
    ) -> list[str]:
        """Gives the keys of the documents that have a new analysis."""
        source = Input(key, text)
        if path:
            source = Input(
                os.path.basename(path), text, os.path.dirname(path), os.path.realpath(path)
            )
        self._buffers[key] = _Buffer(source, notation_of(source, notation))
        before = self.analyses.get(key)
        self._analyse(key)
        return [key, *self._follow(source.path, before, self.analyses[key])]

    def close(self, key: str) -> list[str]:
        buffer, before = self._buffers.pop(key, None), self.analyses.pop(key, None)
        return self._follow(buffer.source.path, before, None) if buffer else []

    def key_of(self, document: Document) -> str | None:
        for key, analysis in self.analyses.items():
            if analysis.document is document or (
                document.path and analysis.document.path == document.path
            ):
                return key
        return None

    def with_includers(self, analysis: Analysis) -> list[Analysis]:
        """Also every score, open or in one of the folders, that has a file in common with it."""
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

    def _follow(
        self, path: str | None, before: Analysis | None, after: Analysis | None
    ) -> list[str]:
        """Analyses again what includes the file, and what it has begun or ceased to include."""
        stale = []
        for key, other in self.analyses.items():
            was, now = (
                bool(each and each.includes(other.document.path)) for each in (before, after)
            )
            waits = any(
                each.code in ("missing-include", "include-cycle") for each in other.diagnostics
            )
            if other is not after and (other.includes(path) or was != now or waits):
                stale.append(key)
        for key in stale:
            self._analyse(key)
        return stale

    def _closed_scores(self, own_folder: str | None) -> Iterator[Analysis]:
        open_paths = {each.source.path for each in self._buffers.values()}
        for path in islice(_scores_under(self.folders or [own_folder or ""]), _MOST_SCANNED):
            with suppress(CompileError):
                source = self._files.read(path)
                text = self._session.document(source).text
                if source.path not in open_paths and "include" in text.lower():
                    yield Analysis(source._replace(content=text), DEFAULT_NOTATION, self._session)


def _scores_under(folders: Iterable[str]) -> Iterator[str]:
    for folder in folders:
        for parent, children, names in os.walk(folder):
            children[:] = sorted(name for name in children if not name.startswith("."))
            paths = (
                os.path.join(parent, name)
                for name in sorted(names)
                if name.lower().endswith((".loops", ".txt"))
            )
            yield from filter(os.path.isfile, paths)
