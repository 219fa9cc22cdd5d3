"""Warnings about a score that compiles, but will not sound as it was probably meant to."""

import math
from collections.abc import Iterable, Mapping

from itmoc.compiler.frontends.loops.checks.binding import Binding
from itmoc.compiler.frontends.loops.checks.names import Place, ScoreFile
from itmoc.compiler.frontends.loops.checks.scope import Scope
from itmoc.compiler.frontends.loops.syntax import PatternCall
from itmoc.compiler.phrase import Phrase, within
from itmoc.ir.declarations.base import values_of
from itmoc.ir.instrument import Instrument
from itmoc.ir.units import DEFAULT_RATE
from itmoc.support.diagnostics import Edit
from itmoc.support.text import Span
from itmoc.support.wording import quote

_FAR_TOO_LONG = 10
"""Times the longest note."""
_LONGEST_RING = 60
"""In seconds. A short note may well ring after its end, or decay slowly, for up to this long."""
_FEWEST_FRAMES = 10


def warn_of_unused(what: str, places: Mapping[str, Place], used: set[str]) -> None:
    for name, place in places.items():
        if name not in used and not place.file.included:
            code = "unused-instrument" if what == "instrument" else "unused-pattern"
            place.file.values.report.warning(
                code, f"the {what} {quote(name)} is never played", place.span
            )


def warn_of_uneven_repeat(
    name: str, call: PatternCall, file: ScoreFile, resolution: int, scope: Scope
) -> None:
    """A pattern that stops after its last note repeats early, and drifts from the others."""
    phrase, report = scope.patterns[name], file.values.report
    beats = phrase.length
    fits_the_beat = beats.denominator == 1 or beats.numerator == 1
    if fits_the_beat or phrase.body.length is not None or report.errors:
        return
    place, whole = scope.pattern_places[name], math.ceil(beats)
    if place.file is file:
        setting = f"length={whole * scope.resolutions[name]}"
        hint = f"give {quote(name)} `{setting}`, or this call `every={whole * resolution}`"
        after = next(each.resolution for each in file.syntax.patterns if each.name == place.token)
    else:
        setting = f"every={whole * resolution}"
        hint, after = f"give this call `{setting}`, or {quote(name)} a `length=`", call.callee
    end = file.values.span(after or place.token).end
    repeat = next(each for each in call.settings if file.values.key(each) == "repeat")
    message = f"{quote(name)} lasts {float(beats):g} beats, so its repeats drift off the beat"
    fix = Edit(Span(file.document, end, end), f" {setting}")
    report.warning("uneven-repeat", message, file.values.extent(repeat), hint, fix)


def warn_of_envelopes(phrases: Iterable[Phrase], scope: Scope) -> None:
    lengths: dict[int, set[float]] = {}
    """Of each instrument's notes, in seconds."""
    reached = within(phrases, lambda phrase: [*phrase.body.calls, *phrase.body.melodies])
    for phrase in reached:
        notes = phrase.body.notes
        step = float(60 / scope.bpm / notes.steps_per_beat)
        for position, length in set(zip(notes.instrument, notes.length, strict=True)):
            if length:
                lengths.setdefault(position, set()).add(length * step)
    for position, (name, instrument) in enumerate(scope.instruments.items()):
        if instrument and position in lengths:
            _warn_of_envelope(
                instrument, scope.instrument_places[name], scope.bindings[name], lengths[position]
            )


def _warn_of_envelope(
    instrument: Instrument, place: Place, binding: Binding, lengths: set[float]
) -> None:
    values, envelope, longest = place.file.values, instrument.envelope, max(lengths)
    times = {spec.name: time for spec, time in values_of(envelope) if spec.unit == "s"}
    may_outlast = {"decay", "release"} if envelope.overhang(DEFAULT_RATE) else {"decay"}
    too_long = [
        key
        for key, time in times.items()
        if time > _FAR_TOO_LONG * longest and (key not in may_outlast or time >= _LONGEST_RING)
    ]
    in_frames = any(_could_be_frames(times[key]) for key in too_long)
    for key, time in times.items():
        frames = _could_be_frames(time)
        if key in too_long or (in_frames and frames and time > longest):
            setting = binding.setting(key)
            assert setting
            fix = f"{key}={time / DEFAULT_RATE:.3g}" if frames else None
            notes = f"no note of {quote(instrument.name)} lasts over {longest:.3g} s"
            message = f"`{key}` is {time:g} s, but {notes}"
            hint = "envelope times are in seconds"
            hint += (
                f": {time:g} frames is `{fix}`, and milliseconds are written `{time:g}ms`"
                if fix
                else ""
            )
            values.report.warning("long-envelope", message, values.extent(setting), hint, fix)


def _could_be_frames(time: float) -> bool:
    return time >= _FEWEST_FRAMES and time == round(time)
