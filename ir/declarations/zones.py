"""What a sound bank plays for one note, in terms that belong to no file format.

A zone is a stretch of a sample at some speed, through a filter. Sweeps and LFOs move its pitch, its
cutoff and its volume. Its level follows `Stages`, which is apart from the zone so that notes of any
length can share one zone's sound. Curves count frames from the start of the note.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from attrs import frozen

from itmoc.ir.curve import Movable, extremes, magnitude
from itmoc.ir.declarations.base import Declaration, Fault, declare, seconds_key
from itmoc.ir.declarations.pitch import Motion
from itmoc.ir.piecewise import Convex, Decay, Line, Piecewise, Segment
from itmoc.ir.sample import Sample

FALL = 96 / 20 * math.log(10)
"""The depth of a full decay or release, which is 96 dB, as a natural logarithm."""
STEP = 64
"""The frames for which a zone's pitch and cutoff hold still."""
SLOWEST, FASTEST = -14400, 9600
"""The bounds on a sample's playback speed, in cents. At 0 it advances one frame each frame."""
LOWEST_CUTOFF, HIGHEST_CUTOFF = 1500, 13500
LOOP_MODES = ("none", "always", "held")
FILTER_KINDS = ("low", "high", "band", "notch")
_LONGEST, _WIDEST = 1e4, 1e6
_INSTANT, _SILENT = 1e-3, 1e-12
"""A stage shorter than `_INSTANT` frames is skipped, and a level under `_SILENT` is silence."""
_seconds = partial(seconds_key, default=0.0, at_most=_LONGEST)


def _cents(help: str) -> Any:
    return declare(
        help, default=0.0, unit="cents", at_least=-_WIDEST, at_most=_WIDEST, moves="straight"
    )


def _frame(help: str) -> Any:
    return declare(help, default=0, unit="frames", at_least=0)


@frozen
class Stages(Declaration):
    """A bank's DAHDSR envelope, from 0 to 1: delay, attack, hold, decay, sustain and release."""

    delay: float = _seconds("Time before it rises", at_least=-_LONGEST)
    start: float = declare("Its level until then", default=0.0, at_least=0, at_most=1)
    attack: float = _seconds("Time to rise to 1")
    hold: float = _seconds("Time for which it stays there")
    decay: float = _seconds("Time in which it would then fall all the way")
    sustain: float = declare("The level at which it stops", default=1.0, at_least=0, at_most=1)
    release: float = _seconds("Time to fall all the way, once the key is up")
    cut: float = _seconds("The same, once another note has cut it off")
    curve: str = declare(
        "A `decibels` one rises straight; a `straight` one rises along a convex curve",
        default="decibels",
        choices=("decibels", "straight"),
    )

    def held(self, rate: int) -> Piecewise:
        """Gives the envelope's level on each frame of a note whose key stays down."""
        rises, attack, height = self.delay * rate, self.attack * rate, 1 - self.start
        decays, decay = rises + attack + self.hold * rate, self.decay * rate
        segments: list[Segment] = []
        if attack > _INSTANT and self.curve == "straight":
            knee = attack * math.exp(-FALL / 2)
            segments.append(Convex(rises + knee, self.start, height * 2 / FALL, knee))
        elif attack > _INSTANT:
            segments.append(Line(rises, self.start, height / attack))
        levels = Piecewise(self.start, [*segments, Line(rises + attack, 1)])
        return self.falling(levels, decays, decay, self.sustain) if self.sustain < 1 else levels

    def falling(
        self, levels: Piecewise, start: float, frames: float, floor: float = 0
    ) -> Piecewise:
        """Continues an envelope with a fall to `floor` from `start`. A full fall takes `frames`."""
        level = levels.level_at(start)
        if frames <= _INSTANT or level <= floor:
            return levels.then(Line(start, floor))
        if self.curve == "straight":
            fall, share = Line(start, level, -1 / frames), level - floor
            return levels.then(fall, Line(start + share * frames, floor))
        share = max(math.log(level / max(floor, _SILENT)), 0) / FALL
        return levels.then(Decay(start, level, FALL / frames), Line(start + share * frames, floor))


@frozen
class Sweep(Declaration):
    """A modulation envelope, which moves a zone's pitch and cutoff."""

    stages: Stages = declare("Its shape", kind="part", holds=Stages)
    to_pitch: Movable = _cents("What it adds to the pitch at its peak")
    to_cutoff: Movable = _cents("What it adds to the cutoff")


