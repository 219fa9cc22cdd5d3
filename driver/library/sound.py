"""A sound, and all that can be done to one. Keys, units and defaults are those of the language."""

from fractions import Fraction
from typing import Any, Literal, TypeVar

from itmoc.compiler.frontends.sounds.tree import Tree, layered, treated
from itmoc.ir.declarations import effects, envelopes
from itmoc.ir.declarations.base import Declaration
from itmoc.ir.units import exact
from itmoc.ir.verify import check_declaration
from itmoc.library.audio import Audio, play_or_say_why
from itmoc.library.rendering import audio_of, compile_tree
from itmoc.options import Bits, Options, Path, plain
from itmoc.runtime.kernels import kernel_of
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import failure

_D = TypeVar("_D", bound=Declaration)
_ReleaseMode = Literal["inside", "after"]


def declared(kind: type[_D], **values: Any) -> _D:
    declaration = kind(**{key: plain(value) for key, value in values.items()})
    check_declaration(declaration)
    return declaration


def bounded(name: str, value: Any, low: float, high: float) -> float:
    number = plain(value)
    if isinstance(number, bool) or not isinstance(number, int | float) or not low <= number <= high:
        raise failure(
            "out-of-range", f"`{name}` must be a number from {low:g} to {high:g}, not {value!r:.40}"
        )
    return float(number)


def duration(seconds: float) -> Fraction:
    number = bounded("seconds", seconds, 0, 1e9)
    return seconds if isinstance(seconds, Fraction) else exact(number)


