"""Checks a whole score. It always gives a program, made of the parts that are sound.

The tempo comes first, since settings may be written in beats. Then come the instruments, which may
be declared anywhere, and the patterns in order, each of which can call those above it. What is left
needs them all: the calls, the changes, and the warnings.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from itmoc.compiler.expansion import lay_out_changes
from itmoc.compiler.frontends.loops.checks.binding import Binding
from itmoc.compiler.frontends.loops.checks.calls import check_calls
from itmoc.compiler.frontends.loops.checks.instruments import (
    check_instrument,
    check_master,
    unswapped,
)
from itmoc.compiler.frontends.loops.checks.lints import warn_of_envelopes, warn_of_unused
from itmoc.compiler.frontends.loops.checks.names import Place, ScoreFile, declare_name
from itmoc.compiler.frontends.loops.checks.patterns import check_pattern
from itmoc.compiler.frontends.loops.checks.reach import without_other_mains, words_in_use
from itmoc.compiler.frontends.loops.checks.scope import Scope
from itmoc.compiler.frontends.loops.checks.values import Values
from itmoc.compiler.frontends.loops.includes import Sources, gather_sources
from itmoc.compiler.frontends.loops.syntax import Block, Broken, Pattern, Syntax
from itmoc.compiler.phrase import Phrase
from itmoc.compiler.session import Session
from itmoc.ir.changes import Change, Target
from itmoc.ir.movable import BPM
from itmoc.support.diagnostics import Edit, Report
from itmoc.support.spelling import closest
from itmoc.support.text import Document, Span

_SMALLEST_SCORE = "bpm 120 instrument a sine end pattern main 1 0 a C4 1 50 end"
_DEFAULT_BPM = Fraction(120)


class Program(NamedTuple):
    files: list[ScoreFile]
    """The score's own comes first."""
    links: Mapping[tuple[Document, int], Document]
    scope: Scope
    changes: dict[Target, list[Change]]


def check(document: Document, session: Session, *, playable: bool = True) -> Program:
    """A file of patches is not `playable`, and needs no `bpm` or `main`."""
    return check_sources(gather_sources(document, session), session, playable=playable)


def check_sources(sources: Sources, session: Session, *, playable: bool) -> Program:
    root, report = sources.files[0], session.report
    playable = playable and not _is_empty(root, report)
    scope = Scope(_check_tempo(root, Values(root.tokens, session), required=playable), session)
    scope.complete = not sources.failed
    session = session._replace(bpm=scope.bpm)
    files = {id(each): ScoreFile(each, session, root.tokens.document) for each in sources.files}
    own = files[id(root)]
    declarations = [(files[id(syntax)], item) for syntax, item in sources.declarations]
    blocks = [(file, item) for file, item in declarations if isinstance(item, Block)]
    patterns = without_other_mains(
        [(file, item) for file, item in declarations if isinstance(item, Pattern)]
    )
    skipped = set().union(*(each.skipped for each in sources.files))
    used = words_in_use(patterns) if len(files) > 1 and playable else None

    def unused(file: ScoreFile, word: str) -> bool:
        return file.included and used is not None and word not in used

    for file, block in blocks:
        with report.muting(unused(file, file.values.texts[block.name or 0])):
            _declare_instrument(file, block, scope)
    _declare_master(own, scope)
    scope.played |= skipped - _fields_of_broken_notes(patterns)
    heard = []
    for file, pattern in patterns:
        muted = unused(file, "@" + file.pattern_name(pattern.name or 0))
        with report.muting(muted):
            phrase = _declare_pattern(file, pattern, scope)
        heard += [] if muted else [phrase]
    called = check_calls(patterns, scope, skipped | scope.meant_as_calls)

    main = scope.patterns.get("main")
    if playable:
        warn_of_unused("instrument", scope.instrument_places, scope.played)
        warn_of_envelopes(heard, scope)
        if main:
            warn_of_unused("pattern", scope.pattern_places, called | {"main"})
        elif "main" not in skipped and all(pattern.name is not None for pattern in root.patterns):
            _report_no_main(own, scope, called)
    changes = lay_out_changes(main, report) if main and main.changes else {}
    return Program(list(files.values()), sources.links, scope, changes)


