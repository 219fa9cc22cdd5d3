"""The instrument types: what a note sounds like before its envelope."""

import math
from collections.abc import Iterator

from attrs import frozen

from itmoc.ir.declarations.base import Declaration, Fault, declare
from itmoc.ir.sample import Sample
from itmoc.ir.units import HIGHEST_HZ, LOWEST_HZ


class Wave(Declaration):
    """The base class of instrument types. Every note of one pitch starts with the same frames."""

    @property
    def pitched(self) -> bool:
        """Whether the sound depends on the note's pitch."""
        return True

    def extent(self, frequency: float, rate: int) -> int | None:
        """Gives the frames after which a note of that frequency is silent, if it ever is."""
        return None


class Bendable(Wave):
    """A wave whose kernel can follow a pitch that moves within a note."""


class Preset(Wave):
    """A type that stands for whole instruments, with their own envelopes. No graph holds one."""


@frozen
class Sine(Bendable):
    """A pure tone."""


@frozen
class Square(Bendable):
    """A pulse wave: +1, then -1."""

    duty: float = declare(
        "Share of the period spent at +1", default=50.0, unit="%", at_least=0, at_most=100
    )


@frozen
class Triangle(Bendable):
    """Straight lines between +1 and -1, starting from 0 and rising."""

    midway: float = declare("Share of the period spent rising", default=0.5, at_least=0, at_most=1)


@frozen
class Saw(Bendable):
    """A ramp from -1 to +1, starting from 0."""


@frozen
class Noise(Wave):
    """White noise, whatever the pitch. Each note starts it afresh."""

    seed: int = declare("Picks the noise", default=0, at_least=0, at_most=2**32 - 1)

    @property
    def pitched(self) -> bool:
        return False


@frozen
class Sampler(Bendable):
    """Plays an audio file, faster or slower to reach each pitch."""

    sample: Sample = declare("The file to play", kind="sample")
    root: float = declare(
        "The pitch of the recording", kind="pitch", at_least=LOWEST_HZ, at_most=HIGHEST_HZ
    )
    loop: tuple[int, int] | None = declare(
        "First and last frame of the part that repeats", default=None, unit="frames", kind="range"
    )

    def speed(self, frequency: float, rate: int) -> float:
        """Gives the frames of the sample that pass in each frame of the output."""
        return (frequency / self.root) * (self.sample.rate / rate)

    def extent(self, frequency: float, rate: int) -> int | None:
        return None if self.loop else math.ceil(len(self.sample) / self.speed(frequency, rate))

    def faults(self, rate: int) -> Iterator[Fault]:
        if not self.loop:
            return
        first, last = self.loop
        count = len(self.sample)
        hint = f"the sample's frames are 0 to {count - 1}"
        if first > last:
            yield Fault("loop", "the loop ends before it starts", f"write `{last},{first}`")
        elif last > count or first >= count:
            message = f"the loop ends at frame {last}, outside its sample"
            yield Fault("loop", message, hint, "loop-outside-sample")
        elif last == count:
            message = f"the loop ends one past the last frame, so frame {count - 1} is used"
            yield Fault("loop", message, hint, "loop-end", "warning")
