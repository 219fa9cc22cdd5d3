"""The effects: what happens to the sum of an instrument's voices, or to the whole mix."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, ClassVar

from attrs import frozen

from itmoc.ir.curve import Movable, extremes
from itmoc.ir.declarations.base import Declaration, Fault, declare, seconds_key
from itmoc.ir.sample import Sample
from itmoc.ir.units import HIGHEST_RATE, LOWEST_RATE, exact, frame
from itmoc.support.hints import advise, option
from itmoc.support.limits import Limits, enforce


class Effect(Declaration):
    """The base class of effects. Its defaults assume nothing about what an effect does."""

    linear: ClassVar[bool] = False
    """Whether scaling the input only scales the output, so that a gain may move across it."""
    linked: ClassVar[bool] = False
    """Whether the kernel takes all the channels at once, shaped `(channels, frames)`."""

    @property
    def has_clock(self) -> bool:
        """Whether the effect depends on the time, as an LFO does, apart from any curves."""
        return True

    @property
    def is_stereo(self) -> bool:
        """Whether the effect needs two channels. A mono input is panned to the centre first."""
        return False

    def lookahead(self, rate: int) -> int:
        """Gives the frames of input past the end of each block that the kernel also needs."""
        return 0

    def tail(self, rate: int) -> int:
        """Gives the frames for which the effect rings on after its input stops."""
        return 0

    def memory(self, rate: int) -> int | None:
        """Gives the frames of silent input after which the effect's output is silent too.

        None means that this is unknown, so the effect keeps running while its input is silent.
        """
        return self.tail(rate) if self.linear else None

    def enforce(self, limits: Limits, rate: int) -> None:
        enforce(limits, "effect_seconds", self.tail(rate) / rate, "this effect rings for {} s")


def _mix(default: float) -> Any:
    return declare(
        "Share of the wet signal", default=default, at_least=0, at_most=1, moves="straight"
    )


def _stretch_faults(start: float, stop: float | None) -> Iterator[Fault]:
    if stop is not None and stop < start:
        yield Fault("stop", "`stop` is before `start`", "both count seconds from the very start")


@frozen
class Gain(Effect):
    """Changes the volume."""

    linear, linked = True, True
    gain: Movable = declare(
        "Factor on the signal", at_least=-1000, at_most=1000, factor=True, moves="straight"
    )


@frozen
class Echo(Effect):
    """Repeats the sound, later and quieter."""

    linear = True
    delay: float = seconds_key("Time between repeats")
    decay: float = declare(
        "Factor from each repeat to the next", at_least=-10, at_most=10, factor=True
    )
    repeats: int = declare("How many repeats", default=1, at_least=1)
    start: float = seconds_key("When the input starts to feed it", default=0.0)
    stop: float | None = seconds_key("When the input stops feeding it", default=None)

    @property
    def has_clock(self) -> bool:
        return self.start > 0 or self.stop is not None

    def lateness(self, repeat: int, rate: int) -> int:
        return frame(repeat * exact(self.delay), rate)

    def tail(self, rate: int) -> int:
        return self.lateness(self.repeats, rate)

    def faults(self, rate: int) -> Iterator[Fault]:
        yield from _stretch_faults(self.start, self.stop)
        if abs(self.decay) > 1 and self.repeats * math.log10(abs(self.decay)) > 6:
            yield Fault("decay", "the repeats grow over a million times louder", "use at most 1")

    def enforce(self, limits: Limits, rate: int) -> None:
        enforce(limits, "echo_repeats", self.repeats, "this echo has {} repeats")
        super().enforce(limits, rate)


@frozen
class Tremolo(Effect):
    """Varies the volume along a sine wave."""

    linear = True
    freq: float = declare("Modulation rate", unit="Hz", at_least=0, at_most=1e6)
    depth: Movable = declare("How far the volume dips", at_least=0, at_most=1, moves="straight")


@frozen
class Delay(Effect):
    """Plays the signal later."""

    linear = True
    time: float = seconds_key("How much later")

    def tail(self, rate: int) -> int:
        return frame(self.time, rate)


@frozen
class Overdrive(Effect):
    """Distorts by cutting off the peaks."""

    threshold: float = declare("The level at which it cuts", at_least=0, at_most=1000, factor=True)
    drive: Movable = declare(
        "Gain before the cut", default=1.0, at_least=0, at_most=1000, factor=True, moves="straight"
    )

    def memory(self, rate: int) -> int:
        return 0


@frozen
class Saturate(Effect):
    """Distorts smoothly, by rounding off the peaks."""

    has_clock = False
    drive: Movable = declare(
        "Gain before the curve",
        default=4.0,
        at_least=0,
        at_most=1000,
        factor=True,
        moves="straight",
    )
    mix: Movable = _mix(1.0)

    def lookahead(self, rate: int) -> int:
        return 96  # The two oversampling filters delay the sound by this much.

    def memory(self, rate: int) -> int:
        return self.lookahead(rate)


@frozen
class Crush(Effect):
    """Lowers the bit depth and the sample rate, as an old sampler does."""

    bits: int = declare("The bit depth", default=8, at_least=1, at_most=24)
    rate: float | None = declare(
        "How often it takes a new value", default=None, unit="Hz", at_least=1, at_most=1e6
    )

    @property
    def has_clock(self) -> bool:
        return self.rate is not None

    def memory(self, rate: int) -> int:
        return 0 if self.rate is None else math.ceil(rate / self.rate)


def _nyquist_faults(key: str, frequency: float, rate: int) -> Iterator[Fault]:
    if frequency >= rate / 2:
        message = f"`{key}` must be below half the sample rate, {rate / 2:g} Hz"
        yield Fault(key, message, advise("lower it, or raise {}", option("rate")))


@lru_cache(4096)
def _ring_time(cutoff: float, q: float) -> int:
    """Gives the frames in which a filter falls 60 dB. `cutoff` is a fraction of the rate.

    The poles of `s^2 + s / q + 1` are `s = -d ± sqrt(d^2 - 1)`, with `d = 1 / 2q`. The bilinear
    transform takes each to `z = (1 + g s) / (1 - g s)`, which shrinks by `|z|` in a frame.
    """
    damping, g = 1 / (2 * q), math.tan(math.pi * cutoff)
    root = complex(damping**2 - 1) ** 0.5
    poles = (g * (-damping + root), g * (-damping - root))
    radius = max(abs((1 + pole) / (1 - pole)) for pole in poles)
    return max(2, math.ceil(math.log(1e-3) / math.log(min(max(radius, 1e-3), 1 - 1e-12))))


@frozen
class Filter(Effect):
    """The base class of the two-pole filter effects."""

    linear, has_clock = True, False
    cutoff: Movable = declare(
        "The corner frequency, below half the rate", unit="Hz", at_least=1, moves="octaves"
    )
    q: Movable = declare("Resonance", default=0.7071, at_least=0.1, at_most=100, moves="straight")

    def tail(self, rate: int) -> int:
        """Gives the frames in which the filter falls 60 dB, at the slowest of its settings."""
        corners = {(cutoff, q) for cutoff in extremes(self.cutoff) for q in extremes(self.q)}
        return max(_ring_time(cutoff / rate, q) for cutoff, q in corners)

    def memory(self, rate: int) -> int:
        return 4 * self.tail(rate)  # By then it has fallen 240 dB.

    def faults(self, rate: int) -> Iterator[Fault]:
        return _nyquist_faults("cutoff", extremes(self.cutoff)[1], rate)


@frozen
class Lowpass(Filter):
    """Dulls the sound: falls 12 dB an octave above the cutoff."""


@frozen
class Highpass(Filter):
    """Thins the sound: falls 12 dB an octave below the cutoff."""


@frozen
class Eq(Effect):
    """Boosts or cuts one band of frequencies."""

    linear, has_clock = True, False
    freq: float = declare(
        "The centre of a peak, or the midpoint of a shelf's slope", unit="Hz", at_least=1
    )
    gain: float = declare(
        "The boost or cut, written with `dB`", unit="dB", at_least=-40, at_most=40, needs_unit=True
    )
    q: float = declare("Higher is narrower, or steeper", default=0.7071, at_least=0.1, at_most=100)
    band: str = declare(
        "A peak, or a shelf below or above `freq`", default="peak", choices=("peak", "low", "high")
    )

    @property
    def amplitude(self) -> float:
        """The square root of the gain as a factor, which the biquad formulas call `A`."""
        return math.pow(10, self.gain / 40)

    def poles(self, rate: int) -> tuple[float, float]:
        """Gives the cutoff, as a fraction of the rate, and `q` of a filter with the same poles."""
        if self.band == "peak":
            return self.freq / rate, self.q * self.amplitude
        shift = math.pow(self.amplitude, 0.5 if self.band == "high" else -0.5)
        return math.atan(shift * math.tan(math.pi * self.freq / rate)) / math.pi, self.q

    def tail(self, rate: int) -> int:
        return _ring_time(*self.poles(rate))

    def memory(self, rate: int) -> int:
        return 4 * self.tail(rate)  # By then it has fallen 240 dB.

    def faults(self, rate: int) -> Iterator[Fault]:
        return _nyquist_faults("freq", self.freq, rate)


@frozen
class Flanger(Effect):
    """Mixes in a copy whose small delay sweeps up and down."""

    linear = True
    freq: float = declare("Sweep rate", default=0.25, unit="Hz", at_least=0, at_most=1e6)
    delay: float = seconds_key("The shortest delay", default=0.001, at_most=1)
    sweep: float = seconds_key("How much longer it gets", default=0.002, at_most=1)
    mix: Movable = _mix(0.5)
    start: float = seconds_key("When the input starts to feed it", default=0.0)
    stop: float | None = seconds_key("When the input stops feeding it", default=None)

    def tail(self, rate: int) -> int:
        return frame(exact(self.delay) + exact(self.sweep), rate)

    def memory(self, rate: int) -> int:
        return self.tail(rate) + 2  # Rounding and interpolation each reach one frame further.

    def faults(self, rate: int) -> Iterator[Fault]:
        return _stretch_faults(self.start, self.stop)


@frozen
class Reverb(Effect):
    """Puts the sound in a room."""

    linear, has_clock = True, False
    time: float = seconds_key("Time for the tail to fall 60 dB", default=1.5)
    delay: float = seconds_key("Time before the tail starts", default=0.02)
    mix: Movable = _mix(0.25)

    def tail(self, rate: int) -> int:
        return frame(exact(self.delay) + exact(self.time), rate)

    def enforce(self, limits: Limits, rate: int) -> None:
        """Allows a tenth of `effect_seconds`, since a reverb's response is held in memory."""
        enforce(limits, "effect_seconds", self.time, "this reverb lasts {} s", times=0.1)
        super().enforce(limits, rate)


