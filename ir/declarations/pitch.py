"""How pitch moves within a note. Each part adds semitones, and SPEC.md has their formulas."""

from typing import Any

from attrs import frozen

from itmoc.ir.curve import Curve, Movable, extremes
from itmoc.ir.declarations.base import Declaration, declare, seconds_key
from itmoc.ir.shape import Shaped, bounds

FURTHEST = 132
"""The most semitones that a key can move a pitch by: the whole range of eleven octaves."""


def _semitones(help: str, **options: Any) -> Any:
    ranges: dict[str, Any] = {"at_least": -FURTHEST, "at_most": FURTHEST} | options
    return declare(help, default=0.0, unit="semitones", **ranges)


@frozen
class Pitch(Declaration):
    """The keys of an instrument that move its notes' pitch."""

    bend: Movable = _semitones("Moves every note up or down", moves="straight")
    pitch_from: float = _semitones("How far from its pitch a note starts")
    pitch_time: float = seconds_key(
        "Time to get there from `pitch_from`", default=0.05, at_most=1e9
    )
    vibrato: Movable = _semitones("How far the pitch swings each way", at_least=0, moves="straight")
    vibrato_rate: float = declare(
        "How fast it swings", default=6.0, unit="Hz", at_least=0, at_most=1e6
    )
    vibrato_delay: float = seconds_key("Time before it starts to swing", default=0.0, at_most=1e9)

    @property
    def moves_by_itself(self) -> bool:
        """Whether every note's pitch moves, with no slide or change to move it."""
        return bool(self.vibrato or (self.pitch_from and self.pitch_time))

    def over(self, patch: "Pitch") -> "Pitch":
        """Lays a `gm` instrument's keys over its patch's. Bends add up, and other keys replace."""
        onset = self if self.pitch_from else patch
        swing = self if self.vibrato else patch
        assert not isinstance(patch.bend, Curve)
        return Pitch(
            bend=self.bend + patch.bend,
            pitch_from=onset.pitch_from,
            pitch_time=onset.pitch_time,
            vibrato=swing.vibrato,
            vibrato_rate=swing.vibrato_rate,
            vibrato_delay=swing.vibrato_delay,
        )


@frozen
class Motion(Pitch):
    """How one source's pitch moves. Its curves count frames from the start of the note."""

    slide: Movable = _semitones(
        "The note's own slide", at_least=-2 * FURTHEST, at_most=2 * FURTHEST, moves="straight"
    )
    shift: Shaped = _semitones("The layer's shape", shaped=True, since=3)

    def span(self) -> tuple[float, float]:
        """Gives bounds on the lowest and the highest semitones that the motion adds."""
        swing = extremes(self.vibrato)[1]
        moving = map(bounds, (self.bend, self.slide, self.shift))
        parts = *moving, (0, self.pitch_from), (-swing, swing)
        return sum(map(min, parts)), sum(map(max, parts))
