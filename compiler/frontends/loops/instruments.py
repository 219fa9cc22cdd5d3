"""Checks instrument and master blocks against the declarations of what they name."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from itmoc.compiler.frontends.loops.lexer import EQUALS, Tokens
from itmoc.compiler.frontends.loops.syntax import Block, EffectUse, Setting
from itmoc.compiler.frontends.loops.values import Values
from itmoc.ir.declarations.base import Declaration, Param, name_of, params_of
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.declarations.envelopes import ADSR, ENVELOPES, Envelope
from itmoc.ir.declarations.waves import Wave
from itmoc.ir.score import Common, Instrument
from itmoc.support.diagnostics import CompileError
from itmoc.support.spelling import closest
from itmoc.support.wording import choices, quote


class Owner:
    """Something in a block that takes keys. Its kind is None if that is missing or unknown."""

    def __init__(self, token: int, kind: type[Declaration] | None) -> None:
        self.token = token
        self.kind = kind
        self.params: Mapping[str, Param] = params_of(kind) if kind else {}
        self.settings: dict[str, Setting] = {}


class Binding(NamedTuple):
    """A block's settings, each given to its owner."""

    own: list[Owner]
    """The common keys, the wave and the envelope; none for the master block."""
    effects: list[Owner]
    unbound: list[tuple[Setting, list[Owner]]]
    """Settings that nothing takes, or takes again, each with the owners that it could have had."""


def bind(block: Block, tokens: Tokens, catalogue: Catalogue, *, master: bool = False) -> Binding:
    """A key goes to the latest effect if that still wants it, and otherwise to the instrument."""
    binding = Binding([], [], [])
    if not master:
        head = block.extent[0] if block.type is None else block.type
        wave = (
            None if block.type is None else catalogue.waves.find(tokens.texts[block.type].lower())
        )
        envelope = Owner(head, _envelope_kind(block, tokens))
        binding.own.extend([Owner(head, Common), Owner(head, wave), envelope])
    for item in block.items:
        if isinstance(item, EffectUse):
            kind = (
                None
                if item.name is None
                else catalogue.effects.find(tokens.texts[item.name].lower())
            )
            binding.effects.append(Owner(item.keyword if item.name is None else item.name, kind))
            continue
        key, owners = _key(item, tokens), binding.effects[-1:] + binding.own
        owner = next((o for o in owners if key in o.params and key not in o.settings), None)
        if owner:
            owner.settings[key] = item
        else:
            binding.unbound.append((item, owners))
    return binding


def _key(setting: Setting, tokens: Tokens) -> str:
    return tokens.texts[setting.key].lower().rstrip(":")


def _envelope_kind(block: Block, tokens: Tokens) -> type[Envelope]:
    for item in block.items:
        if isinstance(item, Setting) and _key(item, tokens) == "envelope":
            name = tokens.texts[item.value[0]].lower().strip("\"'“”") if item.value else ""
            return ENVELOPES.get(name, ADSR)  # The widest, so that a slip spoils no other key.
    return ENVELOPES["ar"]


def unswapped(block: Block, values: Values) -> Block:
    """Reports `instrument square lead`, and reads it as it was meant."""
    if block.name is None or block.type is None:
        return block
    name, kind = values.texts[block.name], values.texts[block.type]
    waves = values.session.catalogue.waves
    if waves.find(kind.lower()) or not waves.find(name.lower()) or closest(kind, waves.known()):
        return block
    span, fix = values.tokens.span(block.name, block.type), f"{kind} {name}"
    message = f"no instrument type is named {quote(kind)}"
    values.report.error("unknown-type", message, span, f"the name comes first: {quote(fix)}", fix)
    return block._replace(name=block.type, type=block.name)


