"""Drives each reader of ours with arbitrary bytes. The property tests and the fuzzer share it."""

import io

from attrs import evolve
from lsprotocol import types
from pygls.workspace import PositionCodec

from itmoc.compiler.frontends.loops.formatter import formatted
from itmoc.compiler.frontends.loops.parser import parse
from itmoc.compiler.session import Input
from itmoc.files.decoding import decode
from itmoc.files.inputs import Disk
from itmoc.lsp import navigation
from itmoc.lsp.analysis import Analysis
from itmoc.lsp.completion import complete
from itmoc.lsp.hover import hover
from itmoc.options import Options
from itmoc.output.export import Export
from itmoc.pipeline import Job, build
from itmoc.support.diagnostics import CompileError, Report, failure
from itmoc.support.limits import Limits
from itmoc.support.text import Document

TARGETS = {"loops", "melo", "mm0", "midi", "json", "wav", "editor"}
_SMALL = Limits(
    notes=2000,
    seconds=3600,
    voice_seconds=4000,
    effect_seconds=5,
    echo_repeats=20,
    sample_bytes=1 << 20,
)


class _OneSample(Disk):
    """Keeps made-up paths away from the file system."""

    def find_sample(self, written, folder):
        if not written.endswith("tone.wav"):
            raise failure("missing-sample", "there is only tone.wav")
        return super().find_sample("tone.wav", None)


def exercise(target, data):
    """Any exception that gets out of here is a bug."""
    try:
        if target == "wav":
            decode(data, _SMALL).mono()
        elif target == "editor":
            _edit(data.decode(errors="ignore"))
        else:
            _compile(target, data)
    except CompileError as error:
        assert any(each.severity == "error" and str(each) for each in error.diagnostics)
        return "refused"
    return "accepted"


def _compile(notation, data):
    options = Options(notation=notation, rate=None if notation == "json" else 8000, limits=_SMALL)
    piece = build(Job(Input("fuzz", data), options, _OneSample(_SMALL)))
    with piece.report:
        Export(piece, evolve(options, end=0.05)).write("wav", io.BytesIO())
        formats = ["ir", "json", "dot", *(["notes", "midi", "loops"] if piece.score else [])]
        Export(piece, options).write(formats[len(data) % len(formats)], io.BytesIO())


def _edit(text):
    analysis = Analysis(
        "file:///fuzz", Input("fuzz", text), "loops", _OneSample(_SMALL), PositionCodec()
    )
    navigation.outline(analysis)
    navigation.highlights(analysis)
    for offset in range(len(text) % 7, len(text) + 1, max(7, len(text) // 12)):
        position = analysis.position(offset)
        complete(analysis, position)
        hover(analysis, position)
        navigation.places(analysis, position, declarations=True, uses=True)
    complete(analysis, types.Position(10**6, 0))

    with Report() as report:
        syntax = parse(Document(text), report)
        report.stop_on_error()
    tidy = formatted(syntax)
    again = parse(Document(tidy), report)
    assert not report.errors and "".join(again.tokens.texts) == "".join(syntax.tokens.texts)
    assert len(again.tokens.comments()) == len(syntax.tokens.comments())
    assert formatted(again) == tidy
