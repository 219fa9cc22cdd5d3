"""Defines the instruments that play a Score's notes, and the master that their mix goes through."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from attrs import frozen

from itmoc.ir.declarations.banks import Banked
from itmoc.ir.declarations.base import Declaration, declare, has_shapes, name_of
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.declarations.envelopes import AR, ENVELOPES, Envelope
from itmoc.ir.declarations.general_midi import Programmed
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.routing import Send
from itmoc.ir.declarations.spelling import spell_keys
from itmoc.ir.declarations.timbre import LayerKeys, VoiceFilter
from itmoc.ir.declarations.waves import Bendable, Preset, Wave
from itmoc.ir.midi_part import MidiPart
from itmoc.support.diagnostics import CompileError, failure
from itmoc.support.text import Span
from itmoc.support.wording import quote

MASTER_NAME = "master"


def _volume() -> Any:
    return declare(
        "A fader after the effects",
        default=1.0,
        at_least=0,
        at_most=1000,
        factor=True,
        moves="straight",
    )


@frozen
class Common(Declaration):
    """The keys that place the finished sound of an instrument or of a bus in the mix."""

    volume: float = _volume()
    pan: float | None = declare(
        "Place from left to right; makes the piece stereo",
        default=None,
        at_least=-1,
        at_most=1,
        moves="straight",
    )
    to: str = declare("The bus that gets the sound", default=MASTER_NAME, kind="text")


class Routes(NamedTuple):
    """Where the sound of an instrument or a bus goes. Each name is a bus's, or `master`."""

    to: str = MASTER_NAME
    sends: tuple[tuple[str, Send], ...] = ()

    @property
    def buses(self) -> list[str]:
        """The names of the buses that get the sound or a copy of it."""
        return [name for name in (self.to, *dict(self.sends)) if name != MASTER_NAME]

    def spell_sends(self) -> list[str]:
        return [" ".join(["send", bus, *spell_keys(send)]) for bus, send in self.sends]


@frozen
class Expression(Declaration):
    """The keys that say how an instrument's notes are played, which only a change can set."""

    velocity: float = declare(
        "Scales the velocity of each note that starts from then on",
        default=100.0,
        unit="%",
        at_least=0,
        at_most=1000,
        moves="straight",
    )
    pedal: str = declare(
        "Holds the notes that end while it is down",
        default="up",
        choices=("down", "up"),
        moves="jumps",
    )


@frozen
class Shaping(Declaration):
    """The key that picks an envelope."""

    envelope: str = declare("The shape of each note", default="ar", choices=tuple(ENVELOPES))


PATCH_LEVEL = 5.0
"""The gain that brings a patch, which is quiet enough for a whole band, level with other types."""
ANY_OTHER_DRUM = 0


class Hit(NamedTuple):
    """The patch, pitch, length and level that one drum key plays."""

    patch: str
    frequency: float
    seconds: Fraction
    level: float


PLAIN_KEYS = LayerKeys()


class Layer(NamedTuple):
    """One of the voices that each note of an instrument gets: a wave, filters and an envelope."""

    wave: Wave
    envelope: Envelope = AR()
    keys: LayerKeys = PLAIN_KEYS
    filters: tuple[VoiceFilter, ...] = ()
    attack_span: Callable[[], Span] | None = None
    """Finds where the score's text gives the envelope's attack."""

    @property
    def is_plain(self) -> bool:
        """Whether the layer is only a wave under an envelope."""
        return self.keys == PLAIN_KEYS and not (self.filters or has_shapes(self.wave))

    @property
    def can_bend(self) -> bool:
        """Whether the layer accepts a pitch that moves within a note."""
        return isinstance(self.wave, Bendable | Preset) or not self.wave.pitched


class Instrument(NamedTuple):
    """A named player of notes: its layers, and the effects, volume and pan of their sum."""

    name: str
    layers: tuple[Layer, ...]
    effects: tuple[Effect, ...] = ()
    pan: float | None = None
    volume: float = 1.0
    pitch: Pitch = Pitch()
    midi: MidiPart | None = None
    patches: "tuple[Instrument, ...]" = ()
    """The patches that a `gm` instrument plays on: one, or those of a kit."""
    hits: Mapping[int, Hit] | None = None
    """What each key of a kit plays. Key 0 stands for any that is not listed."""
    routes: Routes = Routes()

    @property
    def wave(self) -> Wave:
        """The instrument's own type, which is that of its first layer."""
        return self.layers[0].wave

    @property
    def pitched(self) -> bool:
        return any(layer.wave.pitched for layer in self.layers)

    def overhang(self, rate: int) -> int:
        """Gives the most frames by which a voice of the instrument outlasts its note."""
        layers = (layer for each in (self, *self.patches) for layer in each.layers)
        return max(layer.envelope.overhang(rate) for layer in layers)

    @property
    def common(self) -> Common:
        return Common(volume=self.volume, pan=self.pan, to=self.routes.to)

    @property
    def is_kit(self) -> bool:
        return isinstance(self.wave, Programmed) and self.wave.is_kit

    def hit(self, key: int) -> Hit:
        assert self.hits
        return self.hits.get(key) or self.hits[ANY_OTHER_DRUM]

    @property
    def can_bend(self) -> bool:
        """Whether the instrument accepts a pitch that moves within a note."""
        return all(layer.can_bend for layer in self.layers)

    def bend_error(self) -> CompileError:
        """Makes the error for a moving pitch on an instrument that cannot bend."""
        return cannot_bend(self.name, next(x.wave for x in self.layers if not x.can_bend))

    @property
    def plays_a_bank(self) -> bool:
        return any(isinstance(each.wave, Banked) for each in (self, *self.patches))

    @property
    def is_stereo(self) -> bool:
        return self.plays_a_bank or any(
            each.pan is not None
            or each.routes.buses
            or any(layer.keys.width for layer in each.layers)
            or any(effect.is_stereo for effect in each.effects)
            for each in (self, *self.patches)
        )


class Bus(NamedTuple):
    """A stereo sum of the instruments and buses that feed it, with effects of its own."""

    name: str
    effects: tuple[Effect, ...] = ()
    pan: float | None = None
    volume: float = 1.0
    routes: Routes = Routes()

    @property
    def common(self) -> Common:
        return Common(volume=self.volume, pan=self.pan, to=self.routes.to)


@frozen
class MasterKeys(Declaration):
    """The keys of `master`."""

    title: str | None = declare("The name of the piece", default=None, kind="text")
    artist: str | None = declare("Who made it", default=None, kind="text")
    meter: tuple[int, int] = declare(
        "Only draws and exports bars", default=(4, 4), kind="meter", moves="jumps"
    )
    volume: float = _volume()


class Master(NamedTuple):
    """The keys and the effects that apply to the mix of all the instruments."""

    keys: MasterKeys = MasterKeys()
    effects: tuple[Effect, ...] = ()


Channel: TypeAlias = Instrument | Bus | Master
"""A channel of the mixer: anything that has effects, and keys that a pattern can change."""


def cannot_bend(name: str, wave: Wave) -> CompileError:
    message = (
        f"{quote(name)} is a plugin's `{name_of(wave)}`, "
        "which cannot follow a pitch that moves within a note"
    )
    return failure("cannot-bend", message, "use a built-in type, or keep the pitch still")
