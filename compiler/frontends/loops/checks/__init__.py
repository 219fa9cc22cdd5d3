"""Checks an intact score. It always gives a result, made of whatever is valid.

The tempo comes first, since settings may be written in beats. Then come the instruments and
buses, which may be declared anywhere, and the routes between them. The patterns follow in order,
and each can call those above it. The calls, the changes and the warnings need all of those.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from itmoc.compiler.expansion import lay_out_changes
from itmoc.compiler.frontends.loops.checks.binding import Binding
from itmoc.compiler.frontends.loops.checks.calls import check_calls
from itmoc.compiler.frontends.loops.checks.instruments import (
    check_bus,
    check_instrument,
    check_master,
    with_name_first,
)
from itmoc.compiler.frontends.loops.checks.lints import (
    warn_of_envelopes,
    warn_of_uneven_bars,
    warn_of_unused,
)
from itmoc.compiler.frontends.loops.checks.names import ScoreFile, TokenRef, declare_name
from itmoc.compiler.frontends.loops.checks.patterns import check_pattern
from itmoc.compiler.frontends.loops.checks.reach import without_other_mains, words_in_use
from itmoc.compiler.frontends.loops.checks.routing import check_ducks, check_routing
from itmoc.compiler.frontends.loops.checks.scope import Scope
from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.compiler.frontends.loops.includes import ParsedScore, parse_with_includes
from itmoc.compiler.frontends.loops.syntax import BadStatement, Pattern, Section, Syntax
from itmoc.compiler.phrase import Phrase
from itmoc.compiler.session import Session
from itmoc.ir.changes import METER_TARGET, Change, Target
from itmoc.ir.instrument import MASTER_NAME, Bus
from itmoc.ir.movable import BPM
from itmoc.support.diagnostics import Edit, Report
from itmoc.support.hints import advise, option
from itmoc.support.spelling import closest
from itmoc.support.text import Document, Span
from itmoc.support.wording import choices, quote

_SMALLEST_SCORE = "bpm 120 instrument a sine end pattern main 1 0 a C4 1 50 end"
_DEFAULT_BPM = Fraction(120)


class CheckedScore(NamedTuple):
    files: list[ScoreFile]
    """The files of the score, starting with its own."""
    links: Mapping[tuple[Document, int], Document]
    scope: Scope
    changes: dict[Target, list[Change]]


def check(document: Document, session: Session, *, playable: bool = True) -> CheckedScore:
    """Parses and checks a score. One that is not `playable` needs no `bpm` or `main`."""
    return check_parsed(parse_with_includes(document, session), session, playable=playable)


def check_parsed(parsed: ParsedScore, session: Session, *, playable: bool) -> CheckedScore:
    root, report = parsed.files[0], session.report
    playable = playable and not _is_empty(root, report)
    scope = Scope(_check_tempo(root, ValueReader(root.tokens, session), required=playable), session)
    scope.complete = not parsed.failed
    session = session._replace(bpm=scope.bpm)
    files = {id(each): ScoreFile(each, session, root.tokens.document) for each in parsed.files}
    own = files[id(root)]
    declarations = [(files[id(syntax)], item) for syntax, item in parsed.declarations]
    sections = [(file, item) for file, item in declarations if isinstance(item, Section)]
    patterns = without_other_mains(
        [(file, item) for file, item in declarations if isinstance(item, Pattern)]
    )
    skipped = set().union(*(each.skipped for each in parsed.files))
    used = words_in_use(patterns, session.pattern) if len(files) > 1 and playable else None

    def unused(file: ScoreFile, word: str) -> bool:
        return file.included and used is not None and word not in used

    for file, section in sections:
        with report.muting(unused(file, file.values.texts[section.name or 0])):
            _declare_section(file, section, scope)
    _declare_master(own, scope)
    check_routing(scope, skipped)
    scope.played |= skipped - _fields_of_bad_notes(patterns)
    used_phrases = []
    for file, pattern in patterns:
        muted = unused(file, "@" + file.pattern_name(pattern.name or 0))
        with report.muting(muted):
            phrase = _declare_pattern(file, pattern, scope)
        used_phrases += [] if muted else [phrase]
    called = check_calls(patterns, scope, skipped | scope.meant_as_calls)

    main = scope.patterns.get(session.pattern)
    if playable:
        warn_of_unused("instrument", scope.instrument_places, {*scope.played, *scope.buses})
        warn_of_envelopes(used_phrases, scope)
        is_known = session.pattern not in skipped and all(p.name is not None for p in root.patterns)
        if session.pattern != "main":
            if not main and is_known and scope.complete:
                _report_no_pattern(session.pattern, scope, report)
        elif main:
            warn_of_unused("pattern", scope.pattern_places, called | {"main"})
        elif is_known:
            _report_no_main(own, scope, called)
    changes = lay_out_changes(main, report) if main and main.changes else {}
    if playable:
        warn_of_uneven_bars(used_phrases, changes.get(METER_TARGET, []), scope)
    return CheckedScore(list(files.values()), parsed.links, scope, changes)


def _is_empty(syntax: Syntax, report: Report) -> bool:
    if syntax.includes or syntax.tempos or syntax.sections or syntax.patterns:
        return False
    if not report.errors:
        span = Span(syntax.tokens.document, 0, 0)
        report.error("empty-score", "the score is empty", span, f"try `{_SMALLEST_SCORE}`")
    return True


def _check_tempo(syntax: Syntax, values: ValueReader, *, required: bool) -> Fraction:
    tempos, document = syntax.tempos, syntax.tokens.document
    found = [values.number(tempo.value, BPM) for tempo in tempos if tempo.value is not None]
    for tempo in tempos[1:]:
        _report_twice(tempo.keyword, tempos[0].keyword, values)
    blocks: list[Section | Pattern] = [*syntax.sections, *syntax.patterns]
    first = min((each.extent[0] for each in blocks), default=len(syntax.tokens))
    if not tempos and required:
        span = values.span(first if first < len(syntax.tokens) else 0)
        fix = Edit(Span(document, span.start, span.start), "bpm 120\n\n")
        hint = "put `bpm 120` above this"
        hint += "; an included file's is not used" if syntax.includes else ""
        values.report.error("missing-bpm", "the score has no `bpm`", span, hint, fix)
    elif tempos and tempos[0].keyword > first:
        span, hint = values.span(tempos[0].keyword), "move it to the top"
        values.report.error("misplaced-bpm", "`bpm` comes after a block", span, hint)
    return Fraction(found[0]) if found and found[0] else _DEFAULT_BPM


def _declare_section(file: ScoreFile, section: Section, scope: Scope) -> None:
    """Checks an instrument or a bus, and adds it to the scope."""
    values, errors = file.values, file.values.report.errors
    section = with_name_first(section, values)
    binding = Binding(section, values.tokens, scope.session.catalogue)
    checked = (check_bus if section.role == "bus" else check_instrument)(section, binding, values)
    intact = _is_intact(binding, errors, values)
    if section.name is None:
        return
    place = TokenRef(file, section.name)
    if isinstance(checked, Bus) and checked.name == MASTER_NAME:
        span = values.span(section.extent[0], section.name)
        message, hint = "`master` is the output, and needs no `bus`", "write `master` alone"
        values.report.error("duplicate-name", message, span, hint, "master")
    elif name := declare_name(place, section.role, scope.instrument_places):
        if isinstance(checked, Bus):
            scope.buses[name] = checked
        else:
            scope.instruments[name] = checked
        scope.bindings[name] = binding
        scope.faulty |= set() if intact else {name}


def _declare_master(file: ScoreFile, scope: Scope) -> None:
    values, sections = file.values, file.syntax.masters
    for section in sections:
        errors = values.report.errors
        binding = Binding(section, values.tokens, scope.session.catalogue)
        master = check_master(binding, values)
        check_ducks(binding, values, scope)
        if section is sections[0]:
            scope.master = master if _is_intact(binding, errors, values) else None
        else:
            _report_twice(section.extent[0], sections[0].extent[0], values)
            scope.master = None


def _is_intact(binding: Binding, errors_before: int, values: ValueReader) -> bool:
    """Whether a section lost no clause or setting to an error, in the parser or in the checks."""
    settings = (each for owner in binding.clauses for each in owner.settings.values())
    parsed = all(owner.kind for owner in binding.clauses) and all(each.value for each in settings)
    return parsed and values.report.errors == errors_before


def _declare_pattern(file: ScoreFile, pattern: Pattern, scope: Scope) -> Phrase:
    phrase, resolution = check_pattern(pattern, file, scope)
    if pattern.name is not None and (
        name := declare_name(TokenRef(file, pattern.name), "pattern", scope.pattern_places)
    ):
        scope.patterns[name], scope.resolutions[name] = phrase, resolution
    return phrase


def _fields_of_bad_notes(patterns: list[tuple[ScoreFile, Pattern]]) -> set[str]:
    return {
        file.values.texts[token]
        for file, pattern in patterns
        for statement in pattern.body
        if isinstance(statement, BadStatement)
        for token in statement.fields.values()
    }


def _report_no_main(file: ScoreFile, scope: Scope, called: set[str]) -> None:
    message, report = "the score has no pattern named `main`", file.values.report
    places = {name: place for name, place in scope.pattern_places.items() if place.file is file}
    uncalled = [name for name in places if name not in called]
    if meant := closest("main", places) or (uncalled[-1] if uncalled else None):
        hint = "the piece starts at `main`; is this it?"
        if len(uncalled) > 1:
            hint = advise("{} Or choose one to play with {}", hint, option("pattern"))
        report.error("missing-main", message, places[meant].span, hint, "main")
    else:
        span = file.values.span(len(file.syntax.tokens) - 1)
        report.error("missing-main", message, span, "add `pattern main 4 ... end` after this")


def _report_no_pattern(name: str, scope: Scope, report: Report) -> None:
    hint = f"use {choices(scope.patterns)}" if scope.patterns else None
    if meant := closest(name.removeprefix("@"), scope.patterns):
        hint = f"did you mean {quote(meant)}?"
    report.error("unknown-pattern", f"the score has no pattern named {quote(name)}", None, hint)


def _report_twice(token: int, first: int, values: ValueReader) -> None:
    message = f"`{values.texts[token].lower()}` is given twice"
    related = (values.span(first), "first given here")
    values.report.error("duplicate-name", message, values.span(token), "keep one", None, related)
