"""The front end for a graph stored as JSON."""

import json
from functools import cache

from itmoc.compiler.session import Input, Session
from itmoc.ir.graph import Graph
from itmoc.ir.migration import with_counted_silence
from itmoc.ir.sample import FilePart, Sample
from itmoc.ir.serial import decode
from itmoc.ir.verify import verify_nodes
from itmoc.support.diagnostics import CompileError, Halt, failure
from itmoc.support.limits import enforce
from itmoc.support.text import Span
from itmoc.support.wording import quote


def read(source: Input, session: Session) -> Graph:
    """Decodes a stored graph and migrates it. The caller must verify its channels and size."""
    document, report, limits = session.document(source), session.report, session.limits
    enforce(limits, "notes", document.text.count("["), "the file has {} lists", times=2)

    def whole(digits: str) -> int:
        enforce(limits, "digits", len(digits), "a number has {} digits")
        return int(digits)

    def refuse(constant: str) -> None:
        raise failure("invalid-json", f"`{constant}` is not a JSON number")

    @cache
    def load(path: str, written: str, selector: FilePart | None) -> Sample:
        """Loads a sample by its absolute path, or if the project has moved, by the written one."""
        try:
            return _sample(path, selector, document.folder, session).written_as(written)
        except CompileError as error:
            try:
                return _sample(written, selector, document.folder, session).written_as(written)
            except CompileError:
                raise error from None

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


def _sample(name: str, selector: FilePart | None, folder: str | None, session: Session) -> Sample:
    if selector and selector.kind == "index":
        from itmoc.compiler.banks import open_bank
        from itmoc.compiler.banks.soundfont.presets import PresetBank

        bank = open_bank("soundfont", name, folder, session)
        assert isinstance(bank, PresetBank)
        return bank.sample(selector.number)
    if selector:
        sides, *_, warnings = session.files.find_channels(name, folder)
        if selector.number >= len(sides):
            raise failure("invalid-graph", f"{quote(name, 200)} has no channel {selector.number}")
        sample = sides[selector.number]
    else:
        sample, warnings = session.files.find_sample(name, folder)
    session.report.extend(warnings)
    return sample
