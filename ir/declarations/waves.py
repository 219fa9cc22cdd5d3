"""The instrument types: what a note sounds like before its envelope."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from attrs import frozen

from itmoc.ir.curve import Floats
from itmoc.ir.declarations.base import Declaration, Fault, declare, seconds_key, switch_key
from itmoc.ir.declarations.timbre import touch_key, track_key
from itmoc.ir.sample import Sample
from itmoc.ir.shape import Shaped
from itmoc.ir.units import HIGHEST_HZ, LOWEST_HZ
from itmoc.support.wording import plural

MOST_PARTIALS = 128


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
    """A type that stands for a whole instrument, with its own envelopes. Lowering replaces it."""


@frozen
class Sine(Bendable):
    """A pure tone."""


@frozen
class Square(Bendable):
    """A pulse wave: +1, then -1."""

    duty: Shaped = declare(
        "Share of the period spent at +1",
        default=50.0,
        unit="%",
        at_least=0,
        at_most=100,
        moves="straight",
        shaped=True,
    )
    dc: str = switch_key("Whether the pulse keeps its mean", default="yes", since=3)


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
class FM(Bendable):
    """Frequency modulation of one sine by another: electric pianos, bells and brass."""

    ratio: float = declare(
        "The modulator's frequency over the note's", default=1.0, at_least=0, at_most=1000
    )
    index: Shaped = declare(
        "The depth of the modulation; more is brighter",
        default=2.0,
        at_least=0,
        at_most=1000,
        moves="straight",
        shaped=True,
    )
    feedback: float = declare(
        "How much the modulator modulates itself", default=0.0, at_least=0, at_most=1
    )
    track: float = track_key("index")
    touch: float = touch_key("index")


@frozen
class Partials(Bendable):
    """A sum of sines that may each die away: organs, bells, mallets and strings."""

    levels: tuple[float, ...] = declare(
        "Each partial's level",
        default=(1.0,),
        kind="numbers",
        at_least=-1000,
        at_most=1000,
        factor=True,
    )
    ratios: tuple[float, ...] | None = declare(
        "Each partial's frequency over the note's; without it, 1, 2, 3 and so on",
        default=None,
        kind="numbers",
        at_least=0.001,
        at_most=1000,
    )
    slope: float | None = declare(
        "Adds harmonics above the last partial, whose levels change at this rate",
        default=None,
        unit="dB an octave",
        at_least=-200,
        at_most=12,
    )
    stiffness: float = declare(
        "Sharpens the upper partials, as in a piano's string", default=0.0, at_least=0, at_most=100
    )
    ring: float | None = seconds_key(
        "Time for a partial of ratio 1 to fall 60 dB", default=None, at_least=1e-6, at_most=1e9
    )
    fade: float = declare(
        "How much sooner upper partials die: at 1, twice each octave",
        default=1.0,
        at_least=-4,
        at_most=10,
    )

    @property
    def count(self) -> int:
        """The number of partials, with those that `slope` adds."""
        return len(self.levels) if self.slope is None else MOST_PARTIALS

    def listed(self) -> tuple[Floats, Floats]:
        """Gives the ratios and the levels of all the partials."""
        return _extended(self.ratios, self.levels, self.slope or 0, self.count)

    def extent(self, frequency: float, rate: int) -> int | None:
        """Gives the frames after which every partial has fallen 150 dB, if they decay."""
        if not self.ring:
            return None
        slowest = float((self.listed()[0] ** self.fade).min())
        return math.ceil(2.5 * self.ring / slowest * rate)

    def faults(self, rate: int) -> Iterator[Fault]:
        levels = plural(len(self.levels), "level")
        if len(self.levels) > MOST_PARTIALS:
            yield Fault("levels", f"there are {levels}, and at most {MOST_PARTIALS} partials")
        elif self.ratios and len(self.ratios) != len(self.levels):
            message = f"`partials` has {plural(len(self.ratios), 'ratio')} but {levels}"
            yield Fault("ratios", message, "give `levels` one number for each of `ratios`")


@lru_cache(256)  # The notes of one instrument have waves that differ only in `ring`.
def _extended(
    given: tuple[float, ...] | None, levels: tuple[float, ...], slope: float, count: int
) -> tuple[Floats, Floats]:
    """Adds harmonics to some partials until there are `count`. The arrays must not be changed."""
    ratios = given or range(1, len(levels) + 1)
    added = int(ratios[-1]) + 1.0 + np.arange(count - len(ratios))
    falls = 10 ** (slope * np.log2(added / ratios[-1]) / 20)
    return np.append(ratios, added), np.append(levels, levels[-1] * falls)


@frozen
class ChipNoise(Bendable):
    """The noise of the NES, which gets brighter with the pitch."""

    mode: str = declare(
        "`long` hisses, and `short` buzzes in tune", default="long", choices=("long", "short")
    )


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
    offset: float = seconds_key(
        "The time in the file at which each note starts", default=0.0, at_most=1e9, since=3
    )
    reverse: str = switch_key("Whether it plays backwards", default="no", since=3)
    beats: float | None = declare(
        "Sets the speed so that the file lasts this many beats at `root`",
        default=None,
        at_least=0.001,
        at_most=1e6,
        since=3,
    )
    slices: int | None = declare(
        "Cuts the file into equal parts, one for each key from `root` up",
        default=None,
        at_least=1,
        at_most=128,
        since=3,
    )

    def speed(self, frequency: float, rate: int) -> float:
        """Gives the frames of the sample that pass in each frame of the output."""
        return (frequency / self.root) * (self.sample.rate / rate)

    def extent(self, frequency: float, rate: int) -> int | None:
        return None if self.loop else math.ceil(len(self.sample) / self.speed(frequency, rate))

    def faults(self, rate: int) -> Iterator[Fault]:
        frames = len(self.sample) // (self.slices or 1)
        if not frames:
            yield Fault("slices", f"the sample has only {plural(len(self.sample), 'frame')}")
        elif self.offset * self.sample.rate >= frames:
            what = "each slice" if self.slices else "the sample"
            hint = f"it is in seconds, and {what} lasts {frames / self.sample.rate:.4g} s"
            yield Fault("offset", f"`offset` is past the end of {what}", hint)
        if self.loop and self.slices:
            yield Fault("loop", "a sampler with `slices` cannot loop", "remove one of the two")
        elif self.loop:
            yield from self._loop_faults(*self.loop)

    def _loop_faults(self, first: int, last: int) -> Iterator[Fault]:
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
