"""Lays out a diagnostic under its source, as fragments of text with a style each."""

from itmoc.support.columns import width
from itmoc.support.diagnostics import Diagnostic
from itmoc.support.text import Span
from itmoc.support.wording import printable

Fragment = tuple[str, str]
_FRAME = "bold blue"
_CONTEXT, _LONGEST_MARK = 60, 80
"""The most characters shown beside a span, and of the span. A score may be one long line."""


def layout(diagnostic: Diagnostic) -> list[Fragment]:
    style = "bold red" if diagnostic.severity == "error" else "bold yellow"
    hint = printable(diagnostic.hint or "")
    fragments = [
        (f"{diagnostic.severity}[{diagnostic.code}]", style),
        (f": {printable(diagnostic.message)}\n", "bold"),
    ]
    if diagnostic.span is None:
        if diagnostic.file:
            fragments += ("  --> ", _FRAME), (f"{printable(diagnostic.file)}\n", "")
        if hint:
            fragments += ("   = ", _FRAME), (f"{hint}\n", "")
        return [*fragments, ("\n", "")] if diagnostic.file else fragments

    marks = [(diagnostic.span, "^", hint, style)]
    if diagnostic.related:
        marks.append((diagnostic.related[0], "-", diagnostic.related[1], _FRAME))
    gutter = max(2, *(len(str(span.document.place(span.start)[0])) for span, *_ in marks))
    place = f"{printable(diagnostic.file or '')}:{diagnostic.line}:{diagnostic.column}"
    fragments += (f"{'':{gutter}}--> ", _FRAME), (f"{place}\n", "")
    document = diagnostic.span.document
    marks.sort(key=lambda each: (each[0].document is not document, each[0].start))
    for span, mark, label, colour in marks:
        number, before, marked, after = _excerpt(span)
        if span.document is not document:
            fragments += (
                (f"{'':{gutter}}::: ", _FRAME),
                (f"{printable(span.document.name)}:{number}\n", ""),
            )
        underline = " " * width(before) + mark * max(1, width(marked))
        fragments += (
            (f"{'':{gutter}} |\n{number:{gutter}} | ", _FRAME),
            (f"{before}{marked}{after}\n", ""),
        )
        fragments += (f"{'':{gutter}} | ", _FRAME), (f"{underline} {label}".rstrip() + "\n", colour)
    return [*fragments, ("\n", "")]


def _excerpt(span: Span) -> tuple[int, str, str, str]:
    """Returns the number of a span's first line, and its text before, in and after the span."""
    number, column = span.document.place(span.start)
    line, first = span.document.line(number), column - 1
    last = first + min(span.end - span.start, _LONGEST_MARK)
    before, after = line[:first], line[last:]
    before = before if len(before) <= _CONTEXT else "…" + before[-_CONTEXT:]
    after = after if len(after) <= _CONTEXT else after[:_CONTEXT] + "…"
    spaces = {ord("\t"): "    ", 0xA0: " "}
    before, marked, after = (
        printable(text.translate(spaces)) for text in (before, line[first:last], after)
    )
    return number, before, marked, after
