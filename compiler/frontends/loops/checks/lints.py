"""Warnings about a score that compiles, but will not sound as it was probably meant to."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

from itmoc.compiler.frontends.loops.checks.names import ScoreFile, TokenRef
from itmoc.compiler.frontends.loops.checks.scope import Scope
from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.compiler.frontends.loops.syntax import PatternCall, Setting
from itmoc.compiler.phrase import AS_WRITTEN, Phrase, reachable
from itmoc.ir.changes import METER_TARGET, Change
from itmoc.ir.declarations.banks import Sfz
from itmoc.ir.declarations.base import name_of, params_of, values_of
from itmoc.ir.declarations.envelopes import Envelope
from itmoc.ir.declarations.general_midi import DRUMS
from itmoc.ir.declarations.timbre import LayerKeys
from itmoc.ir.declarations.waves import Sampler, Wave
from itmoc.ir.instrument import Instrument
from itmoc.ir.units import DEFAULT_RATE, hertz, pitch_name
from itmoc.support.diagnostics import Edit, Report
from itmoc.support.text import Span
from itmoc.support.wording import quote

_FAR_TOO_LONG = 10
"""The ratio of an envelope time to the longest note above which it gets a warning."""
_LONGEST_RING = 60
"""The seconds for which even a short note may reasonably decay, or ring after its end."""
_MIN_FRAMES = 10


def warn_of_unused(what: str, places: Mapping[str, TokenRef], used: set[str]) -> None:
    for name, place in places.items():
        if name not in used and not place.file.included:
            code = "unused-instrument" if what == "instrument" else "unused-pattern"
            message = f"the {what} {quote(name)} is never played"
            place.file.values.report.warning(code, message, place.span)


def warn_of_uneven_repeat(
    name: str, call: PatternCall, file: ScoreFile, resolution: int, scope: Scope
) -> None:
    """Warns of a repeated pattern that ends off the beat, and so drifts from the others."""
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


def warn_of_uneven_bars(phrases: list[Phrase], played: list[Change], scope: Scope) -> None:
    """Warns of each bar of a line that fits no meter. `played` are the piece's changes of meter."""
    report = scope.session.report
    if report.errors or not scope.master:
        return
    meters = [] if played and played[0].start == 0 else [scope.master.keys.meter]
    meters += (c.value for each in phrases for c in each.body.changes if c.target == METER_TARGET)
    lengths = {Fraction(4 * top, bottom): f"{top}/{bottom}" for top, bottom in meters}
    for span, beats in (bar for each in phrases for bar in scope.bars.get(each, ())):
        if beats not in lengths:
            nearest = min(lengths, key=lambda length: abs(length - beats))
            size = f"{float(beats):g} beat{'' if beats == 1 else 's'}"
            message = f"this bar has {size}, and one of {lengths[nearest]} has {float(nearest):g}"
            hint = "count its steps, or give the piece its meter, as in `master meter=3/4 end`"
            report.warning("uneven-bar", message, span, hint)


def warn_of_ignored_pitch(wave: Wave, span: Span, report: Report) -> None:
    message = f"`{name_of(wave)}` has no pitch, so moving its pitch changes nothing"
    hint = "to sweep it, give it `effect lowpass cutoff=8kHz`, and change `cutoff` over time"
    report.warning("ignored-pitch", message, span, hint)


def warn_of_ignored_keys(
    wave: Wave, keys: LayerKeys, settings: Mapping[str, Setting], values: ValueReader
) -> None:
    """Warns of a layer's keys that its other keys, or its wave, leave with nothing to do."""
    for key, setting in settings.items():
        if key in ("unison", "shift") and not wave.pitched:
            reason, hint = f"`{name_of(wave)}` has no pitch", "`chipnoise` is a noise that has one"
        elif key in ("detune", "width") and "unison" not in settings:
            reason, hint = "a lone copy is in tune and centred", "add `unison=3`"
        else:
            continue
        if getattr(keys, key) != params_of(LayerKeys)[key].default:
            message = f"{reason}, so `{key}` moves nothing"
            values.report.warning("ignored-key", message, values.extent(setting), hint)


def warn_of_drum_name(instrument: Instrument, drum: str, span: Span, report: Report) -> None:
    """Warns of a drum on an instrument that is no kit, unless that may be a recording of it."""
    wave, key, pitch = instrument.wave, DRUMS[drum], pitch_name(DRUMS[drum])
    if not (isinstance(wave, Sfz) or (isinstance(wave, Sampler) and wave.root == hertz(key))):
        message = f"{quote(instrument.name)} is not a kit, so `{drum}` is only the pitch {pitch}"
        hint = f"play it on an instrument of type `gm program=drums`, or write `{pitch}`"
        report.warning("not-a-kit", message, span, hint)


def warn_of_envelopes(phrases: Iterable[Phrase], scope: Scope) -> None:
    """Warns of envelope times that are far longer than any note of their instrument."""
    longest: dict[int, float] = {}  # The seconds of each instrument's longest note.
    for phrase in reachable(phrases, lambda phrase: [*phrase.body.calls, *phrase.body.melodies]):
        notes = phrase.body.notes
        tick = float(60 / scope.bpm / notes.ticks_per_beat)
        for position, length in set(zip(notes.instrument, notes.length, strict=True)):
            longest[position] = max(longest.get(position, 0), length * tick)
        for call in phrase.body.calls:
            if call.on != AS_WRITTEN:  # No note that it takes over outlasts the whole call.
                bound = float(call.phrase.last_note_end * 60 / scope.bpm)
                longest[call.on] = max(longest.get(call.on, 0), bound)
    for name, instrument in scope.valid_instruments.items():
        if seconds := longest.get(scope.positions[name]):
            for layer, owners in zip(instrument.layers, scope.bindings[name].layers, strict=True):
                if settings := owners.envelope.settings:
                    _warn_of_envelope(name, layer.envelope, settings, seconds, scope)


def _warn_of_envelope(
    name: str, envelope: Envelope, settings: Mapping[str, Setting], longest: float, scope: Scope
) -> None:
    values = scope.instrument_places[name].file.values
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
            fix = f"{key}={time / DEFAULT_RATE:.3g}" if frames else None
            notes = f"no note of {quote(name)} lasts over {longest:.3g} s"
            message = f"`{key}` is {time:g} s, but {notes}"
            hint = "envelope times are in seconds"
            if fix:
                hint += f": {time:g} frames is `{fix}`, and milliseconds are written `{time:g}ms`"
            values.report.warning("long-envelope", message, values.extent(settings[key]), hint, fix)


def _could_be_frames(time: float) -> bool:
    return time >= _MIN_FRAMES and time == round(time)