def check_instrument(block: Block, values: Values) -> Instrument | None:
    catalogue = values.session.catalogue
    binding = bind(block, values.tokens, catalogue)
    if block.type is not None and binding.own[1].kind is None:
        _unknown("unknown-type", "instrument type", binding.own[1], catalogue.waves.known(), values)
    effects = _check_effects(block, binding, values)
    common, wave, envelope = (_build(owner, values) for owner in binding.own)
    if not (
        isinstance(common, Common) and isinstance(wave, Wave) and isinstance(envelope, Envelope)
    ):
        return None
    name = "" if block.name is None else values.texts[block.name]
    return Instrument(name, wave, envelope, effects, common.pan)


def check_master(block: Block, values: Values) -> tuple[Effect, ...]:
    return _check_effects(
        block, bind(block, values.tokens, values.session.catalogue, master=True), values
    )


def _check_effects(block: Block, binding: Binding, values: Values) -> tuple[Effect, ...]:
    named = {item.name for item in block.items if isinstance(item, EffectUse)}
    for owner in binding.effects:
        if owner.kind is None and owner.token in named:
            _unknown(
                "unknown-effect", "effect", owner, values.session.catalogue.effects.known(), values
            )
    for setting, owners in binding.unbound:
        _report_unbound(setting, owners, values)
    built = [_build(owner, values) for owner in binding.effects]
    return tuple(effect for effect in built if isinstance(effect, Effect))


_D = TypeVar("_D", bound=Declaration)


def _unknown(
    code: str, what: str, owner: Owner, known: Mapping[str, type[_D]], values: Values
) -> None:
    span = values.span(owner.token)
    message = f"no {what} is named {quote(span.text)}"
    values.report.unknown(code, message, span, known, f"use {choices(known)}")


def _report_unbound(setting: Setting, owners: list[Owner], values: Values) -> None:
    key, span = _key(setting, values.tokens), values.span(setting.key)
    if values.tokens.kinds[setting.key + 1] != EQUALS:
        return  # The parser has reported it.
    if any(owner.kind is None for owner in owners):
        # There is no telling what the unknown one takes, so only a clear slip is reported.
        known = [name for owner in owners for name in owner.params]
        if (
            key in known
            or _home_of(key, owners, values.session.catalogue)
            or not closest(key, known, 0.85)
        ):
            return
    if first := next((o.settings[key] for o in owners if key in o.settings), None):
        report_twice(setting, first, values)
        return
    free = {name: o for o in reversed(owners) for name in o.params if name not in o.settings}
    meant = closest(key, free)
    hint = _home_of(key, owners, values.session.catalogue)
    if hint is None and meant:
        free[meant].settings[meant] = Setting(setting.key, range(0))  # So it is not also missing.
        hint = f"did you mean `{meant}`?"
    else:
        meant = None
    hint = hint or (f"the keys left here are {choices(free)}" if free else None)
    values.report.error(
        "unknown-key", f"nothing here takes the key {quote(span.text)}", span, hint, meant
    )


def _home_of(key: str, owners: list[Owner], catalogue: Catalogue) -> str | None:
    """Where a real key would belong."""
    if any(issubclass(owner.kind or object, Wave) for owner in owners):
        for name, envelope in ENVELOPES.items():
            if key in params_of(envelope):
                return f"`{key}` needs `envelope={name}`"
        for name, wave in catalogue.waves.known().items():
            if key in params_of(wave):
                return f"`{key}` is a key of the type `{name}`"
    homes = [name for name, effect in catalogue.effects.known().items() if key in params_of(effect)]
    return f"`{key}` must follow {choices(f'effect {name}' for name in homes)}" if homes else None


def report_twice(setting: Setting, first: Setting, values: Values) -> None:
    span = values.span(setting.key)
    related = (values.span(first.key), "first given here")
    message = f"{quote(span.text)} is given twice"
    values.report.error("duplicate-key", message, span, "remove one", None, related)


def _build(owner: Owner, values: Values) -> Declaration | None:
    if owner.kind is None:
        return None
    report, session = values.report, values.session
    found: dict[str, Any] = {
        key: values.value(setting, owner.params[key]) for key, setting in owner.settings.items()
    }
    missing = [spec for key, spec in owner.params.items() if spec.required and key not in found]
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
