"""The envelopes: how a note's level moves over its length."""

from attrs import frozen

from itmoc.ir.declarations.base import Declaration, declare, name_of
from itmoc.ir.units import frame

RELEASE_MODES = ("inside", "after")
_LONGEST = 1e9


class Envelope(Declaration):
    """The base class of the envelopes that a score can name."""

    __slots__ = ()

    def overhang(self, rate: int) -> int:
        """Gives the frames by which a voice outlasts its note."""
        return 0


@frozen
class AR(Envelope):
    """Fades in, holds at full level, and fades out."""

    attack: float = declare("Time to fade in", default=0.0, unit="s", at_least=0, at_most=_LONGEST)
    release: float = declare(
        "Time to fade out", default=0.0, unit="s", at_least=0, at_most=_LONGEST
    )
    release_mode: str | None = declare(
        "Whether the release lies inside the note or after it", default=None, choices=RELEASE_MODES
    )

    def overhang(self, rate: int) -> int:
        return frame(self.release, rate) if self.release_mode == "after" else 0


@frozen
class ADSR(AR):
    """Rises to a peak, falls to a level that it holds, and fades out."""

    decay: float = declare(
        "Time from the peak to the held level", default=0.0, unit="s", at_least=0, at_most=_LONGEST
    )
    sustain: float = declare("The held level", default=0.5, at_least=0, at_most=1000, factor=True)
    peak: float = declare(
        "The level after the attack", default=1.0, at_least=0, at_most=1000, factor=True
    )


@frozen
class AD(Envelope):
    """Rises to a peak, then falls to silence at the note's end."""

    attack: float = declare("Time to fade in", default=0.0, unit="s", at_least=0, at_most=_LONGEST)
    peak: float = declare(
        "The level after the attack", default=1.0, at_least=0, at_most=1000, factor=True
    )


ENVELOPES: dict[str, type[Envelope]] = {name_of(kind): kind for kind in (AR, ADSR, AD)}
