"""The declarations that name another part of the mix: a send to a bus, and ducking."""

from attrs import frozen

from itmoc.ir.curve import Movable
from itmoc.ir.declarations.base import Declaration, declare, seconds_key
from itmoc.ir.declarations.effects import Effect


@frozen
class Send(Declaration):
    """Sends a copy of the sound to a bus, after `volume` and `pan`."""

    gain: Movable = declare(
        "Factor on the copy", default=1.0, at_least=0, at_most=1000, factor=True, moves="straight"
    )


@frozen
class Duck(Effect):
    """Turns the sound down for each note of another instrument.

    A graph never holds this effect, because lowering turns it into a `gain` with a curve.
    """

    by: str = declare("An instrument, or one drum of it as in `drums.kick`", kind="text")
    depth: float = declare("How far the gain falls", default=0.7, at_least=0, at_most=1)
    attack: float = seconds_key("Time to fall, before each note", default=0.005, at_most=60)
    release: float = seconds_key("Time to rise again", default=0.2, at_most=60)

    @property
    def trigger(self) -> tuple[str, str]:
        """The instrument that `by` names, and its drum, which is empty for all of its notes."""
        instrument, _, drum = self.by.partition(".")
        return instrument, drum.lower()
