"""What a layer does to its wave: level, tuning, unison copies and filters."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

from attrs import frozen

from itmoc.ir.declarations.base import Declaration, Fault, declare, name_of
from itmoc.ir.declarations.pitch import FURTHEST
from itmoc.ir.shape import Shaped, bounds
from itmoc.ir.units import HIGHEST_HZ, LOWEST_HZ

USUAL_Q = 0.7071
_MOST_RESONANCE = 1e12
"""The largest gain that a voice's filters may have together, which leaves float32 some room."""


def _power(help: str) -> Any:
    return declare(help, default=0.0, at_least=-4, at_most=4)


def track_key(scaled: str) -> Any:
    return _power(f"How closely `{scaled}` follows the pitch: at 1, it doubles each octave from C4")


def touch_key(scaled: str) -> Any:
    return _power(f"How closely `{scaled}` follows the velocity: at 1, in proportion")


@frozen
class VoiceFilter(Declaration):
    """The base class of the filters that each note has its own copy of."""

    response: ClassVar[str]
    """The output of the state-variable filter that is heard."""
    cutoff: Shaped = declare(
        "The corner or centre frequency",
        unit="Hz",
        at_least=1,
        at_most=HIGHEST_HZ,
        moves="octaves",
        shaped=True,
    )
    q: Shaped = declare(
        "Resonance", default=USUAL_Q, at_least=0.1, at_most=100, moves="straight", shaped=True
    )
    poles: int = declare("2, or 4 for twice the slope", default=2, at_least=2, at_most=4)
    track: float = track_key("cutoff")
    touch: float = touch_key("cutoff")

    def faults(self, rate: int) -> Iterator[Fault]:
        if self.poles == 3:
            yield Fault("poles", "`poles` must be 2 or 4", "2 is 12 dB an octave, and 4 is 24")


@frozen
class Lowpass(VoiceFilter):
    """Dulls each note: falls 12 dB an octave above the cutoff."""

    response = "low"


@frozen
class Highpass(VoiceFilter):
    """Thins each note: falls 12 dB an octave below the cutoff."""

    response = "high"


@frozen
class Bandpass(VoiceFilter):
    """Keeps a band around the cutoff, which narrows as `q` rises."""

    response = "band"


@frozen
class Notch(VoiceFilter):
    """Removes a band around the cutoff, which narrows as `q` rises."""

    response = "notch"


FILTERS: dict[str, type[VoiceFilter]] = {
    name_of(kind): kind for kind in (Lowpass, Highpass, Bandpass, Notch)
}


def resonance_faults(filters: Sequence[VoiceFilter]) -> Iterator[Fault]:
    """Yields a fault if the peaks of filters in series could together overflow."""
    if math.prod(max(bounds(each.q)[1], 1) for each in filters) > _MOST_RESONANCE:
        message = "these filters together could make a note over 240 dB louder"
        yield Fault("q", message, "use fewer filters, or a lower `q`")


@frozen
class Blend(Declaration):
    """The keys for level, unison and quality, which `LayerKeys` and `Timbre` have in common."""

    level: Shaped = declare(
        "A factor on the voice", default=1.0, at_least=0, at_most=1000, factor=True, shaped=True
    )
    unison: int = declare("How many detuned copies play", default=1, at_least=1, at_most=16)
    detune: float = declare(
        "How far the outer copies are from the pitch",
        default=0.1,
        unit="semitones",
        at_least=0,
        at_most=FURTHEST,
    )
    width: float = declare(
        "How far the outer copies are panned; makes the piece stereo",
        default=0.0,
        at_least=0,
        at_most=1,
    )
    quality: str | None = declare(
        "`high` removes this layer's aliases", default=None, choices=("high",)
    )


def _pitch(help: str) -> Any:
    return declare(help, default=None, kind="pitch", at_least=LOWEST_HZ, at_most=HIGHEST_HZ)


@frozen
class LayerKeys(Blend):
    """The keys of every layer, besides those of its type and its envelope."""

    shift: Shaped = declare(
        "Moves this layer up or down",
        default=0.0,
        unit="semitones",
        at_least=-FURTHEST,
        at_most=FURTHEST,
        shaped=True,
    )
    lowest: float | None = _pitch("The lowest note that this layer plays")
    highest: float | None = _pitch("The highest note that this layer plays")
    pace: float = _power("How much sooner high notes run their shapes: at 1, twice each octave")

    def faults(self, rate: int) -> Iterator[Fault]:
        if self.lowest and self.highest and self.lowest > self.highest:
            yield Fault("highest", "`highest` is below `lowest`, so no note is played", "swap them")


@frozen
class Timbre(Blend):
    """The stages that follow a source's wave: unison copies, then filters, then the level."""

    side: str | None = declare(
        "The channel whose share of each copy is taken", default=None, choices=("left", "right")
    )
    filters: tuple[VoiceFilter, ...] = declare(
        "The filters, in order", default=(), kind="parts", holds=VoiceFilter
    )

    def copies(self) -> Iterator[tuple[float, float, float]]:
        """Yields each unison copy's semitones, starting phase in cycles, and gain."""
        n = self.unison
        for k in range(n):
            place = 2 * k / (n - 1) - 1 if n > 1 else 0
            pan = place * self.width * (1 if self.side == "right" else -1)
            share = math.sin((1 + pan) * math.pi / 4) if self.side else 1
            yield place * self.detune, k * (k + n % 2) / (2 * n), share / math.sqrt(n)

    def faults(self, rate: int) -> Iterator[Fault]:
        return resonance_faults(self.filters)
