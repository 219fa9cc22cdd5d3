"""Checks instrument, bus and master sections against the declarations of what they name."""

from functools import partial
from typing import Any

from itmoc.compiler.frontends.loops.checks.binding import Binding, LayerOwners, Owner
from itmoc.compiler.frontends.loops.checks.lints import warn_of_ignored_keys, warn_of_ignored_pitch
from itmoc.compiler.frontends.loops.checks.suggestions import (
    report_delay_as_echo,
    report_misplaced_clause,
    report_unbound,
    report_unknown_name,
)
from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.compiler.frontends.loops.syntax import Section
from itmoc.ir.declarations.base import Declaration, Fault, name_of
from itmoc.ir.declarations.effects import Delay, Effect
from itmoc.ir.declarations.envelopes import Envelope
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.routing import Send
from itmoc.ir.declarations.timbre import LayerKeys, VoiceFilter, resonance_faults
from itmoc.ir.declarations.waves import Wave
from itmoc.ir.instrument import (
    PLAIN_KEYS,
    Bus,
    Common,
    Instrument,
    Layer,
    Master,
    MasterKeys,
    Routes,
    Shaping,
    cannot_bend,
)
from itmoc.ir.shape import Shape
from itmoc.support.diagnostics import CompileError
from itmoc.support.spelling import closest
from itmoc.support.wording import quote

_DEFAULTS: dict[type, Declaration] = {kind: kind() for kind in (Shaping, Common, Pitch)}
_DEFAULTS[LayerKeys] = PLAIN_KEYS
"""Shared instances of the declarations whose keys most instruments leave alone."""


def with_name_first(section: Section, values: ValueReader) -> Section:
    """Reports a heading whose type comes before its name, and swaps the two in the section."""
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
    if section.type is not None and binding.layers[0].wave.kind is None:
        report_unknown_name(binding.layers[0].wave, binding, values)
    effects = _check_clauses(binding, values)
    layers: list[Layer | None] = []
    for owners in binding.layers:
        layers.append(_check_layer(owners, layers[0] if layers else None, values))
    common, pitch = (_build(owner, values) for owner in binding.own)
    assert isinstance(common, Common) and isinstance(pitch, Pitch)
    routes = _check_routes(common, binding, values)
    if None in layers:
        return None
    name = "" if section.name is None else values.texts[section.name]
    valid = tuple(filter(None, layers))
    instrument = Instrument(name, valid, effects, common.pan, common.volume, pitch, routes=routes)
    pitch_settings = binding.own[-1].settings
    for key in ("bend", "vibrato", "pitch_from"):
        if getattr(pitch, key) and not instrument.pitched:
            warn_of_ignored_pitch(
                instrument.wave, values.extent(pitch_settings[key]), values.report
            )
    if pitch.moves_by_itself and not instrument.can_bend:
        setting = pitch_settings["vibrato" if pitch.vibrato else "pitch_from"]
        values.report.absorb(instrument.bend_error(), values.extent(setting))
    for layer, owners in zip(valid, binding.layers, strict=True):
        if isinstance(layer.keys.shift, Shape) and not layer.can_bend:
            span = values.extent(owners.keys.settings["shift"])
            values.report.absorb(cannot_bend(name, layer.wave), span)
    return instrument


def check_bus(section: Section, binding: Binding, values: ValueReader) -> Bus:
    effects = _check_clauses(binding, values)
    common = _build(binding.own[0], values)
    assert isinstance(common, Common)
    name = "" if section.name is None else values.texts[section.name]
    return Bus(name, effects, common.pan, common.volume, _check_routes(common, binding, values))


def check_master(binding: Binding, values: ValueReader) -> Master:
    effects = _check_clauses(binding, values)
    keys = _build(binding.own[0], values)
    assert isinstance(keys, MasterKeys)
    return Master(keys, effects)


def _check_clauses(binding: Binding, values: ValueReader) -> tuple[Effect, ...]:
    """Checks the names of a section's clauses and settings, and builds its effects."""
    for owner in binding.clauses:
        assert owner.clause
        if owner.kind is None and owner.clause.name is not None:
            report_unknown_name(owner, binding, values)
        elif owner.kind is Delay:
            report_delay_as_echo(owner, binding, values)
        elif owner.kind and owner.clause.role != "effect":
            report_misplaced_clause(owner, binding, values)
    for setting, owners in binding.unbound:
        report_unbound(setting, owners, values)
    built = [_build(owner, values) for owner in binding.named("effect")]
    return tuple(effect for effect in built if isinstance(effect, Effect))


def _check_routes(common: Common, binding: Binding, values: ValueReader) -> Routes:
    """Builds a section's sends. Their buses are looked up later, once all are declared."""
    sends: dict[str, Send] = {}
    for owner in binding.named("send"):
        bus, send = values.texts[owner.token], _build(owner, values)
        if bus in sends:
            message, span = f"this block already sends to {quote(bus)}", values.span(owner.token)
            values.report.error("duplicate-name", message, span, "keep one, and raise its `gain`")
        elif isinstance(send, Send):
            sends[bus] = send
    return Routes(common.to, tuple(sends.items()))


def _check_layer(owners: LayerOwners, first: Layer | None, values: ValueReader) -> Layer | None:
    """Builds a layer. With no envelope key of its own, it has the envelope of the `first`."""
    wave, _, envelope, keys = (_build(owner, values) for owner in owners[:-1])
    built = [_build(owner, values) for owner in owners.filters]
    if not (isinstance(wave, Wave) and isinstance(envelope, Envelope)):
        return None
    assert isinstance(keys, LayerKeys)
    filters = tuple(each for each in built if isinstance(each, VoiceFilter))
    for fault in resonance_faults(filters):
        _report_fault(fault, owners.filters[-1], values)
    warn_of_ignored_keys(wave, keys, owners.keys.settings, values)
    if first and not (owners.shaping.settings or owners.envelope.settings):
        return Layer(wave, first.envelope, keys, filters, first.attack_span)
    attack = owners.envelope.settings.get("attack")
    return Layer(wave, envelope, keys, filters, partial(values.extent, attack) if attack else None)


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
        _report_fault(fault, owner, values)
    if report.errors == errors:
        try:
            declaration.enforce(session.limits, session.rate)
        except CompileError as error:
            report.absorb(error, values.span(owner.token))
    return declaration


def _report_fault(fault: Fault, owner: Owner, values: ValueReader) -> None:
    setting = owner.settings.get(fault.key)
    span = values.span(setting.value if setting and setting.value else owner.token)
    add = values.report.error if fault.severity == "error" else values.report.warning
    add(fault.code, fault.message, span, fault.hint)
