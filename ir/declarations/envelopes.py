"""The envelopes: how a note's level moves over its length."""

from functools import partial

from attrs import frozen

from itmoc.ir.declarations.base import Declaration, declare, name_of, seconds_key
from itmoc.ir.units import frame

RELEASE_MODES = ("inside", "after")
_time = partial(seconds_key, default=0.0, at_most=1e9)
_level = partial(declare, at_least=0, at_most=1000, factor=True)


class Envelope(Declaration):
    """The base class of the envelopes that a score can name."""

    def overhang(self, rate: int) -> int:
        """Gives the frames by which a voice outlasts its note."""
        return 0


@frozen
class AR(Envelope):
    """Fades in, holds at full level, and fades out."""

    attack: float = _time("Time to fade in")
    release: float = _time("Time to fade out")
    release_mode: str | None = declare(
        "Whether the release lies inside the note or after it", default=None, choices=RELEASE_MODES
    )

    def overhang(self, rate: int) -> int:
        return frame(self.release, rate) if self.release_mode == "after" else 0


@frozen
class ADSR(AR):
    """Rises to a peak, falls to a level that it holds, and fades out."""

    decay: float = _time("Time from the peak to the held level")
    sustain: float = _level("The held level", default=0.5)
    peak: float = _level("The level after the attack", default=1.0)


@frozen
class AD(Envelope):
    """Rises to a peak, then falls to silence at the note's end."""

    attack: float = _time("Time to fade in")
    peak: float = _level("The level after the attack", default=1.0)


ENVELOPES: dict[str, type[Envelope]] = {name_of(kind): kind for kind in (AR, ADSR, AD)}
