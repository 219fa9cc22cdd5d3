"""A shape: a parameter's value over the time of one note, as an envelope or an LFO gives it."""

import math
from typing import Literal, NamedTuple, TypeAlias

from attrs import evolve, frozen

from itmoc.ir.curve import Curve

Approach: TypeAlias = Literal["jump", "linear", "exponential"]
APPROACHES = ("jump", "linear", "exponential")
USUAL_SECONDS = 1 / 60
"""The time of a step that is written with none: one frame of a games console."""
QUIETEST = 10 ** (-96 / 20)
"""The lowest value that an exponential ramp starts from."""


class Step(NamedTuple):
    """One step of a shape. It jumps to `value` and holds it, or ramps there, over `seconds`."""

    value: float
    seconds: float
    approach: Approach = "jump"


@frozen(cache_hash=True)
class Shape:
    """A sequence of steps from the start of a note. The last value stays, unless steps repeat."""

    steps: tuple[Step, ...]
    repeat: int | None = None
    """The position of the first step that repeats for ever, if any does."""

    @property
    def values(self) -> list[float]:
        return [step.value for step in self.steps]

    @property
    def well_formed(self) -> bool:
        steps, repeat = self.steps, self.repeat
        if not steps or steps[0].approach != "jump":
            return False
        if not all(0 <= step.seconds < math.inf for step in steps):
            return False
        if any(step.approach == "exponential" and step.value <= 0 for step in steps):
            return False
        return repeat is None or (repeat >= 0 and any(step.seconds for step in steps[repeat:]))

    def follower(self, position: int) -> Step | None:
        """Gives the step that plays after the one at a position, or None if that is the end."""
        after = position + 1 if position + 1 < len(self.steps) else self.repeat
        return None if after is None else self.steps[after]

    def usual_seconds(self, position: int) -> float:
        """Gives the time of a step that is written with none. A jump before a ramp takes none."""
        follower = self.follower(position)
        starts_a_ramp = follower and follower.approach != "jump"
        return 0.0 if self.steps[position].approach == "jump" and starts_a_ramp else USUAL_SECONDS

    def faster(self, factor: float) -> "Shape":
        steps = (step._replace(seconds=step.seconds / factor) for step in self.steps)
        return evolve(self, steps=tuple(steps))


Shaped: TypeAlias = float | Shape
"""The value of a parameter that may be a shape."""


def bounds(value: float | Shape | Curve) -> tuple[float, float]:
    """Gives the lowest and the highest value that a parameter reaches."""
    if isinstance(value, Shape | Curve):
        return float(min(value.values)), float(max(value.values))
    return value, value
