"""Parses a score and all that it includes, and lists their declarations as if they were one text.

The walk is depth first, on a stack of the files that are open. A file that is on the stack closes a
cycle, and one that has been seen before is passed over.
"""

import os
from collections.abc import Iterator
from typing import NamedTuple

from itmoc.compiler.frontends import DEFAULT_NOTATION, NOTATIONS, notation_of
from itmoc.compiler.frontends.loops.lexer import UNCLOSED, Tokens, unquoted
from itmoc.compiler.frontends.loops.parser import parse
from itmoc.compiler.frontends.loops.syntax import Block, Include, Pattern, Syntax
from itmoc.compiler.session import Input, Session
from itmoc.support.diagnostics import CompileError, failure
from itmoc.support.limits import enforce
from itmoc.support.text import Document
from itmoc.support.wording import printable, quote


class Sources(NamedTuple):
    files: list[Syntax]
    """The score's own comes first."""
    declarations: list[tuple[Syntax, Block | Pattern]]
    """Instruments and patterns."""
    links: dict[tuple[Document, int], Document]
    """What the path of each `include`, by its document and token, leads to."""
    failed: list[Include]


class _Open(NamedTuple):
    syntax: Syntax
    left: Iterator[Include | Block | Pattern]


def gather_sources(document: Document, session: Session) -> Sources:
    root = parse(document, session.report)
    sources = Sources([root], [], {}, [])
    seen = {document.path: document}
    size, stack = len(document.text), [_opened(root)]
    while stack:
        syntax, item = stack[-1].syntax, next(stack[-1].left, None)
        if item is None:
            stack.pop()
        elif not isinstance(item, Include):
            sources.declarations.append((syntax, item))
        elif item.path is None or syntax.tokens.kinds[item.path] == UNCLOSED:
            sources.failed.append(item)
        else:
            try:
                source = _find(syntax.tokens, item.path, session)
                _refuse_a_cycle(source, [each.syntax.tokens.document for each in stack])
                if source.path not in seen:
                    size += len(source.content)
                    what = "with its includes, the text has {} bytes"
                    enforce(session.limits, "text_bytes", size, what)
                    enforce(session.limits, "depth", len(stack), "includes nest {} deep here")
                    seen[source.path] = session.document(source)
                    sources.files.append(parse(seen[source.path], session.report))
                    stack.append(_opened(sources.files[-1]))
                sources.links[syntax.tokens.document, item.path] = seen[source.path]
            except CompileError as error:
                session.report.absorb(error, syntax.tokens.span(item.path))
                sources.failed.append(item)
    return sources


def _opened(syntax: Syntax) -> _Open:
    items: list[Include | Block | Pattern] = [
        *syntax.includes,
        *syntax.instruments,
        *syntax.patterns,
    ]
    items.sort(key=lambda item: item.keyword if isinstance(item, Include) else item.extent.start)
    return _Open(syntax, iter(items))


def _find(tokens: Tokens, path: int, session: Session) -> Input:
    """The file, named from wherever its includer is named from."""
    includer, written = tokens.document, unquoted(tokens.texts[path])
    source, warnings = session.files.find_text(written, includer.folder)
    for warning in warnings:
        session.report.add(warning._replace(span=tokens.span(path)))
    if (notation := notation_of(source)) != DEFAULT_NOTATION:
        message = f"only ITMO Loops can be included, and this is {NOTATIONS[notation].title}"
        raise failure("not-a-score", message, "convert it with `--emit loops`")
    folder = os.path.dirname(includer.name) if includer.folder else ""
    name = os.path.normpath(os.path.join(folder, written.replace("\\", "/")))
    return source if written.startswith("~") else source._replace(name=name)


def _refuse_a_cycle(source: Input, open_files: list[Document]) -> None:
    paths = [document.path for document in open_files]
    if source.path in paths:
        names = [document.name for document in open_files[paths.index(source.path) :]]
        cycle = printable(" -> ".join([*names, names[0]]))
        hint = "move what they share to a file of its own"
        raise failure("include-cycle", f"{quote(names[0], 200)} includes itself: {cycle}", hint)