class Sound:
    """An immutable description of a sound. Nothing is computed until it is rendered."""

    __slots__ = ("_tree",)

    def __init__(self, tree: Tree, /) -> None:
        """Not for direct use: sounds come from `sine`, `load`, `chord` and the like."""
        self._tree = tree

    @property
    def seconds(self) -> float:
        """Where the next sound starts after `>>`. Tails ring on past it."""
        return float(self._tree.seconds)

    def __rshift__(self, other: "Sound") -> "Sound":
        if not isinstance(other, Sound):
            return NotImplemented
        return Sound(layered([(Fraction(0), self._tree), (self._tree.seconds, other._tree)]))

    def __repr__(self) -> str:
        return f"<Sound of {self.seconds:g} s>"

    def _with(
        self, kind: type[effects.Effect] | type[envelopes.Envelope], **values: Any
    ) -> "Sound":
        treatment: Any = declared(kind, **values)
        return Sound(treated(self._tree, treatment))

    # Envelopes.

    def ar(
        self, attack: float = 0.0, release: float = 0.0, *, release_mode: _ReleaseMode = "inside"
    ) -> "Sound":
        """Fades in, holds at full level, and fades out."""
        return self._with(envelopes.AR, attack=attack, release=release, release_mode=release_mode)

    def adsr(
        self,
        attack: float = 0.0,
        decay: float = 0.0,
        sustain: float = 0.5,
        release: float = 0.0,
        *,
        peak: float = 1.0,
        release_mode: _ReleaseMode = "inside",
    ) -> "Sound":
        """Rises to `peak`, falls to the level `sustain`, and fades out."""
        times = {"attack": attack, "decay": decay, "release": release}
        return self._with(
            envelopes.ADSR, **times, sustain=sustain, peak=peak, release_mode=release_mode
        )

    def ad(self, attack: float = 0.0, *, peak: float = 1.0) -> "Sound":
        """Rises to `peak`, then falls to silence at the end."""
        return self._with(envelopes.AD, attack=attack, peak=peak)

    # Effects. Their clocks start with the sound, wherever it is placed.

    def gain(self, gain: float) -> "Sound":
        """Changes the volume."""
        return self._with(effects.Gain, gain=gain)

    def echo(
        self,
        delay: float,
        decay: float,
        repeats: int = 1,
        *,
        start: float = 0.0,
        stop: float | None = None,
    ) -> "Sound":
        """Repeats the sound, later and quieter."""
        return self._with(
            effects.Echo, delay=delay, decay=decay, repeats=repeats, start=start, stop=stop
        )

    def tremolo(self, freq: float, depth: float) -> "Sound":
        """Varies the volume along a sine wave."""
        return self._with(effects.Tremolo, freq=freq, depth=depth)

    def delay(self, time: float) -> "Sound":
        """Plays it later, and whatever follows it too."""
        return self._with(effects.Delay, time=time)

    def overdrive(self, threshold: float, drive: float = 1.0) -> "Sound":
        """Distorts by cutting off the peaks."""
        return self._with(effects.Overdrive, threshold=threshold, drive=drive)

    def lowpass(self, cutoff: float, q: float = 0.7071) -> "Sound":
        """Dulls the sound: falls 12 dB an octave above the cutoff."""
        return self._with(effects.Lowpass, cutoff=cutoff, q=q)

    def highpass(self, cutoff: float, q: float = 0.7071) -> "Sound":
        """Thins the sound: falls 12 dB an octave below the cutoff."""
        return self._with(effects.Highpass, cutoff=cutoff, q=q)

    def flanger(
        self,
        freq: float = 0.25,
        delay: float = 0.001,
        sweep: float = 0.002,
        mix: float = 0.5,
        *,
        start: float = 0.0,
        stop: float | None = None,
    ) -> "Sound":
        """Mixes in a copy whose small delay sweeps up and down."""
        return self._with(
            effects.Flanger, freq=freq, delay=delay, sweep=sweep, mix=mix, start=start, stop=stop
        )

    def reverb(self, time: float = 1.5, delay: float = 0.02, mix: float = 0.25) -> "Sound":
        """Puts the sound in a room."""
        return self._with(effects.Reverb, time=time, delay=delay, mix=mix)

    def pan(self, pan: float) -> "Sound":
        """Places it from -1, left, to 1, right, which makes the whole stereo."""
        return Sound(treated(self._tree, bounded("pan", pan, -1, 1)))

    def effect(self, effect: effects.Effect) -> "Sound":
        """Applies an effect of your own, once it is registered."""
        if not (isinstance(effect, effects.Effect) and kernel_of(type(effect))):
            raise TypeError(f"{effect!r} is not a registered effect")
        check_declaration(effect)
        return Sound(treated(self._tree, effect))

    # Hearing it. For another rate or quality, use `itmoc.render`.

    def save(
        self, path: Path, *, bits: Bits = 16, normalize: bool = False, lufs: float | None = None
    ) -> None:
        """Writes WAV, FLAC, Ogg or MP3, by the extension."""
        self._audio().save(path, bits=bits, normalize=normalize, lufs=lufs)

    def to_bytes(
        self,
        format: Literal["wav", "flac", "ogg", "mp3"] = "wav",
        *,
        bits: Bits = 16,
        normalize: bool = False,
        lufs: float | None = None,
    ) -> bytes:
        """The file that `save` would write."""
        return self._audio().to_bytes(format, bits=bits, normalize=normalize, lufs=lufs)

    def play(self) -> None:
        """Plays it to the end. If it cannot, it says why in one line on standard error."""
        play_or_say_why(Signal.of_graph(compile_tree(self._tree, Options()).graph))

    def _audio(self) -> Audio:
        return audio_of(compile_tree(self._tree, Options()), Options())

    def _repr_html_(self) -> str:
        return self._audio()._repr_html_()


def chord(*sounds: Sound) -> Sound:
    """The sum of sounds that start together."""
    if not all(isinstance(sound, Sound) for sound in sounds):
        raise TypeError("`chord` takes sounds, as in chord(a, b) or chord(*sounds)")
    return Sound(layered([(Fraction(0), sound._tree) for sound in sounds]))


def silence(seconds: float) -> Sound:
    return Sound(Tree(duration(seconds)))
