"""Checks instrument and master sections against the declarations of what they name."""

from functools import partial
from typing import Any

from itmoc.compiler.frontends.loops.checks.binding import Binding, Owner
from itmoc.compiler.frontends.loops.checks.lints import warn_of_ignored_pitch
from itmoc.compiler.frontends.loops.checks.suggestions import (
    report_delay_as_echo,
    report_unbound,
    report_unknown_name,
)
from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.compiler.frontends.loops.syntax import EffectUse, Section
from itmoc.ir.declarations.base import Declaration, name_of
from itmoc.ir.declarations.effects import Delay, Effect
from itmoc.ir.declarations.envelopes import AR, Envelope
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.waves import Wave
from itmoc.ir.instrument import Common, Instrument, Master, MasterKeys, Shaping, cannot_bend
from itmoc.support.diagnostics import CompileError
from itmoc.support.spelling import closest
from itmoc.support.wording import quote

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
        report_unknown_name("type", binding.wave, binding, values)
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
    for key in ("bend", "vibrato", "pitch_from"):
        if getattr(pitch, key) and not wave.pitched:
            warn_of_ignored_pitch(wave, values.extent(binding.own[-1].settings[key]), values.report)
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
            report_unknown_name("effect", owner, binding, values)
        elif owner.kind is Delay:
            report_delay_as_echo(owner, binding, values)
    for setting, owners in binding.unbound:
        report_unbound(setting, owners, values)
    built = [_build(owner, values) for owner in binding.effects]
    return tuple(effect for effect in built if isinstance(effect, Effect))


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
