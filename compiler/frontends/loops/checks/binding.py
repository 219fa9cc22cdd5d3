"""Decides which declaration each setting of a section belongs to."""

from collections.abc import Iterable, Mapping
from itertools import takewhile
from typing import NamedTuple

from itmoc.compiler.frontends.loops.checks.values import key_of_setting
from itmoc.compiler.frontends.loops.lexer import Tokens, unquoted
from itmoc.compiler.frontends.loops.syntax import CLAUSES, Clause, Section, Setting
from itmoc.ir.declarations.base import Declaration, Param, params_of
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.declarations.envelopes import ADSR, ENVELOPES, Envelope
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.timbre import LayerKeys
from itmoc.ir.declarations.waves import Preset
from itmoc.ir.instrument import Common, MasterKeys, Shaping

_OWN_KEYS: Mapping[str, tuple[type[Declaration], ...]] = {
    "instrument": (Common, Pitch),
    "bus": (Common,),
    "master": (MasterKeys,),
}


class Owner:
    """An effect, wave or other holder of keys. Its kind is None if that is missing or unknown."""

    def __init__(
        self, token: int, kind: type[Declaration] | None, clause: Clause | None = None
    ) -> None:
        self.token = token
        self.kind = kind
        self.clause = clause
        self.params: Mapping[str, Param] = params_of(kind) if kind else {}
        self.settings: dict[str, Setting] = {}

    @property
    def unset(self) -> dict[str, Param]:
        return {key: spec for key, spec in self.params.items() if key not in self.settings}

    @property
    def is_preset(self) -> bool:
        return self.kind is not None and issubclass(self.kind, Preset)


class LayerOwners(NamedTuple):
    """The holders of one layer's keys."""

    wave: Owner
    shaping: Owner
    envelope: Owner
    keys: Owner
    filters: list[Owner]

    @property
    def takers(self) -> list[Owner]:
        """The owners in the order of look-up, in which a plugin's key beats a built-in one."""
        own = [] if self.wave.is_preset else [self.shaping, self.envelope, self.keys]
        return [self.wave, *own]


class Binding:
    """The owner of each setting: the latest clause, or else the latest layer, or the section."""

    def __init__(self, section: Section, tokens: Tokens, catalogue: Catalogue) -> None:
        self.role = section.role
        self._items, self._tokens, self._catalogue = section.items, tokens, catalogue
        head = section.extent[0] if section.type is None else section.type
        self.own = [Owner(head, kind) for kind in _OWN_KEYS[section.role]]
        self.layers: list[LayerOwners] = []
        self.clauses: list[Owner] = []
        """The owner that each clause names. A layer's is its wave."""
        self.unbound: list[tuple[Setting, list[Owner]]] = []
        """The unknown and repeated settings, each with the owners that it could have had."""
        if section.role == "instrument":
            self._add_layer(Owner(head, self._find("layer", section.type)), 0)
        for position, item in enumerate(section.items):
            clause = self._bind(item) if isinstance(item, Setting) else item
            if clause:
                self._add_clause(clause, position + 1)

    def named(self, role: str) -> list[Owner]:
        """Lists the owners of the clauses that have one keyword, such as `effect`."""
        return [owner for owner in self.clauses if owner.clause and owner.clause.role == role]

    @property
    def owners(self) -> list[Owner]:
        of_layers = (owner for layer in self.layers for owner in layer.takers)
        return list(dict.fromkeys([*of_layers, *self.own, *self.clauses]))

    def takers_at(self, token: int) -> tuple[list[Owner], list[Owner]]:
        """Gives the clause that is open at a token, if any, and the owners that come after it."""
        clause = next((each for each in reversed(self.clauses) if each.token < token), None)
        layer = next((each for each in reversed(self.layers) if each.wave.token < token), None)
        others = [*(layer.takers if layer else ()), *self.own]
        return [clause] if clause and clause not in others else [], others

    def _bind(self, setting: Setting) -> Clause | None:
        """Gives a setting to its owner. A slip such as `filter=lowpass` is returned as a clause."""
        key = key_of_setting(setting, self._tokens)
        clause, others = self.takers_at(setting.key)
        for owner in clause + [owner for owner in others if key in owner.params][:1]:
            if key in owner.params and key not in owner.settings:
                owner.settings[key] = setting
                return None
        self.unbound.append((setting, clause + others))
        if key in CLAUSES and setting.value and self._find(key, setting.value[0]):
            return Clause(key, setting.key, setting.value[0])
        return None

    def _find(self, role: str, name: int | None) -> type[Declaration] | None:
        names = self._catalogue.names_for(role)
        return None if name is None else names.find(self._tokens.texts[name].lower())

    def _add_clause(self, clause: Clause, next_item: int) -> None:
        token = clause.keyword if clause.name is None else clause.name
        owner = Owner(token, self._find(clause.role, clause.name), clause)
        self.clauses.append(owner)
        if clause.role == "layer":
            self._add_layer(owner, next_item)
        elif clause.role == "filter" and self.layers:
            self.layers[-1].filters.append(owner)

    def _add_layer(self, wave: Owner, next_item: int) -> None:
        following = (self._items[i] for i in range(next_item, len(self._items)))
        kinds = Shaping, _envelope_kind(following, self._tokens), LayerKeys
        shaping, envelope, keys = (Owner(wave.token, kind) for kind in kinds)
        self.layers.append(LayerOwners(wave, shaping, envelope, keys, []))


def _envelope_kind(items: Iterable[Setting | Clause], tokens: Tokens) -> type[Envelope]:
    """Finds the envelope that the settings before the next `layer` ask for."""
    for item in takewhile(lambda item: isinstance(item, Setting) or item.role != "layer", items):
        if isinstance(item, Setting) and key_of_setting(item, tokens) == "envelope":
            name = unquoted(tokens.texts[item.value[0]]).lower() if item.value else ""
            return ENVELOPES.get(name, ADSR)  # ADSR has the most keys, so a typo costs one error.
    return ENVELOPES["ar"]
