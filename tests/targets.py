"""Drives each reader of ours with arbitrary bytes. The property tests and the fuzzer share it.

Whatever is refused gets a documented error at a place in its text. Whatever is accepted sounds the
same without the passes, and can be read back from the JSON and the text that we write of it.
"""

import io
from pathlib import Path

import numpy as np
from attrs import evolve

from itmoc.compiler.frontends.loops.formatter import formatted
from itmoc.compiler.frontends.loops.parser import parse
from itmoc.compiler.session import FoundBank, FoundText, Input, Session
from itmoc.editor import navigation, structure
from itmoc.editor.analysis import Analysis
from itmoc.editor.completion import complete
from itmoc.editor.hover import hover
from itmoc.editor.workspace import Workspace
from itmoc.files.decoding import decode
from itmoc.files.inputs import Disk
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.options import Options
from itmoc.output.export import Export
from itmoc.pipeline import Job, build
from itmoc.support.diagnostics import CompileError, Report, failure
from itmoc.support.limits import Limits
from itmoc.support.text import Document

TARGETS = {"loops", "melo", "mm0", "midi", "json", "wav", "editor", "sf2", "dls", "sfz"}
_SMALL = Limits(
    notes=2000,
    seconds=3600,
    voice_seconds=4000,
    effect_seconds=5,
    echo_repeats=20,
    sample_bytes=1 << 20,
)


_CODES = (Path(__file__).parent.parent / "docs/diagnostics.md").read_text()
_INCLUDED = {
    "a.loops": "instrument kit gm program=drums end pattern bar 4 0 kit kick 'x.x' 9 end",
    "b.loops": "include a.loops bpm 9 pattern main 1 0 @bar end pattern both 1 0 @main end",
}
_BANK_EVENTS = bytes.fromhex(
    "00 90 3c 40 00 99 2e 7f 08 90 45 7f 08 b0 01 40 00 e0 00 50 00 a0 45 20 08 90 3c 00 00 3c 10"
    "00 99 2a 40 08 b0 0b 20 00 0a 10 08 90 45 00 08 3c 00 00 ff 2f 00"
)
_BANK_SONG = b"MThd\0\0\0\6\0\0\0\1\0\x60MTrk" + len(_BANK_EVENTS).to_bytes(4) + _BANK_EVENTS


class _FewFiles(Disk):
    """Keeps made-up paths away from the file system."""

    def find_sample(self, written, folder):
        if not written.endswith("tone.wav"):
            raise failure("missing-sample", "there is only tone.wav")
        return super().find_sample("tone.wav", None)

    def find_text(self, written, folder):
        if written not in _INCLUDED:
            raise failure("missing-include", "there are only a.loops and b.loops")
        return FoundText(Input(written, _INCLUDED[written], path=written), ())

    def find_bank(self, written, folder):
        raise failure("missing-bank", "there are no banks")


class _OneBank(_FewFiles):
    """Every bank is these bytes, and every sample of one is tone.wav."""

    def __init__(self, data):
        super().__init__(_SMALL)
        self.data = data

    def find_bank(self, written, folder):
        return FoundBank(written, len(self.data), ())

    def read_stretch(self, path, start, size):
        assert start >= 0 and 0 <= size <= len(self.data) - start
        return self.data[start : start + size]

    def find_channels(self, written, folder):
        return Disk.find_channels(self, "tone.wav", None)

    def read(self, path):
        return Input(path, "instrument piano sfz file=i.sfz end instrument hat sfz file=i.sfz end")

    def find_text(self, written, folder):
        content = self.data if written == "i.sfz" else b"<region> sample=$A #define $B 3 key=$B"
        return FoundText(Input(written, content, path=written), ())


def exercise(target, data):
    """Any exception that gets out of here is a bug."""
    try:
        if target == "wav":
            decode(data, _SMALL).mono()
        elif target in ("sf2", "dls", "sfz"):
            _play_bank(target, data)
        elif target == "editor":
            _edit(data.decode(errors="ignore"))
        else:
            _compile(target, data)
    except CompileError as error:
        _check_refusal(error.diagnostics)
        return "refused"
    return "accepted"


def _check_refusal(diagnostics):
    assert any(each.severity == "error" for each in diagnostics)
    for each in diagnostics:
        assert f"| `{each.code}` |" in _CODES and str(each).isprintable(), each
        for span in filter(None, (each.span, each.fix and each.fix.span)):
            assert 0 <= span.start <= span.end <= len(span.document.text)


def _play_bank(target, data):
    flag = {"patches": "p"} if target == "sfz" else {"soundfont": f"b.{target}"}
    options = Options(rate=8000, limits=_SMALL, end=0.6, **flag)
    piece = build(Job(Input("fuzz.mid", _BANK_SONG), options, _OneBank(data)))
    assert all(f"| `{each.code}` |" in _CODES for each in piece.report.diagnostics)
    assert np.isfinite(Export(piece, options).signal().to_array()).all()


def _compile(notation, data):
    piece, options = compiled(notation, data), Options()
    with piece.report:
        opening = evolve(options, end=0.05)
        Export(piece, opening).write("wav", io.BytesIO())
        plain = piece._replace(graph=compiled(notation, data, optimize=False).graph)
        heard, expected = (Export(each, opening).signal().to_array() for each in (piece, plain))
        assert np.allclose(heard, expected, atol=1e-3 * np.abs(expected).max(initial=1))

        formats = ["ir", "json", "dot", *(["notes", "midi", "loops"] if piece.score else [])]
        format, file = formats[len(data) % len(formats)], io.BytesIO()
        Export(piece, options).write(format, file)
    if format in ("json", "loops"):
        _check_written(piece, format, file.getvalue())


def compiled(notation, data, limits=_SMALL, **options):
    rate = None if notation == "json" else 8000
    options = Options(notation=notation, rate=rate, limits=limits, **options)
    return build(Job(Input("fuzz", data), options, _FewFiles(limits)))


def analysed(text):
    session = Session(Report(), _FewFiles(_SMALL), Catalogue(), _SMALL, rate=8000)
    return Analysis(Input("fuzz", text), "loops", session)


def _check_written(piece, format, data):
    try:
        again = compiled(format, data, Limits()).graph
    except CompileError as error:
        # Exact times may take more digits to write than a score may have.
        assert format == "loops" and error.diagnostics[0].code == "limit-exceeded", error
        return
    assert again.channels == piece.graph.channels
    # Text can only mute a drum that "all sound off" stops, and warns of that controller.
    left_out = [each for each in piece.report.diagnostics if each.code == "left-out-of-text"]
    if not any("120" in each.message for each in left_out):
        assert abs(again.frames - piece.graph.frames) <= 8


def _edit(text):
    analysis = analysed(text)
    list(structure.outline(analysis))
    structure.highlights(analysis)
    for offset in range(len(text) % 7, len(text) + 1, max(7, len(text) // 12)):
        complete(analysis, offset)
        hover(analysis, offset)
        navigation.definition(analysis, offset)
        navigation.references(Workspace(Catalogue()), analysis, offset, declarations=True)

    with Report() as report:
        syntax = parse(Document(text), report)
        report.stop_on_error()
    tidy = formatted(syntax)
    again = parse(Document(tidy), report)
    assert not report.errors and "".join(again.tokens.texts) == "".join(syntax.tokens.texts)
    assert len(again.tokens.comments()) == len(syntax.tokens.comments())
    assert formatted(again) == tidy
