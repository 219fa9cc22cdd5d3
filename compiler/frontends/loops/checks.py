"""Checks a whole score. It always gives a program, made of the parts that are sound."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from itmoc.compiler.frontends.loops.calls import check_calls
from itmoc.compiler.frontends.loops.instruments import (
    bind,
    check_instrument,
    check_master,
    unswapped,
)
from itmoc.compiler.frontends.loops.patterns import RESOLUTION, PatternChecker
from itmoc.compiler.frontends.loops.syntax import Block, Broken, Syntax
from itmoc.compiler.frontends.loops.values import Values
from itmoc.compiler.phrase import Phrase, within
from itmoc.compiler.session import Session
from itmoc.ir.declarations.base import Param
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.score import Instrument
from itmoc.support.diagnostics import Edit
from itmoc.support.spelling import closest
from itmoc.support.text import Span
from itmoc.support.wording import quote

BPM = Param("bpm", "Beats in a minute", "number", at_least=1e-6, at_most=1e6)
_SMALLEST_SCORE = "bpm 120 instrument a sine end pattern main 1 0 a C4 1 50 end"


class Program(NamedTuple):
    bpm: Fraction
    instruments: dict[str, Instrument | None]
    master: tuple[Effect, ...]
    patterns: dict[str, Phrase]
    resolutions: dict[str, int]


def check(syntax: Syntax, session: Session, *, playable: bool = True) -> Program:
    """A file of patches is not `playable`, and needs no `bpm` or `main`."""
    values, report = Values(syntax.tokens, session), session.report
    if playable and not (syntax.tempos or syntax.instruments or syntax.masters or syntax.patterns):
        if not report.errors:
            span = Span(syntax.tokens.document, 0, 0)
            report.error("empty-score", "the score is empty", span, f"try `{_SMALLEST_SCORE}`")
        playable = False
    written_bpm = _check_tempo(syntax, values, required=playable)
    bpm = session.bpm or written_bpm

    instrument_names: dict[str, int] = {}
    blocks: dict[str, Block] = {}
    instruments: dict[str, Instrument | None] = {}
    for block in syntax.instruments:
        block = unswapped(block, values)
        instrument = check_instrument(block, values)
        if name := values.declare(block.name, "instrument", instrument_names):
            blocks[name], instruments[name] = block, instrument

    masters = [check_master(block, values) for block in syntax.masters]
    for block in syntax.masters[1:]:
        _given_twice(block.extent[0], syntax.masters[0].extent[0], values)

    broken = (
        each for pattern in syntax.patterns for each in pattern.body if isinstance(each, Broken)
    )
    excused = syntax.skipped - {
        values.texts[token] for note in broken for token in note.fields.values()
    }
    pattern_names: dict[str, int] = {}
    resolutions: dict[str, int] = {}
    checker = PatternChecker(values, bpm, {name: i for i, name in enumerate(instruments)}, excused)
    for pattern in syntax.patterns:
        resolution = (
            None if pattern.resolution is None else values.number(pattern.resolution, RESOLUTION)
        )
        phrase = checker.phrase(pattern, int(resolution or 0))
        if name := values.declare(pattern.name, "pattern", pattern_names):
            checker.phrases[name], resolutions[name] = phrase, int(resolution or 1)
    called = check_calls(syntax, pattern_names, values)

    program = Program(bpm, instruments, masters[0] if masters else (), checker.phrases, resolutions)
    if playable:
        _warn_unused("instrument", instrument_names, checker.played | syntax.skipped, values)
        _warn_long_envelopes(program, blocks, values)
        if "main" in pattern_names:
            _warn_unused("pattern", pattern_names, called | {"main"}, values)
        elif "main" not in syntax.skipped and all(
            pattern.name is not None for pattern in syntax.patterns
        ):
            _report_no_main(pattern_names, called, values)
    return program


def _check_tempo(syntax: Syntax, values: Values, *, required: bool) -> Fraction:
    tempos, document = syntax.tempos, syntax.tokens.document
    found = [values.number(tempo.value, BPM) for tempo in tempos if tempo.value is not None]
    for tempo in tempos[1:]:
        _given_twice(tempo.keyword, tempos[0].keyword, values)
    blocks = (syntax.instruments, syntax.masters, syntax.patterns)
    first = min((each[0].extent[0] for each in blocks if each), default=len(syntax.tokens))
    if not tempos and required:
        span = values.span(first)
        fix = Edit(Span(document, span.start, span.start), "bpm 120\n\n")
        values.report.error(
            "missing-bpm", "the score has no `bpm`", span, "put `bpm 120` above this", fix
        )
    elif tempos and tempos[0].keyword > first:
        span = values.span(tempos[0].keyword)
        values.report.error(
            "misplaced-bpm", "`bpm` comes after a block", span, "move it to the top"
        )
    return Fraction(found[0] if found and found[0] else 120)


def _given_twice(token: int, first: int, values: Values) -> None:
    message = f"`{values.texts[token].lower()}` is given twice"
    related = (values.span(first), "first given here")
    values.report.error("duplicate-name", message, values.span(token), "keep one", None, related)


def _report_no_main(names: Mapping[str, int], called: set[str], values: Values) -> None:
    message = "the score has no pattern named `main`"
    uncalled = [name for name in names if name not in called]
    if meant := closest("main", names) or (uncalled[-1] if uncalled else None):
        hint = "the piece starts at `main`; is this it?"
        values.report.error("missing-main", message, values.span(names[meant]), hint, "main")
    else:
        span = values.span(len(values.tokens) - 1)
        values.report.error(
            "missing-main", message, span, "add `pattern main 4 ... end` after this"
        )


def _warn_unused(what: str, names: Mapping[str, int], used: set[str], values: Values) -> None:
    for name, token in names.items():
        if name not in used:
            code = "unused-instrument" if what == "instrument" else "unused-pattern"
            values.report.warning(
                code, f"the {what} {quote(name)} is never played", values.span(token)
            )


def _warn_long_envelopes(program: Program, blocks: Mapping[str, Block], values: Values) -> None:
    """Times written in frames or milliseconds leave an instrument all but silent."""
    longest: dict[int, float] = {}
    for phrase in within(list(program.patterns.values())):
        notes = phrase.notes
        seconds = float(60 / program.bpm / notes.steps_per_beat)
        for position, length in set(zip(notes.instrument, notes.length, strict=True)):
            longest[position] = max(longest.get(position, 0.0), length * seconds)

    for position, (name, instrument) in enumerate(program.instruments.items()):
        if not instrument or not longest.get(position):
            continue
        envelope = instrument.envelope
        times = {key: getattr(envelope, key, 0.0) for key in ("attack", "release")}
        if getattr(envelope, "release_mode", None) == "after" and times["release"] < 60:
            del times["release"]  # A short note may well ring for long.
        key = max(times, key=times.__getitem__)
        if times[key] > 10 * longest[position]:
            values.report.warning(
                "long-envelope",
                f"`{key}` is {times[key]:g} s, but no note of {quote(name)} "
                f"lasts over {longest[position]:.3g} s",
                values.extent(
                    bind(blocks[name], values.tokens, values.session.catalogue).own[2].settings[key]
                ),
                "envelope times are in seconds, not frames or milliseconds",
            )
