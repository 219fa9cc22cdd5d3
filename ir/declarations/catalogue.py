"""The waves and effects that one compilation can name.

A name is looked up in three places, in order. The reserved names were built in before any plugin
was written, so they mean the same to everyone. Any other name may be a plugin's, and asking for it
is what loads the plugins. Last come the newer built-in names, which give way to a plugin's so that
adding one never changes somebody's score.
"""

from collections.abc import Iterable, Mapping
from typing import Any, Generic, Protocol, TypeVar

from itmoc.ir.declarations.banks import Sfz, SoundFont
from itmoc.ir.declarations.base import Declaration, name_of
from itmoc.ir.declarations.effects import BUILT_IN_EFFECTS, Effect
from itmoc.ir.declarations.general_midi import GM
from itmoc.ir.declarations.routing import Duck, Send
from itmoc.ir.declarations.timbre import FILTERS, VoiceFilter
from itmoc.ir.declarations.waves import (
    FM,
    ChipNoise,
    Noise,
    Partials,
    Sampler,
    Saw,
    Sine,
    Square,
    Triangle,
    Wave,
)

_D = TypeVar("_D", bound=Declaration)

BUILT_IN_WAVES = (
    Sampler,
    Sine,
    Square,
    Triangle,
    Saw,
    Noise,
    FM,
    Partials,
    ChipNoise,
    GM,
    SoundFont,
    Sfz,
)
RESERVED_WAVES = frozenset(("sampler", "sine", "square", "triangle", "saw", "noise"))
RESERVED_EFFECTS = frozenset(
    ("gain", "echo", "tremolo", "delay", "overdrive", "lowpass", "highpass", "flanger", "reverb")
)
"""The names of types and of effects that no plugin can take. Neither set may ever grow."""


class Plugins(Protocol):
    """The interface through which a catalogue finds the waves and effects of plugins."""

    def find(self, base: type[_D], name: str) -> type[_D] | None:
        """Finds a plugin's wave or effect by name, and loads whatever may hold it."""

    def loaded(self, base: type[_D]) -> Mapping[str, type[_D]]:
        """Gives the plugins' waves or effects that are already loaded."""
        ...


class Names(Generic[_D]):
    """The waves, or the effects, that a catalogue can find by name."""

    def __init__(
        self,
        base: type[_D],
        built_in: Iterable[type[_D]],
        reserved: frozenset[str],
        plugins: Plugins | None,
    ) -> None:
        self.built_in = {name_of(kind): kind for kind in built_in}
        self._base = base
        self._reserved = reserved
        self._plugins = plugins

    def find(self, name: str) -> type[_D] | None:
        return self.find_plugin(name) or self.built_in.get(name)

    def find_plugin(self, name: str) -> type[_D] | None:
        if self._plugins and name not in self._reserved:
            return self._plugins.find(self._base, name)
        return None

    def known(self) -> Mapping[str, type[_D]]:
        """Gives the names to offer in a hint. After a failed `find`, every plugin's is there."""
        return {**self.built_in, **(self._plugins.loaded(self._base) if self._plugins else {})}


class _AnyBus(Names[Send]):
    """The names after `send`. Each gives a `Send`, since only the score knows its buses."""

    def find(self, name: str) -> type[Send]:
        return Send


class Catalogue:
    """The waves and effects that a score can name: the built-in ones, and any of `plugins`."""

    def __init__(self, plugins: Plugins | None = None) -> None:
        self.waves = Names(Wave, BUILT_IN_WAVES, RESERVED_WAVES, plugins)
        self.filters = Names(VoiceFilter, FILTERS.values(), frozenset(FILTERS), None)
        self.effects = Names(Effect, (*BUILT_IN_EFFECTS, Duck), RESERVED_EFFECTS, plugins)

    def names_for(self, keyword: str) -> Names[Any]:
        """Gives the names that can follow `effect`, `filter`, `layer` or `send`."""
        names: dict[str, Names[Any]] = {
            "effect": self.effects,
            "filter": self.filters,
            "layer": self.waves,
            "send": _AnyBus(Send, (), frozenset(), None),
        }
        return names[keyword]
