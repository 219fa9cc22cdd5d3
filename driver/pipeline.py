"""Compiles a score in any notation to a graph: read, transform, lower, verify, optimise."""

from collections.abc import Collection
from typing import NamedTuple

from attrs import evolve

from itmoc.compiler.frontends import DEFAULT_NOTATION, NOTATIONS, notation_of
from itmoc.compiler.lints import check_slices, warn_of_cut_attacks
from itmoc.compiler.lowering import lower
from itmoc.compiler.passes import optimize
from itmoc.compiler.session import Files, Input, Session
from itmoc.compiler.transforms.expression import expressed
from itmoc.compiler.transforms.timing import quantized
from itmoc.compiler.transforms.voicing import (
    retuned,
    steadied,
    with_patches,
    with_release_mode,
    with_wave,
)
from itmoc.ir.declarations.base import params_of
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.declarations.general_midi import GM
from itmoc.ir.declarations.waves import Preset, Wave
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Notes
from itmoc.ir.score import Score
from itmoc.ir.units import DEFAULT_RATE, exact
from itmoc.ir.verify import verify
from itmoc.options import Options, Stage, bad_option
from itmoc.plugins.loading import PluginLoader
from itmoc.support.diagnostics import CompileError, Halt, Report, failure
from itmoc.support.hints import advise, option, worded
from itmoc.support.limits import enforce
from itmoc.support.wording import choices, quote


class Job(NamedTuple):
    """A score to compile, with its options and its access to files."""

    source: Input
    options: Options
    files: Files

    @property
    def notation(self) -> str:
        return notation_of(self.source, self.options.notation)


class Compiled(NamedTuple):
    graph: Graph
    score: Score | None
    report: Report

    @property
    def has_notes(self) -> bool:
        if self.score:
            return bool(self.score.frequency.any())
        return any(isinstance(node, Notes) and len(node.notes) for node in self.graph.nodes)

    @property
    def takes_patches(self) -> bool:
        """Whether the piece is MIDI or has a `gm` instrument, even if it has no notes."""
        instruments = self.score.instruments if self.score else ()
        return not instruments or any(each.patches or each.midi for each in instruments)


def job_for(source: Input | str, options: Options, files: Files) -> Job:
    with Report(source if isinstance(source, str) else source.name):
        return Job(files.read(source) if isinstance(source, str) else source, options, files)


def build(job: Job) -> Compiled:
    """Compiles a score to a verified graph, or raises a `CompileError` with all its diagnostics."""
    options = job.options
    with Report(job.source.name, options.limits.diagnostics) as report:
        session = session_for(options, job.files, report)
        music = _read(job, session)
        if isinstance(music, Graph):
            return finish(music, None, options, report)
        score = _transformed(music, job, session)
        enforce(options.limits, "seconds", score.seconds, "the piece lasts {} s")
        tuning = options.tuning or 440
        check_slices(score, tuning, report)
        graph = lower(
            score, session.rate, options.limits, tail=options.tail, loop=options.loop, tuning=tuning
        )
        return finish(graph, score, options, report)


def finish(graph: Graph, score: Score | None, options: Options, report: Report) -> Compiled:
    """Verifies a lowered or stored graph, optimises it if asked, and attaches the diagnostics."""
    graph = evolve(graph, loop=graph.loop or options.loop)
    verify(graph, options.limits)
    warn_of_cut_attacks(graph, score, report)
    if graph.loop and options.is_excerpt:
        message = "an excerpt of a loop does not loop, and its file is not marked as a loop"
        report.warning("cut-loop", message, hint="leave out `start` and `end` to keep the loop")
    graph = optimize(graph) if options.optimize else graph
    return Compiled(evolve(graph, diagnostics=report.diagnostics), score, report)


def session_for(options: Options, files: Files, report: Report) -> Session:
    return Session(
        report=report,
        files=files,
        catalogue=Catalogue(PluginLoader(options.plugins)),
        limits=options.limits,
        rate=options.rate or DEFAULT_RATE,
        encoding=options.encoding,
        bpm=None if options.bpm is None else exact(options.bpm),
        tuning=options.tuning,
        patches=options.patches,
        soundfont=options.soundfont,
        effects=options.effects,
        banks={},
        pattern=options.piece,
        loop=options.loop,
    )


def _read(job: Job, session: Session) -> Score | Graph:
    notation = NOTATIONS[job.notation]
    if not notation.gives_score:
        refuse_score_options(job.options, "a stored graph")
    if job.options.pattern and not notation.has_patterns:
        hint = advise("leave out {}", option("pattern"))
        raise bad_option(f"{notation.title} has no patterns", hint)
    if len(job.options.pattern) > 1:
        hint = worded("write a file for each with `--out-dir DIR`", "compile each in turn")
        raise bad_option(f"{len(job.options.pattern)} patterns are given, and a piece is one", hint)
    try:
        return notation.read(job.source, session)
    except Halt:
        if job.notation == DEFAULT_NOTATION and not job.options.notation:
            from itmoc.compiler.frontends.guessing import report_other_notation

            report_other_notation(job.source, session)
        raise


def _transformed(score: Score, job: Job, session: Session) -> Score:
    options = job.options
    if options.quantize:
        score = quantized(score, options.quantize)
    score = expressed(score)
    if any(isinstance(each.wave, GM) and not each.patches for each in score.instruments):
        from itmoc.compiler.patches.loading import load_patches

        score = with_patches(score, load_patches(session))
    if options.tuning and not NOTATIONS[job.notation].tunes_itself:
        score = retuned(score, options.tuning)
    if options.wave:
        score = with_wave(score, _wave_named(options.wave, session.catalogue))
    if options.release_mode:
        score = with_release_mode(score, options.release_mode)
    return steadied(score, session.report)


def _wave_named(name: str, catalogue: Catalogue) -> Wave:
    def needs_no_keys(kind: type[Wave]) -> bool:
        return not (issubclass(kind, Preset) or any(s.required for s in params_of(kind).values()))

    kind = catalogue.waves.find(name.lower())
    if kind and needs_no_keys(kind):
        return kind()
    fitting = [name for name, kind in catalogue.waves.known().items() if needs_no_keys(kind)]
    raise bad_option(advise("{} must be {}, not {}", option("wave"), choices(fitting), quote(name)))


def refuse_score_options(options: Options, what: str, but: Collection[str] = ()) -> None:
    for name in options.names_set(Stage.SCORE):
        if name not in but:
            raise needs_score(option(name), what)


def needs_score(asker: str, what: str) -> CompileError:
    """Makes the error for an option or a format, `asker`, that was given `what` and no Score."""
    template = "{} needs the score, and {} no longer has its beats, keys and patterns"
    message = advise(template, asker, what)
    return failure("needs-score", message, "give it when compiling the score")
