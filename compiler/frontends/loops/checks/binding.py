"""Decides which declaration each setting of a section belongs to."""

from collections.abc import Mapping

from itmoc.compiler.frontends.loops.checks.values import key_of_setting
from itmoc.compiler.frontends.loops.lexer import Tokens
from itmoc.compiler.frontends.loops.syntax import Section, Setting
from itmoc.ir.declarations.base import Declaration, Param, params_of
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.declarations.envelopes import ADSR, ENVELOPES, Envelope
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.waves import Preset
from itmoc.ir.instrument import Common, MasterKeys, Shaping


class Owner:
    """An effect, wave or other holder of keys. Its kind is None if that is missing or unknown."""

    def __init__(self, token: int, kind: type[Declaration] | None) -> None:
        self.token = token
        self.kind = kind
        self.params: Mapping[str, Param] = params_of(kind) if kind else {}
        self.settings: dict[str, Setting] = {}

    @property
    def unset(self) -> dict[str, Param]:
        return {key: spec for key, spec in self.params.items() if key not in self.settings}


class Binding:
    """The owner of each setting: the latest effect if it lacks that key, or else the section."""

    def __init__(
        self, section: Section, tokens: Tokens, catalogue: Catalogue, *, master: bool = False
    ) -> None:
        head = section.extent[0] if section.type is None else section.type
        self.wave: Owner | None = None
        self.own = [Owner(head, MasterKeys)]
        """The section's own key holders. The wave is first, so a plugin's key beats a built-in."""
        if not master:
            type_name = tokens.texts[head].lower()
            kind = None if section.type is None else catalogue.waves.find(type_name)
            self.wave = Owner(head, kind)
            self.own = [self.wave]
            if not (kind and issubclass(kind, Preset)):
                self.own += Owner(head, Shaping), Owner(head, _envelope_kind(section, tokens))
            self.own += Owner(head, Common), Owner(head, Pitch)
        self.effects: list[Owner] = []
        self.unbound: list[tuple[Setting, list[Owner]]] = []
        """The unknown and repeated settings, each with the owners that it could have had."""
        for item in section.items:
            if isinstance(item, Setting):
                self._bind(item, key_of_setting(item, tokens))
            elif item.name is None:
                self.effects.append(Owner(item.keyword, None))
            else:
                effect = catalogue.effects.find(tokens.texts[item.name].lower())
                self.effects.append(Owner(item.name, effect))

    def _bind(self, setting: Setting, key: str) -> None:
        keeper = [owner for owner in self.own if key in owner.params][:1]
        for owner in self.effects[-1:] + keeper:
            if key in owner.params and key not in owner.settings:
                owner.settings[key] = setting
                return
        self.unbound.append((setting, self.effects[-1:] + self.own))

    def setting(self, key: str) -> Setting | None:
        """Finds a setting of the section itself, and not of one of its effects."""
        return next((owner.settings[key] for owner in self.own if key in owner.settings), None)


def _envelope_kind(section: Section, tokens: Tokens) -> type[Envelope]:
    for item in section.items:
        if isinstance(item, Setting) and key_of_setting(item, tokens) == "envelope":
            name = tokens.texts[item.value[0]].lower().strip("\"'“”") if item.value else ""
            return ENVELOPES.get(name, ADSR)  # ADSR has the most keys, so a typo costs one error.
    return ENVELOPES["ar"]
