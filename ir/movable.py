"""The keys of an instrument or of the mix, and how a change names each."""

from collections.abc import Sequence
from typing import NamedTuple

from itmoc.ir.declarations.base import Declaration, Param, name_of, params_of
from itmoc.ir.instrument import Common, Instrument, Master

BPM = Param("bpm", "Beats in a minute", "number", at_least=1e-6, at_most=1e6, moves="straight")


class OwnedKey(NamedTuple):
    """A key of an instrument or of the mix, or of one of their effects."""

    spec: Param
    holder: Declaration | None
    effect: int | None = None


def keys_of(owner: Instrument | Master) -> list[OwnedKey]:
    """Lists an owner's keys in the order of look-up, in which a plugin's hides a built-in one."""
    own: list[Declaration] = (
        [owner.keys]
        if isinstance(owner, Master)
        else [owner.wave, Common(), owner.pitch, owner.envelope]
    )
    keys = [OwnedKey(BPM, None)] if isinstance(owner, Master) else []
    keys += (OwnedKey(spec, each) for each in own for spec in params_of(type(each)).values())
    for position, effect in enumerate(owner.effects):
        keys += (OwnedKey(spec, effect, position) for spec in params_of(type(effect)).values())
    return keys


def matching(written: str, keys: Sequence[OwnedKey]) -> list[OwnedKey]:
    """Finds the keys that a name such as `cutoff` or `lowpass.cutoff` may mean."""
    effect, _, name = written.rpartition(".")
    named = [key for key in keys if key.spec.name == name]
    of_effects = [key for key in named if key.effect is not None]
    if effect:
        return [key for key in of_effects if key.holder and name_of(key.holder) == effect]
    return named[:1] if len(named) > len(of_effects) else of_effects


def spelling_of(key: OwnedKey, keys: Sequence[OwnedKey]) -> str:
    """Gives a key's bare name where that is enough, and otherwise `effect.key`."""
    if key.holder is None or key.effect is None or matching(key.spec.name, keys) == [key]:
        return key.spec.name
    return f"{name_of(key.holder)}.{key.spec.name}"


def movable_keys(owner: Instrument | Master) -> dict[str, OwnedKey]:
    """Gives an owner's keys that can change, by how a change writes them."""
    keys = keys_of(owner)
    spelled = {spelling_of(key, keys): key for key in keys if key.spec.moves}
    return {written: key for written, key in spelled.items() if matching(written, keys) == [key]}
