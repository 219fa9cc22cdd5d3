"""The files of a score, and the names that they declare."""

import os
import re
from contextlib import suppress
from typing import NamedTuple

from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.compiler.frontends.loops.lexer import unquoted
from itmoc.compiler.frontends.loops.syntax import Syntax
from itmoc.compiler.session import Session
from itmoc.support.text import Document, Span
from itmoc.support.wording import quote


class ScoreFile:
    def __init__(self, syntax: Syntax, session: Session, root: Document) -> None:
        self.syntax = syntax
        self.document = syntax.tokens.document
        self.included = self.document is not root
        prefix = ""
        if self.document.folder and root.folder and self.document.folder != root.folder:
            with suppress(ValueError):  # On Windows, it may be on another drive.
                prefix = os.path.relpath(self.document.folder, root.folder).replace(os.sep, "/")
        self.values = ValueReader(syntax.tokens, session, prefix)

    def pattern_name(self, token: int) -> str:
        """Returns the pattern name at a token, qualified if it is an included file's `main`."""
        name = self.values.texts[token].removeprefix("@")
        return f"main of {self.document.name}" if self.included and name == "main" else name


class TokenRef(NamedTuple):
    file: ScoreFile
    token: int

    @property
    def span(self) -> Span:
        return self.file.values.span(self.token)


def declare_name(place: TokenRef, what: str, earlier: dict[str, TokenRef]) -> str | None:
    """Adds a name to the `earlier` ones and returns it, or reports a duplicate and returns None."""
    name, report = place.file.values.texts[place.token], place.file.values.report
    if not (re.fullmatch(r"[\w-]+", name) or is_name(name)):
        bare = repaired_name(name)
        fix = bare if is_name(bare) else None
        hint = f"write {quote(bare)}" if fix else "a name is letters, digits, `_` and `-`"
        report.error("malformed-name", f"{quote(name)} is not a name", place.span, hint, fix)
        name = fix or name
    elif what == "pattern":
        name = place.file.pattern_name(place.token)
    if first := earlier.get(name):
        message = f"the {what} {quote(name)} is declared twice"
        if first.file is not place.file:
            message += f": here, and in {quote(first.file.document.name, 200)}"
        related = first.span, "first declared here"
        report.error("duplicate-name", message, place.span, "rename one", None, related)
        return None
    earlier[name] = place
    return name


def repaired_name(text: str) -> str:
    return unquoted(text).strip("@:,")


def is_name(text: str) -> bool:
    from unicodedata import category

    return bool(text) and all(c in "_-" or category(c)[0] in "LMN" for c in text)
