"""From a score in any notation to a verified graph."""

import os
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from attrs import evolve

from itmoc.compiler.encoding import decode_text
from itmoc.compiler.lower import lower, with_release_mode
from itmoc.compiler.passes import optimize
from itmoc.compiler.session import SampleFinder, Session
from itmoc.files.inputs import Disk, Input
from itmoc.ir.declarations.base import params_of
from itmoc.ir.declarations.waves import WAVES, Wave
from itmoc.ir.graph import Graph
from itmoc.ir.score import Score
from itmoc.ir.units import DEFAULT_RATE, exact
from itmoc.ir.verify import verify
from itmoc.options import Options, bad_option
from itmoc.support.diagnostics import CompileError, Report, failure
from itmoc.support.limits import enforce
from itmoc.support.text import Document
from itmoc.support.wording import choices, quote

_EXTENSIONS = {
    ".melo": "melo", ".mm0": "mm0", ".mono": "mm0", ".json": "json",
    ".mid": "midi", ".midi": "midi", ".kar": "midi",
}  # fmt: skip
SCORE_OPTIONS = ("rate", "release_mode", "tail", "bpm", "tuning", "wave", "patches")
"""Those that act before times and pitches are fixed."""


class Job(NamedTuple):
    """All that compiling one score takes. Compiling reaches files only through `find_sample`."""

    source: Input
    options: Options
    find_sample: SampleFinder
    patches: Input | None = None


class Piece(NamedTuple):
    graph: Graph
    score: Score | None
    report: Report


def job_for(source: Input | str, options: Options, disk: Disk) -> Job:
    with Report(source if isinstance(source, str) else source.name):
        source = disk.read(source) if isinstance(source, str) else source
        wanted = options.patches and notation_of(source, options) == "midi"
        patches = disk.read(options.patches) if options.patches and wanted else None
    return Job(source, options, disk.find_sample, patches)


def notation_of(source: Input, options: Options) -> str:
    named = options.notation or _EXTENSIONS.get(os.path.splitext(source.name)[1].lower())
    head = source.content[:64].lstrip()
    head = head.encode("ascii", "replace") if isinstance(head, str) else head
    if not named and head.startswith(b"MThd"):
        return "midi"
    return named or ("json" if head.startswith(b"{") and head[1:2] != b"\\" else "loops")


def build(job: Job) -> Piece:
    """Plugins are loaded, and the score compiled again, only if it has an unknown name."""
    try:
        return _build(job)
    except CompileError as error:
        unknown = any(d.code in ("unknown-type", "unknown-effect") for d in error.diagnostics)
        if not unknown and (job.options.wave or "sine").lower() in WAVES:
            raise
        from itmoc.plugins import load_plugins

        if not load_plugins(job.options.plugins):
            raise
    return _build(job)


def _build(job: Job) -> Piece:
    options = job.options
    with Report(job.source.name, options.limits.diagnostics) as report:
        session = Session(report, options.limits, options.rate or DEFAULT_RATE, job.find_sample)
        notation = notation_of(job.source, options)
        if notation == "json":
            from itmoc.compiler.frontends.stored import read_graph

            refuse_score_options(options, "a stored graph")
            graph = read_graph(document_of(job.source, options, report), session)
            return Piece(finish(graph, options, report), None, report)
        score = read_score(job, notation, session)
        enforce(options.limits, "seconds", score.seconds, "the piece lasts {} s")
        graph = lower(score, session.rate, tail=options.tail)
        return Piece(finish(graph, options, report), score, report)


def finish(graph: Graph, options: Options, report: Report) -> Graph:
    verify(graph, options.limits)
    return evolve(optimize(graph) if options.optimize else graph, diagnostics=report.diagnostics)


def refuse_score_options(options: Options, what: str, but: tuple[str, ...] = ()) -> None:
    for name in SCORE_OPTIONS:
        if getattr(options, name) and name not in but:
            raise needs_score(f"--{name.replace('_', '-')}", what)


def needs_score(option: str, what: str) -> CompileError:
    message = f"`{option}` needs the score, and {what} no longer has its beats, keys and patterns"
    return failure("needs-score", message, "give it when compiling the score")


def document_of(source: Input, options: Options, report: Report) -> Document:
    text = source.content
    if isinstance(text, bytes):
        text = decode_text(text, report, options.encoding)[0]
    enforce(options.limits, "text_bytes", len(text), "the text has {} characters")
    return Document(text.removeprefix("\ufeff"), source.name, source.folder)


def read_score(job: Job, notation: str, session: Session) -> Score:
    source, options, report = job.source, job.options, session.report
    bpm = None if options.bpm is None else exact(options.bpm)
    tuning = options.tuning
    if notation == "midi":
        from itmoc.compiler.frontends.midi import read_midi

        if isinstance(source.content, str):
            raise bad_option("MIDI is not text", "give the path of the file")
        patches = document_of(job.patches, options, report) if job.patches else None
        score = read_midi(source.content, session, patches)
        if bpm:
            score = score._replace(bpm=bpm, tick=score.tick * score.bpm / bpm)
    elif notation == "melo":
        from itmoc.compiler.frontends.melo import read_melo

        score = read_melo(document_of(source, options, report), session, bpm or Fraction(120))
    elif notation == "mm0":
        from itmoc.compiler.frontends.mm0 import read_mm0

        score = read_mm0(
            document_of(source, options, report), session, bpm or Fraction(60), tuning or 440
        )
        tuning = None  # It moves mm0's notes, but not its frequencies.
    else:
        from itmoc.compiler.frontends.loops import read_loops

        score = read_loops(document_of(source, options, report), session, bpm)

    if tuning:
        factors = np.array([1 if each.drum_keys else tuning / 440 for each in score.instruments])
        score = score._replace(frequency=score.frequency * factors[score.instrument])
    if options.wave:
        wave = _wave_named(options.wave)
        voiced = (
            each if each.drum_keys else each._replace(wave=wave) for each in score.instruments
        )
        score = score._replace(instruments=tuple(voiced))
    return with_release_mode(score, options.release_mode) if options.release_mode else score


def _wave_named(name: str) -> Wave:
    keyless = [
        n for n, kind in WAVES.items() if not any(p.required for p in params_of(kind).values())
    ]
    if name.lower() not in keyless:
        raise bad_option(f"`--wave` must be {choices(keyless)}, not {quote(name)}")
    return WAVES[name.lower()]()
