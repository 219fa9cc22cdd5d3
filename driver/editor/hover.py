"""Explains a token: a key's unit and range, a pitch in Hz, a note's time, a pattern's length."""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from itmoc.compiler.frontends.loops.checks import CheckedScore
from itmoc.compiler.frontends.loops.checks.changes import owner_of
from itmoc.compiler.frontends.loops.checks.names import TokenRef
from itmoc.compiler.frontends.loops.checks.passages import PassageReader
from itmoc.compiler.frontends.loops.checks.pitches import parse_key
from itmoc.compiler.frontends.loops.checks.rhythms import read_rhythm
from itmoc.compiler.frontends.loops.checks.scope import Scope
from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.compiler.frontends.loops.keys import LENGTH, RESOLUTION, START, VELOCITY, units_for
from itmoc.compiler.frontends.loops.lexer import QUOTED, THEN
from itmoc.compiler.numerals import NUMBER
from itmoc.editor.analysis import Analysis
from itmoc.editor.roles import Role
from itmoc.ir.declarations.base import Param, help_of, params_of
from itmoc.ir.declarations.general_midi import DRUMS, GM, PROGRAM_NAMES, PROGRAMS
from itmoc.ir.declarations.spelling import spell, spell_keys, spell_value
from itmoc.ir.declarations.waves import Preset
from itmoc.ir.instrument import Bus, Instrument, Layer
from itmoc.ir.movable import keys_of, matching
from itmoc.ir.units import hertz, pitch_name
from itmoc.support.diagnostics import CompileError, Report
from itmoc.support.text import Document, Span
from itmoc.support.wording import choices, plural, rounded


class Hover(NamedTuple):
    span: Span
    paragraphs: list[str]
    """The text, in Markdown that uses only `**` and backticks."""


def hover(analysis: Analysis, offset: int) -> Hover | None:
    found = analysis.token_at(offset)
    if not (found and analysis.checked):
        return None
    place, role = found
    if role.kind == "line":
        return _about_item(place, role, offset, analysis.checked.scope)
    spec = spec_of(place, role, analysis.checked.scope)
    paragraphs = list(_about(place, role._replace(spec=spec), analysis.checked))
    if spec:
        paragraphs.append(f"`{spec.name}`: {explain(spec)}")
    return Hover(place.span, paragraphs) if paragraphs else None


def explain(spec: Param) -> str:
    text = f"{spec.help}: {spec.expected}"
    if spec.required:
        text += "; required"
    elif spec.default is not None:
        text += f"; {spell_value(spec, spec.default)} by default"
    if spec not in (START, LENGTH) and (units := units_for(spec)):
        text += f". It may be written in {choices(unit.spelling for unit in units)}"
    return text + (". A pattern can change it." if spec.moves else ".")


def spec_of(place: TokenRef, role: Role, scope: Scope) -> Param | None:
    if role.spec or not role.change:
        return role.spec
    values = place.file.values
    owner = owner_of(role.change, values, scope)
    setting = [each for each in role.change.settings if each.key <= place.token][-1]
    keys = matching(values.key(setting), keys_of(owner[1])) if owner else []
    return keys[0].spec if keys else None


def _about(place: TokenRef, role: Role, checked: CheckedScore) -> Iterator[str]:
    tokens, scope = place.file.syntax.tokens, checked.scope
    text, kind = tokens.texts[place.token], tokens.kinds[place.token]
    if role.kind == "pitch":
        yield from _pitches(text)
    elif role.kind == "pattern" and (
        phrase := scope.patterns.get(place.file.pattern_name(place.token))
    ):
        size = plural(phrase.notes, "note")
        size += f", {plural(phrase.changes, 'change')}" if phrase.changes else ""
        yield f"**pattern {text.removeprefix('@')}**: {_duration(phrase.length, scope)}, {size}"
    elif role.kind == "instrument" and (channel := scope.channel(text.partition(".")[0])):
        chain = " → ".join(f"`{rounded(stage)}`" for stage in _chain(channel))
        noun = "bus" if isinstance(channel, Bus) else "instrument"
        yield f"**{noun} {channel.name}**: {chain or 'a plain sum'}"
    elif role.kind == "path" and (document := checked.links.get((tokens.document, place.token))):
        yield from _contents(document, scope)
    elif role.declaration:
        yield f"**{text.lower()}**: {help_of(role.declaration)}"
        for key, spec in params_of(role.declaration).items():
            yield f"`{key}`: {explain(spec)}"
    elif role.spec and role.kind == "value":
        yield from _value(place, role, role.spec, scope)
    if role.spec is START and kind == THEN:
        yield "**then**: where the statement above ends"


