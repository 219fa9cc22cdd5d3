"""The front end for a graph stored as JSON."""

import json

from itmoc.compiler.session import Input, Session
from itmoc.ir.graph import Graph
from itmoc.ir.migration import with_counted_silence
from itmoc.ir.sample import Sample
from itmoc.ir.serial import decode
from itmoc.ir.verify import verify_nodes
from itmoc.support.diagnostics import CompileError, Halt, failure
from itmoc.support.limits import enforce
from itmoc.support.text import Span


def read(source: Input, session: Session) -> Graph:
    """The graph as stored, brought up to date. Its channels and size have yet to be verified."""
    document, report, limits = session.document(source), session.report, session.limits
    enforce(limits, "notes", document.text.count("["), "the file has {} lists", times=2)

    def whole(digits: str) -> int:
        enforce(limits, "digits", len(digits), "a number has {} digits")
        return int(digits)

    def refuse(constant: str) -> None:
        raise failure("invalid-json", f"`{constant}` is not a JSON number")

    loaded: dict[str, Sample] = {}

    def load(path: str, written: str) -> Sample:
        """A project that has moved still has its samples where the score would find them."""
        if path not in loaded:
            try:
                sample, warnings = session.files.find_sample(path, document.folder)
            except CompileError as error:
                try:
                    sample, warnings = session.files.find_sample(written, document.folder)
                except CompileError:
                    raise error from None
            loaded[path] = Sample(sample.data, sample.rate, sample.path, written)
            for warning in warnings:
                report.add(warning)
        return loaded[path]

    try:
        value = json.loads(document.text, parse_int=whole, parse_constant=refuse)
    except json.JSONDecodeError as error:
        span = Span(document, error.pos, min(error.pos + 1, len(document.text)))
        report.error("invalid-json", f"this is not valid JSON: {error.msg.lower()}", span)
        raise Halt from None
    except RecursionError:
        raise failure("invalid-json", "the JSON nests far deeper than any graph does") from None
    graph = decode(value, session.catalogue, load)
    verify_nodes(graph, limits)
    return with_counted_silence(graph)
