"""Checks a change such as `8 lead cutoff=4000 over=16`, which must name a key that can change."""

from fractions import Fraction
from typing import Any, NamedTuple

from attrs import evolve

from itmoc.compiler.frontends.loops.checks.lints import warn_of_ignored_pitch
from itmoc.compiler.frontends.loops.checks.scope import Scope
from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.compiler.frontends.loops.keys import OVER
from itmoc.compiler.frontends.loops.syntax import ChangeLine, Setting
from itmoc.ir.changes import FILTER, MASTER, Target, bus_owner, send_prefix
from itmoc.ir.declarations.base import params_of
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.routing import Send
from itmoc.ir.declarations.timbre import FILTERS
from itmoc.ir.instrument import Channel, Instrument, Master
from itmoc.ir.movable import OwnedKey, keys_of, matching, movable_keys
from itmoc.support.wording import choices, plural, quote


class CheckedChange(NamedTuple):
    target: Target
    value: Any
    setting: Setting


def owner_of(line: ChangeLine, values: ValueReader, scope: Scope) -> tuple[int, Channel] | None:
    """Finds the index and the owner that a change names, or None if that is unknown or faulty."""
    name = values.texts[line.owner]
    if name == "master" or (name.lower() == "master" and name not in scope.instrument_places):
        return (MASTER, scope.master) if scope.master else None
    if name in scope.faulty:
        return None
    if bus := scope.buses.get(name):
        return bus_owner(list(scope.buses).index(name)), bus
    instrument = scope.instruments.get(name)
    return (scope.positions[name], instrument) if instrument else None


def check_change(
    line: ChangeLine, values: ValueReader, scope: Scope, resolution: int
) -> tuple[int | Fraction, list[CheckedChange]]:
    """Checks a change, and returns its duration in units and the keys that it moves."""
    settings = values.distinct(line.settings)
    duration = settings.pop(OVER.name, None)
    over = values.number(duration.value, OVER, resolution) if duration and duration.value else 0
    found = owner_of(line, values, scope)
    name = values.texts[line.owner]
    if name in scope.patterns and name not in scope.instrument_places and not found:
        scope.meant_as_calls.add(name)
        message, hint = f"{quote(name)} is a pattern", f"call it as {quote(f'@{name}')}"
        span = values.span(line.owner)
        values.report.error("unknown-instrument", message, span, hint, f"@{name}")
    elif not found and name.lower() != "master" and name not in scope.buses:
        scope.position_of(values, line.owner, counts_as_played=False)
    if duration and not settings:
        hint = "name a key and its new value, as in `volume=0 over=4`"
        span = values.extent(duration)
        values.report.error("missing-key", "this change moves nothing", span, hint)
    if not found or over is None:
        return over or 0, []

    position, owner = found
    checked = []
    for written, setting in settings.items():
        key = _movable_key(written, setting, owner, values, scope)
        if key is None:
            continue
        value = _new_value(key, setting, values, scope)
        bent = owner if isinstance(key.holder, Pitch) and isinstance(owner, Instrument) else None
        if duration and over and key.spec.moves == "jumps":
            message, hint = f"`{written}` can only jump", "change it in a statement with no `over`"
            values.report.error("fixed-key", message, values.extent(duration), hint)
        elif bent and not bent.can_bend:
            values.report.absorb(bent.bend_error(), values.extent(setting))
        elif value is not None:
            if bent and not bent.pitched and scope.is_first("bend", name):
                warn_of_ignored_pitch(bent.wave, values.extent(setting), values.report)
            checked.append(CheckedChange(key.target(position), value, setting))
    return over, checked


def _movable_key(
    written: str, setting: Setting, owner: Channel, values: ValueReader, scope: Scope
) -> OwnedKey | None:
    keys = keys_of(owner)
    fitting = matching(written, keys)
    if len(fitting) == 1 and fitting[0].can_change:
        return fitting[0]

    span, movable = values.span(setting.key), movable_keys(owner)
    whose = "`master`" if isinstance(owner, Master) else quote(owner.name)
    hint = f"the keys of {whose} that can change are {choices(movable)}"
    if not fitting:
        bare = written.rpartition(".")[2]
        effects = values.session.catalogue.effects.built_in
        takers = [f"effect {name}" for name, kind in effects.items() if bare in params_of(kind)]
        message = f"{whose} has no key {quote(span.text)}"
        if written.partition(".")[0] in FILTERS and matching(fix := FILTER + bare, keys):
            values.report.error("unknown-key", message, span, f"a filter's key is `{fix}`", fix)
        elif bus := next((b for b in scope.buses if written == send_prefix(b) + "gain"), None):
            values.report.error("unknown-key", message, span, f"give it `send {bus} gain=0` first")
        elif written in ("bpm", "meter") or (takers and not matching(bare, keys)):
            hint = f"give it {choices(takers)} first" if takers else f"write `master {written}=...`"
            values.report.error("unknown-key", message, span, hint)
        else:
            values.report.unknown("unknown-key", message, span, [*movable, OVER.name], hint)
    elif all(key.is_shape for key in fitting):
        message = f"{quote(span.text)} is a shape in {whose}, so a pattern cannot change it"
        hint = "a shape moves within each note; give the key a number to change it here"
        values.report.error("fixed-key", message, span, hint)
    elif not any(key.spec.moves for key in fitting):
        values.report.error("fixed-key", f"{quote(span.text)} cannot change over time", span, hint)
    else:
        spellings = [name for name, key in movable.items() if key in fitting]
        hint = "a change cannot tell two effects of one type apart"
        if spellings:
            hint = f"write {choices(spellings)}"
        sends = sum(isinstance(key.holder, Send) for key in fitting)
        holders = plural(len(fitting), "send" if sends else "effect")
        if 0 < sends < len(fitting):
            holders = "both a send and an effect"
        if any(key.prefix == FILTER for key in fitting):
            holders = "both a filter and an effect"
        message = f"{holders} of {whose} have the key {quote(span.text)}"
        values.report.error("ambiguous-key", message, span, hint, next(iter(spellings), None))
    return None


def _new_value(key: OwnedKey, setting: Setting, values: ValueReader, scope: Scope) -> Any:
    if key.holder is None:  # The tempo, which stays exact, and which `--bpm` scales.
        bpm = values.number(setting.value, key.spec) if setting.value else None
        return bpm and bpm * scope.bpm / scope.written_bpm
    value = values.value(setting, key.spec._replace(shaped=False))
    if value is not None and isinstance(key.holder, Effect):
        changed = evolve(key.holder, **{key.spec.name: value})
        for fault in changed.faults(scope.session.rate):
            values.report.error(fault.code, fault.message, values.span(setting.value), fault.hint)
            return None
    return value