@frozen
class Lfo(Declaration):
    """A low-frequency oscillator from -1 to 1, which starts from 0 and rising."""

    wave: str = declare("Its shape", default="triangle", choices=("triangle", "parabola"))
    freq: Movable = declare(
        "Its rate", default=0.0, unit="Hz", at_least=-1000, at_most=1000, moves="straight"
    )
    delay: float = _seconds("Time before it starts", at_least=-_LONGEST)
    fade: float = _seconds("Time that it then takes to grow")
    to_pitch: Movable = _cents("What it adds to the pitch at its peak")
    to_cutoff: Movable = _cents("What it adds to the cutoff")
    to_volume: Movable = declare(
        "What it adds to the level",
        default=0.0,
        unit="dB",
        at_least=-96,
        at_most=96,
        moves="straight",
    )


@frozen
class ZoneFilter(Declaration):
    """A zone's filter: one pole, or one to three two-pole sections in a row."""

    kind: str = declare("What it lets pass", default="low", choices=FILTER_KINDS)
    poles: int = declare("1, 2, 4 or 6", default=2, at_least=1, at_most=6)
    cutoff: Movable = _cents("As a pitch, where 6900 is 440 Hz")
    q: Movable = declare(
        "The resonance of each pair", default=1.0, at_least=0.6, at_most=1e5, moves="straight"
    )
    ring: float = _seconds("If not 0, it comes after the envelope, and rings on for this long")

    def faults(self, rate: int) -> Iterator[Fault]:
        if self.poles % 2 and (self.poles > 1 or self.kind not in ("low", "high")):
            yield Fault("poles", "`poles` must be even, or 1 for a low-pass or a high-pass")


@frozen
class Zone(Declaration):
    """A stretch of a sample, as one note plays it."""

    sample: Sample = declare("The recording", kind="sample")
    first: int = _frame("Where it starts")
    stop: int = _frame("The frame after its last")
    loop: str = declare("`held` loops until the key is up", default="none", choices=LOOP_MODES)
    loop_first: int = _frame("Where the loop starts")
    loop_stop: int = _frame("The frame after the loop's last")
    pitch: Movable = _cents("How much higher than it was recorded")
    motion: Motion | None = declare(
        "The instrument's own movement of pitch", default=None, kind="part", holds=Motion
    )
    filter: ZoneFilter | None = declare("Its filter", default=None, kind="part", holds=ZoneFilter)
    sweeps: tuple[Sweep, ...] = declare("Its envelopes", default=(), kind="parts", holds=Sweep)
    lfos: tuple[Lfo, ...] = declare("Its LFOs", default=(), kind="parts", holds=Lfo)

    @property
    def ring(self) -> float:
        return self.filter.ring if self.filter else 0.0

    def frames_for(self, sample_frames: int, rate: int) -> int:
        """Gives the most frames of output that playing so many frames of the sample can take."""
        return math.ceil(sample_frames / self.slowest(rate))

    def slowest(self, rate: int) -> float:
        """Gives the fewest frames of the sample that one frame of output can advance by."""
        lowest = extremes(self.pitch)[0] + (100 * self.motion.span()[0] if self.motion else 0)
        lowest += sum(min(extremes(sweep.to_pitch)[0], 0) for sweep in self.sweeps)
        lowest -= sum(magnitude(lfo.to_pitch) for lfo in self.lfos)
        cents = min(max(lowest + 1200 * math.log2(self.sample.rate / rate), SLOWEST), FASTEST)
        return math.exp2(cents / 1200)

    def faults(self, rate: int) -> Iterator[Fault]:
        if not self.first <= self.stop <= len(self.sample):
            yield Fault("stop", "`first` and `stop` must be in order, within the sample")
        if self.loop != "none" and not self.loop_first < self.loop_stop <= len(self.sample):
            yield Fault("loop_stop", "the loop must hold a frame, within the sample")


@frozen
class Fader(Declaration):
    """The left and right gains of a voice, where they move during its note."""

    left: Movable = declare("On the left", at_least=-1e6, at_most=1e6, moves="straight")
    right: Movable = declare("On the right", at_least=-1e6, at_most=1e6, moves="straight")