def _about_item(place: TokenRef, role: Role, offset: int, scope: Scope) -> Hover | None:
    """Explains the innermost item of a line at an offset, or else the whole line."""
    assert role.passage
    values = _silent(place)
    reader, line = PassageReader(role.passage, values, scope, _resolution(role, values) or 1), None
    with suppress(CompileError):
        line = reader.items(float(values.number(role.passage.fields[-1], VELOCITY) or 0))
    if not line:
        return None
    item = next((x for x in line.items[::-1] if x.span.start <= offset <= x.span.end), None)
    if not item:
        return Hover(place.span, [f"**line**: {_duration(line.steps * reader.step, scope)}"])
    up, about = int(reader.keys.get("transpose", 0)), _duration(item.steps * reader.step, scope)
    if item.kind != "sound":
        return Hover(item.span, [f"**{item.kind}**: {about}"])
    ends = (dict.fromkeys([key + up, key + up + slide]) for key, slide in item.members)
    chord = "+".join(">".join(map(pitch_name, each)) for each in ends)
    if scope.positions.get(values.texts[role.passage.fields[1]]) in scope.phrase_context.kits:
        chord = item.head
    return Hover(
        item.span, [f"**{chord}**: {about}, at velocity {item.velocity:g}", *_pitches(chord)]
    )


def _silent(place: TokenRef) -> ValueReader:
    """Makes a reader of a token's file whose diagnostics go nowhere."""
    own = place.file.values
    return ValueReader(own.tokens, own.session._replace(report=Report(cap=sys.maxsize)))


def _resolution(role: Role, values: ValueReader) -> int | None:
    token = role.within and role.within.resolution
    return int(values.number(token, RESOLUTION) or 0) or None if token else None


def _pitches(text: str) -> Iterator[str]:
    for name in re.split("[+>]", text):
        if (key := DRUMS.get(name.lower())) is not None:
            yield f"**{name}**: General MIDI's drum key {key}, {pitch_name(key)}"
        elif (key := parse_key(name)) is not None:
            yield f"**{name}**: {hertz(key):.2f} Hz"
    if ">" in text:
        yield "`>` slides from one pitch to the other over the length of the note."


def _chain(channel: Instrument | Bus) -> list[str]:
    """Spells the stages that the sound of an instrument or a bus goes through, in order."""
    voices = _voices(channel) if isinstance(channel, Instrument) else []
    sends = channel.routes.spell_sends()
    return [*voices, *map(spell, channel.effects), *spell_keys(channel.common), *sends]


def _voices(instrument: Instrument) -> list[str]:
    first, *others = map(_stages, instrument.layers)
    first[0] = " ".join([first[0], *spell_keys(instrument.pitch)])
    return [*first, *(f"layer {' '.join(stages)}" for stages in others)]


def _stages(layer: Layer) -> list[str]:
    source = " ".join([spell(layer.wave), *spell_keys(layer.keys)])
    envelope = [] if isinstance(layer.wave, Preset) else [spell(layer.envelope)]
    return [source, *(f"filter {spell(each)}" for each in layer.filters), *envelope]


def _contents(document: Document, scope: Scope) -> Iterator[str]:
    declared = {"instruments": scope.instrument_places, "patterns": scope.pattern_places}
    for title, places in declared.items():
        if names := [name for name, place in places.items() if place.file.document is document]:
            yield f"**{title}**: " + ", ".join(f"`{name}`" for name in names)


def _value(place: TokenRef, role: Role, spec: Param, scope: Scope) -> Iterator[str]:
    """Explains a value: a time in beats and seconds, or a number in its key's own unit."""
    values = _silent(place)
    text, resolution = values.texts[place.token], _resolution(role, values)
    number = None
    if spec is LENGTH and values.tokens.kinds[place.token] == QUOTED:
        with suppress(CompileError):
            rhythm = read_rhythm(values, range(place.token, place.token + 1))
            if rhythm and resolution:
                length = _duration(Fraction(rhythm.units, resolution), scope)
                size = f"{plural(len(rhythm.start), 'note')} in {plural(rhythm.units, 'unit')}"
                yield f"**rhythm**: {size}, {length}"
    elif spec.kind in ("number", "integer"):
        number = values.number(range(place.token, place.token + 1), spec, resolution or 1)

    if spec is params_of(GM)["program"] and (number := PROGRAMS.get(text.lower(), number)):
        yield f"**program {number}**: `{PROGRAM_NAMES[int(number) - 1]}`"
    elif number is not None and spec.unit == "units" and resolution:
        into = " into the pattern" if spec is START else ""
        yield f"**{spec.name}**: {_duration(Fraction(number, resolution), scope)}{into}"
    elif number is not None and not NUMBER.fullmatch(text):
        yield f"**{text}** is {float(number):g} {spec.unit}".rstrip()


def _duration(beats: Fraction, scope: Scope) -> str:
    return f"{float(beats):g} beats, {float(beats * 60 / scope.bpm):g} s"