def _is_empty(syntax: Syntax, report: Report) -> bool:
    if syntax.includes or syntax.tempos or syntax.instruments or syntax.masters or syntax.patterns:
        return False
    if not report.errors:
        span = Span(syntax.tokens.document, 0, 0)
        report.error("empty-score", "the score is empty", span, f"try `{_SMALLEST_SCORE}`")
    return True


def _check_tempo(syntax: Syntax, values: Values, *, required: bool) -> Fraction:
    tempos, document = syntax.tempos, syntax.tokens.document
    found = [values.number(tempo.value, BPM) for tempo in tempos if tempo.value is not None]
    for tempo in tempos[1:]:
        _given_twice(tempo.keyword, tempos[0].keyword, values)
    blocks = (syntax.instruments, syntax.masters, syntax.patterns)
    first = min((each[0].extent[0] for each in blocks if each), default=len(syntax.tokens))
    if not tempos and required:
        span = values.span(first if first < len(syntax.tokens) else 0)
        fix = Edit(Span(document, span.start, span.start), "bpm 120\n\n")
        hint = "put `bpm 120` above this" + (
            "; an included file's is not used" if syntax.includes else ""
        )
        values.report.error("missing-bpm", "the score has no `bpm`", span, hint, fix)
    elif tempos and tempos[0].keyword > first:
        span = values.span(tempos[0].keyword)
        values.report.error(
            "misplaced-bpm", "`bpm` comes after a block", span, "move it to the top"
        )
    return Fraction(found[0]) if found and found[0] else _DEFAULT_BPM


def _declare_instrument(file: ScoreFile, block: Block, scope: Scope) -> None:
    values, errors = file.values, file.values.report.errors
    block = unswapped(block, values)
    binding = Binding(block, values.tokens, scope.session.catalogue)
    instrument, whole = check_instrument(block, binding, values), _is_whole(binding, errors, values)
    if block.name is not None and (
        name := declare_name(Place(file, block.name), "instrument", scope.instrument_places)
    ):
        scope.instruments[name], scope.bindings[name] = instrument, binding
        scope.faulty |= set() if whole else {name}


def _declare_master(file: ScoreFile, scope: Scope) -> None:
    values, blocks = file.values, file.syntax.masters
    for block in blocks:
        errors = values.report.errors
        binding = Binding(block, values.tokens, scope.session.catalogue, master=True)
        master = check_master(block, binding, values)
        if block is blocks[0]:
            scope.master = master if _is_whole(binding, errors, values) else None
        else:
            _given_twice(block.extent[0], blocks[0].extent[0], values)
            scope.master = None


def _is_whole(binding: Binding, errors_before: int, values: Values) -> bool:
    """Whether nothing was left out of a block, either by the parser or just now."""
    settings = (each for owner in binding.effects for each in owner.settings.values())
    parsed = all(owner.kind for owner in binding.effects) and all(each.value for each in settings)
    return parsed and values.report.errors == errors_before


def _declare_pattern(file: ScoreFile, pattern: Pattern, scope: Scope) -> Phrase:
    phrase, resolution = check_pattern(pattern, file, scope)
    if pattern.name is not None and (
        name := declare_name(Place(file, pattern.name), "pattern", scope.pattern_places)
    ):
        scope.patterns[name], scope.resolutions[name] = phrase, resolution
    return phrase


def _fields_of_broken_notes(patterns: list[tuple[ScoreFile, Pattern]]) -> set[str]:
    return {
        file.values.texts[token]
        for file, pattern in patterns
        for statement in pattern.body
        if isinstance(statement, Broken)
        for token in statement.fields.values()
    }


def _report_no_main(file: ScoreFile, scope: Scope, called: set[str]) -> None:
    message, report = "the score has no pattern named `main`", file.values.report
    places = {name: place for name, place in scope.pattern_places.items() if place.file is file}
    uncalled = [name for name in places if name not in called]
    if meant := closest("main", places) or (uncalled[-1] if uncalled else None):
        hint = "the piece starts at `main`; is this it?"
        report.error("missing-main", message, places[meant].span, hint, "main")
    else:
        span = file.values.span(len(file.syntax.tokens) - 1)
        report.error("missing-main", message, span, "add `pattern main 4 ... end` after this")


def _given_twice(token: int, first: int, values: Values) -> None:
    message = f"`{values.texts[token].lower()}` is given twice"
    related = (values.span(first), "first given here")
    values.report.error("duplicate-name", message, values.span(token), "keep one", None, related)
