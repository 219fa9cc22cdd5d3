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
from itmoc.compiler.frontends.loops.syntax import Include, Pattern, Section, Syntax
from itmoc.compiler.session import Input, Session
from itmoc.support.diagnostics import CompileError, failure
from itmoc.support.hints import advise, worded
from itmoc.support.limits import enforce
from itmoc.support.text import Document
from itmoc.support.wording import printable, quote

_Item = Include | Section | Pattern


class ParsedScore(NamedTuple):
    files: list[Syntax]
    """The syntax tree of each file, starting with the score's own."""
    declarations: list[tuple[Syntax, Section | Pattern]]
    """The instruments, buses and patterns of all the files, in the order of inclusion."""
    links: dict[tuple[Document, int], Document]
    """The document that each `include` names, by the including document and the path's token."""
    failed: list[Include]


class _OpenFile(NamedTuple):
    syntax: Syntax
    remaining: Iterator[_Item]


def parse_with_includes(document: Document, session: Session) -> ParsedScore:
    root = parse(document, session.report)
    parsed = ParsedScore([root], [], {}, [])
    seen = {document.path: document}
    size, stack = len(document.text), [_opened(root)]
    while stack:
        syntax, item = stack[-1].syntax, next(stack[-1].remaining, None)
        if item is None:
            stack.pop()
        elif not isinstance(item, Include):
            parsed.declarations.append((syntax, item))
        elif item.path is None or syntax.tokens.kinds[item.path] == UNCLOSED:
            parsed.failed.append(item)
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
                    parsed.files.append(parse(seen[source.path], session.report))
                    stack.append(_opened(parsed.files[-1]))
                parsed.links[syntax.tokens.document, item.path] = seen[source.path]
            except CompileError as error:
                session.report.absorb(error, syntax.tokens.span(item.path))
                parsed.failed.append(item)
    return parsed


def _opened(syntax: Syntax) -> _OpenFile:
    items: list[_Item] = [*syntax.includes, *syntax.instruments, *syntax.buses, *syntax.patterns]
    items.sort(key=lambda item: item.keyword if isinstance(item, Include) else item.extent.start)
    return _OpenFile(syntax, iter(items))


def _find(tokens: Tokens, path: int, session: Session) -> Input:
    """Reads an included file, and gives it a name that extends the name of its includer."""
    includer, written = tokens.document, unquoted(tokens.texts[path])
    source, warnings = session.files.find_text(written, includer.folder)
    session.report.extend(warnings, tokens.span(path))
    if (notation := notation_of(source)) != DEFAULT_NOTATION:
        message = f"only ITMO Loops can be included, and this is {NOTATIONS[notation].title}"
        hint = advise("convert it with {}", worded("`--emit loops`", "`itmoc.convert`"))
        raise failure("not-a-score", message, hint)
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
