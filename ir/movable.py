"""The parameters of a mixer's channel, and the name by which a change sets each."""

from collections.abc import Sequence
from typing import NamedTuple

from itmoc.ir.changes import FILTER, Target, send_prefix
from itmoc.ir.declarations.base import Declaration, Param, name_of, params_of
from itmoc.ir.instrument import Channel, Common, Expression, Instrument, Master
from itmoc.ir.shape import Shape

BPM = Param("bpm", "Beats in a minute", "number", at_least=1e-6, at_most=1e6, moves="straight")


class OwnedKey(NamedTuple):
    """A parameter of an instrument, a bus or the master, or of its filters, effects or sends."""

    spec: Param
    holder: Declaration | None
    prefix: str = ""
    """What a change may write before the parameter's name, such as `lowpass.` or `filter.`."""
    effect: int | None = None

    @property
    def is_shape(self) -> bool:
        return isinstance(getattr(self.holder, self.spec.name, None), Shape)

    @property
    def can_change(self) -> bool:
        return bool(self.spec.moves) and not self.is_shape

    def target(self, owner: int) -> Target:
        name = self.prefix + self.spec.name if self.effect is None else self.spec.name
        return Target(owner, name, self.effect)


def keys_of(owner: Channel) -> list[OwnedKey]:
    """Lists an owner's keys in the order of look-up, where a plugin's key hides a built-in one."""
    if isinstance(owner, Master):
        keys = [OwnedKey(BPM, None), *_keys_in(owner.keys)]
    else:
        keys = _keys_in(Common())
        if isinstance(owner, Instrument):
            keys = [*_keys_of_layers(owner), *keys, *_keys_in(owner.pitch)]
            keys += _keys_in(Expression())
        for bus, send in owner.routes.sends:
            keys += _keys_in(send, send_prefix(bus))
    for position, effect in enumerate(owner.effects):
        keys += _keys_in(effect, f"{name_of(effect)}.", position)
    return keys


def _keys_in(holder: Declaration, prefix: str = "", effect: int | None = None) -> list[OwnedKey]:
    return [OwnedKey(spec, holder, prefix, effect) for spec in params_of(type(holder)).values()]


def _keys_of_layers(instrument: Instrument) -> list[OwnedKey]:
    """Lists each key of an instrument's layers once, since one change sets it on all of them."""
    keys: list[OwnedKey] = []
    for layer in instrument.layers:
        keys += *_keys_in(layer.wave), *_keys_in(layer.envelope), *_keys_in(layer.keys)
        keys += (key for each in layer.filters for key in _keys_in(each, FILTER))
    distinct: dict[str, OwnedKey] = {}
    for key in sorted(keys, key=lambda key: not key.can_change):
        distinct.setdefault(key.prefix + key.spec.name, key)
    return list(distinct.values())


def matching(written: str, keys: Sequence[OwnedKey]) -> list[OwnedKey]:
    """Finds the keys that a name such as `cutoff` or `lowpass.cutoff` may mean."""
    prefix, dot, name = written.rpartition(".")
    named = [key for key in keys if key.spec.name == name]
    if prefix:
        return [key for key in named if key.prefix == prefix + dot]
    return [key for key in named if not key.prefix][:1] or named


def spelling_of(key: OwnedKey, keys: Sequence[OwnedKey]) -> str:
    """Gives a key's bare name where that is enough, and otherwise its name with its prefix."""
    return key.spec.name if matching(key.spec.name, keys) == [key] else key.prefix + key.spec.name


def movable_keys(owner: Channel) -> dict[str, OwnedKey]:
    """Gives the parameters that a pattern can change, by their names there, such as `cutoff`."""
    keys = keys_of(owner)
    spelled = {spelling_of(key, keys): key for key in keys if key.can_change}
    return {written: key for written, key in spelled.items() if matching(written, keys) == [key]}
