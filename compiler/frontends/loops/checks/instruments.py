"""Checks instrument and master sections against the declarations of what they name."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from itmoc.compiler.frontends.loops.checks.binding import Binding, Owner
from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.compiler.frontends.loops.lexer import EQUALS
from itmoc.compiler.frontends.loops.syntax import EffectUse, Section, Setting
from itmoc.ir.declarations.banks import Banked
from itmoc.ir.declarations.base import Declaration, name_of, params_of
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.declarations.envelopes import ADSR, AR, ENVELOPES, Envelope
from itmoc.ir.declarations.general_midi import GM
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.waves import Preset, Wave
from itmoc.ir.instrument import Common, Instrument, Master, MasterKeys, Shaping, cannot_bend
from itmoc.support.diagnostics import CompileError
from itmoc.support.spelling import closest
from itmoc.support.wording import choices, quote

_DEFAULTS: dict[type, Declaration] = {kind: kind() for kind in (Shaping, Common, Pitch)}
"""Shared instances of the declarations whose keys most instruments leave alone."""


def with_name_first(section: Section, values: ValueReader) -> Section:
    """Reports `instrument square lead`, and reads it as it was meant."""
    if section.name is None or section.type is None:
        return section
    name, kind = values.texts[section.name], values.texts[section.type]
    waves = values.session.catalogue.waves
    if waves.find(kind.lower()) or not waves.find(name.lower()) or closest(kind, waves.known()):
        return section
    span, fix = values.tokens.span(section.name, section.type), f"{kind} {name}"
    message = f"no instrument type is named {quote(kind)}"
    values.report.error("unknown-type", message, span, f"the name comes first: {quote(fix)}", fix)
    return section._replace(name=section.type, type=section.name)


def check_instrument(section: Section, binding: Binding, values: ValueReader) -> Instrument | None:
    assert binding.wave
    if section.type is not None and binding.wave.kind is None:
        known = values.session.catalogue.waves.known()
        _report_unknown("unknown-type", "instrument type", binding.wave, known, values)
    effects = _check_effects(section, binding, values)
    wave, *shaping, common, pitch = (_build(owner, values) for owner in binding.own)
    envelope = shaping[-1] if shaping else AR()
    if not (isinstance(wave, Wave) and isinstance(envelope, Envelope)):
        return None
    assert isinstance(common, Common) and isinstance(pitch, Pitch)
    name = "" if section.name is None else values.texts[section.name]
    instrument = Instrument(name, wave, envelope, effects, common.pan, common.volume, pitch)
    if attack := binding.setting("attack"):
        instrument = instrument._replace(attack_span=partial(values.extent, attack))
    if pitch.moves_by_itself and not instrument.can_bend:
        setting = binding.own[-1].settings["vibrato" if pitch.vibrato else "pitch_from"]
        values.report.absorb(cannot_bend(instrument.name, instrument.wave), values.extent(setting))
    return instrument


def check_master(section: Section, binding: Binding, values: ValueReader) -> Master:
    effects = _check_effects(section, binding, values)
    keys = _build(binding.own[0], values)
    assert isinstance(keys, MasterKeys)
    return Master(keys, effects)


def _check_effects(section: Section, binding: Binding, values: ValueReader) -> tuple[Effect, ...]:
    named = {item.name for item in section.items if isinstance(item, EffectUse)}
    for owner in binding.effects:
        if owner.kind is None and owner.token in named:
            known = values.session.catalogue.effects.known()
            _report_unknown("unknown-effect", "effect", owner, known, values)
    for setting, owners in binding.unbound:
        _report_unbound(setting, owners, values)
    built = [_build(owner, values) for owner in binding.effects]
    return tuple(effect for effect in built if isinstance(effect, Effect))


def _report_unknown(
    code: str, what: str, owner: Owner, known: Mapping[str, type[Declaration]], values: ValueReader
) -> None:
    span = values.span(owner.token)
    message = f"no {what} is named {quote(span.text)}"
    if known.get("gm") is GM and span.text.lower() in params_of(GM)["program"].choices:
        fix = f"gm program={span.text.lower()}"
        values.report.error(code, message, span, f"did you mean `{fix}`?", fix)
    else:
        values.report.unknown(code, message, span, known, f"use {choices(known)}")


def _report_unbound(setting: Setting, owners: list[Owner], values: ValueReader) -> None:
    key, span = values.key(setting), values.span(setting.key)
    if values.tokens.kinds[setting.key + 1] != EQUALS:
        return  # The parser has reported it.
    hint = _misplaced_key_hint(key, owners, values.session.catalogue)
    if any(owner.kind is None for owner in owners):
        # An unknown type or effect could have any key, so only a clear typo is reported.
        known = [name for owner in owners for name in owner.params]
        if key in known or hint or not closest(key, known, 0.85):
            return
    if first := next((o.settings[key] for o in owners if key in o.settings), None):
        values.report_twice(setting, first)
        return
    free = {name: o for o in reversed(owners) for name in o.unset}
    meant = None if hint else closest(key, free)
    if meant:
        free[meant].settings[meant] = Setting(setting.key, range(0))  # So it is not also missing.
        hint = f"did you mean `{meant}`?"
    hint = hint or (f"the keys left here are {choices(free)}" if free else None)
    message = f"nothing here takes the key {quote(span.text)}"
    values.report.error("unknown-key", message, span, hint, meant)


def _misplaced_key_hint(key: str, owners: list[Owner], catalogue: Catalogue) -> str | None:
    """Says where a key belongs, if some other type, envelope or effect has it."""
    kinds = [owner.kind for owner in owners if owner.kind]
    of_envelopes = key == "envelope" or key in params_of(ADSR)
    if of_envelopes and any(issubclass(kind, Preset) for kind in kinds):
        owner = "bank" if any(issubclass(kind, Banked) for kind in kinds) else "patch"
        return f"this type has the envelope of its {owner}"
    if key == "bpm" and MasterKeys in kinds:
        return "the tempo is `bpm 120` at the top, and a pattern changes it with `0 master bpm=90`"
    if any(issubclass(kind, Wave) for kind in kinds):
        if key in params_of(MasterKeys):
            return f"`{key}` is a key of `master`"
        for name, envelope in ENVELOPES.items():
            if key in params_of(envelope):
                return f"`{key}` needs `envelope={name}`"
        for name, wave in catalogue.waves.known().items():
            if key in params_of(wave):
                return f"`{key}` is a key of the type `{name}`"
    homes = [name for name, effect in catalogue.effects.known().items() if key in params_of(effect)]
    return f"`{key}` must follow {choices(f'effect {name}' for name in homes)}" if homes else None


def _build(owner: Owner, values: ValueReader) -> Declaration | None:
    if owner.kind is None:
        return None
    if not owner.settings and owner.kind in _DEFAULTS:
        return _DEFAULTS[owner.kind]
    report, session = values.report, values.session
    found: dict[str, Any] = {
        key: values.value(setting, owner.params[key]) for key, setting in owner.settings.items()
    }
    missing = [spec for spec in owner.unset.values() if spec.required]
    for spec in missing:
        message = f"`{name_of(owner.kind)}` needs `{spec.name}=`"
        report.error("missing-key", message, values.span(owner.token), f"give it {spec.expected}")
    if missing or any(found[key] is None for key in found if owner.params[key].required):
        return None
    declaration = owner.kind(**{key: value for key, value in found.items() if value is not None})
    errors = report.errors
    for fault in declaration.faults(session.rate):
        setting = owner.settings.get(fault.key)
        span = values.span(setting.value if setting and setting.value else owner.token)
        add = report.error if fault.severity == "error" else report.warning
        add(fault.code, fault.message, span, fault.hint)
    if report.errors == errors:
        try:
            declaration.enforce(session.limits, session.rate)
        except CompileError as error:
            report.absorb(error, values.span(owner.token))
    return declaration