@frozen
class Room(Reverb):
    """Puts the sound in a stereo room, with early reflections and a tail that darkens."""

    linked, is_stereo = True, True
    time: float = seconds_key("Time for 500 Hz to fall 60 dB", default=1.8, at_least=0.1)
    damping: float = declare(
        "Share of `time` by which 8 kHz dies sooner", default=0.6, at_least=0, at_most=0.9
    )
    delay: float = seconds_key("Time before the reflections start", default=0.02)
    mix: Movable = _mix(0.25)


@frozen
class Convolve(Effect):
    """Puts the sound in a recorded space, by convolving it with an impulse response."""

    linear, has_clock = True, False
    file: tuple[Sample, ...] = declare("The impulse response, mono or stereo", kind="channels")
    mix: Movable = _mix(0.25)

    @property
    def is_stereo(self) -> bool:
        return len(self.file) == 2

    def tail(self, rate: int) -> int:
        return max(-(-len(side) * rate // side.rate) for side in self.file)

    def faults(self, rate: int) -> Iterator[Fault]:
        if not any(side.data.any() for side in self.file):
            yield Fault("file", "the impulse response is silent", "use a recording of a space")
        elif not all(LOWEST_RATE <= side.rate <= HIGHEST_RATE for side in self.file):
            message = f"the impulse response's rate must be from {LOWEST_RATE} to {HIGHEST_RATE} Hz"
            yield Fault("file", message)

    def enforce(self, limits: Limits, rate: int) -> None:
        """Allows the response a tenth of `effect_seconds`, since its spectrum is held in memory."""
        seconds = self.tail(rate) / rate
        enforce(limits, "effect_seconds", seconds, "this impulse response lasts {} s", times=0.1)


@frozen
class Chorus(Effect):
    """Thickens the sound with three copies whose delays wander."""

    linear = True
    DELAYS: ClassVar = (0.011, 0.017, 0.023)
    freq: float = declare("How fast they wander", default=0.8, unit="Hz", at_least=0, at_most=1e6)
    depth: float = seconds_key("How far each delay wanders", default=0.003, at_most=1)
    mix: Movable = _mix(0.5)

    def tail(self, rate: int) -> int:
        return math.ceil((max(self.DELAYS) + self.depth) * rate)

    def memory(self, rate: int) -> int:
        return self.tail(rate) + 1


def _level(help: str, decibels: int) -> Any:
    return declare(help, default=10 ** (decibels / 20), at_least=1e-6, at_most=1000, factor=True)


class Dynamics(Effect):
    """An effect that turns all channels down together, and then lets them recover."""

    linked = True
    SLACK: ClassVar = 1e-3
    """Gain reduction decays towards `-SLACK`, so that it reaches zero in finite time."""


@frozen
class Limiter(Dynamics):
    """Keeps every frame under a ceiling, by turning down just ahead of each peak."""

    ceiling: float = _level("The level that nothing passes", -1)
    release: float = seconds_key("Time constant of the recovery", default=0.05, at_most=10)

    def lookahead(self, rate: int) -> int:
        return frame(0.005, rate)

    def memory(self, rate: int) -> int:
        recovery = self.release * math.log1p(1 / self.SLACK)
        return math.ceil(recovery * rate) + 2 * self.lookahead(rate)


@frozen
class Compressor(Dynamics):
    """Evens out the level, by turning down what is over a threshold."""

    HOLD: ClassVar = 0.025
    """The seconds for which a peak is held, which is half a period of the lowest audible tone."""
    DEEPEST: ClassVar = 200
    """The most gain reduction that the compressor applies, in dB."""
    threshold: float = _level("The level above which it acts", -18)
    ratio: float = declare("Divides the decibels over it", default=4.0, at_least=1, at_most=1000)
    attack: float = seconds_key("Time to turn down", default=0.005, at_most=10)
    release: float = seconds_key("Time constant of the recovery", default=0.1, at_most=10)

    def memory(self, rate: int) -> int:
        recovery = self.release * math.log1p(self.DEEPEST / self.SLACK)
        return math.ceil((self.HOLD + self.attack + recovery) * rate) + 2


@frozen
class Comb(Effect):
    """A feedback comb filter that never decays, with which a loop repeats. No score can name it."""

    period: int = declare("The delay", unit="frames", at_least=1)


BUILT_IN_EFFECTS = (
    Gain, Echo, Tremolo, Delay, Overdrive, Lowpass, Highpass, Flanger, Reverb,
    Chorus, Compressor, Limiter, Room, Convolve, Eq, Saturate, Crush,
)  # fmt: skip
