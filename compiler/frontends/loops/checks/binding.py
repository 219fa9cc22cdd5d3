"""Decides which declaration each setting of a block belongs to."""

from collections.abc import Mapping

from itmoc.compiler.frontends.loops.checks.values import key_of_setting
from itmoc.compiler.frontends.loops.lexer import Tokens
from itmoc.compiler.frontends.loops.syntax import Block, Setting
from itmoc.ir.declarations.base import Declaration, Param, params_of
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.declarations.envelopes import ADSR, ENVELOPES, Envelope
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.waves import Preset
from itmoc.ir.instrument import Common, MasterKeys, Shaping


class Owner:
    """Something in a block that takes keys. Its kind is None if that is missing or unknown."""

    def __init__(self, token: int, kind: type[Declaration] | None) -> None:
        self.token = token
        self.kind = kind
        self.params: Mapping[str, Param] = params_of(kind) if kind else {}
        self.settings: dict[str, Setting] = {}


class Binding:
    """A key goes to the latest effect if that still wants it, and otherwise to the block."""

    def __init__(
        self, block: Block, tokens: Tokens, catalogue: Catalogue, *, master: bool = False
    ) -> None:
        head = block.extent[0] if block.type is None else block.type
        self.wave: Owner | None = None
        self.own = [Owner(head, MasterKeys)]
        """The wave comes first, so that a plugin's key wins over a built-in one of its name."""
        if not master:
            kind = None if block.type is None else catalogue.waves.find(tokens.texts[head].lower())
            self.wave = Owner(head, kind)
            shaped: list[type[Declaration]] = (
                []
                if kind and issubclass(kind, Preset)
                else [Shaping, _envelope_kind(block, tokens)]
            )
            self.own = [self.wave, *(Owner(head, each) for each in shaped)]
            self.own += Owner(head, Common), Owner(head, Pitch)
        self.effects: list[Owner] = []
        self.unbound: list[tuple[Setting, list[Owner]]] = []
        """Settings that nothing takes, or takes again, each with the owners it could have had."""
        for item in block.items:
            if isinstance(item, Setting):
                self._bind(item, key_of_setting(item, tokens))
            elif item.name is None:
                self.effects.append(Owner(item.keyword, None))
            else:
                self.effects.append(
                    Owner(item.name, catalogue.effects.find(tokens.texts[item.name].lower()))
                )

    def _bind(self, setting: Setting, key: str) -> None:
        keeper = [owner for owner in self.own if key in owner.params][:1]
        for owner in self.effects[-1:] + keeper:
            if key in owner.params and key not in owner.settings:
                owner.settings[key] = setting
                return
        self.unbound.append((setting, self.effects[-1:] + self.own))

    def setting(self, key: str) -> Setting | None:
        """One of the block's own."""
        return next((owner.settings[key] for owner in self.own if key in owner.settings), None)


def _envelope_kind(block: Block, tokens: Tokens) -> type[Envelope]:
    for item in block.items:
        if isinstance(item, Setting) and key_of_setting(item, tokens) == "envelope":
            name = tokens.texts[item.value[0]].lower().strip("\"'“”") if item.value else ""
            return ENVELOPES.get(name, ADSR)  # The widest, so that a slip spoils no other key.
    return ENVELOPES["ar"]
