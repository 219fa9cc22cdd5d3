"""A sound, and all that can be done to one. Keys, units and defaults are those of the language."""

import operator
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, Literal, Unpack

from attrs import evolve

from itmoc.compiler.sounds import tree as trees
from itmoc.compiler.sounds.submixes import note_starts
from itmoc.compiler.sounds.tree import Ducking, Panning, Tape, Tree, Trim, modified
from itmoc.files.inputs import Disk
from itmoc.ir.curve import Curve, extremes
from itmoc.ir.declarations import effects, envelopes
from itmoc.ir.declarations.pitch import FURTHEST, Pitch
from itmoc.ir.declarations.routing import Duck
from itmoc.ir.units import DEFAULT_RATE, exact
from itmoc.ir.verify import check_declaration
from itmoc.library.audio import Audio, AudioFormat, file_options, play_or_say_why
from itmoc.library.diagnostics import errors_in_python_terms
from itmoc.library.mistakes import warn_of_cut_recordings, warn_of_decibels
from itmoc.library.recordings import Recorded, channels_of, recording_of
from itmoc.library.rendering import audio_of, compile_tree, save
from itmoc.library.streams import Writable
from itmoc.library.values import Level, bounded, declared, duration, movable
from itmoc.options import Bits, Options, Path, SoundOptions
from itmoc.pipeline import Compiled
from itmoc.runtime.kernels import kernel_of
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import failure
from itmoc.support.limits import Limits, enforce

_ReleaseMode = Literal["inside", "after"]
_CEILING, _THRESHOLD = effects.Limiter().ceiling, effects.Compressor().threshold


class Joinable:
    """The base class of sounds and melodies, which can be joined, saved and played."""

    __slots__ = ()
    __array_ufunc__ = None  # So that a NumPy integer on the left leaves `*` to us.

    def _as_tree(self) -> Tree:
        raise NotImplementedError

    def _compiled(self, options: Options, disk: Disk, format: str = "wav") -> Compiled:
        return compile_tree(self._as_tree(), options, disk, format)

    def __rshift__(self, other: "Joinable") -> "Sound":
        return sequence(self, other) if isinstance(other, Joinable) else NotImplemented

    def __add__(self, other: "Joinable") -> "Sound":
        return chord(self, other) if isinstance(other, Joinable) else NotImplemented

    def __radd__(self, other: int) -> "Sound":
        """Lets `sum`, which starts from 0, add sounds."""
        return Sound(self._as_tree()) if isinstance(other, int) and not other else NotImplemented

    def __mul__(self, times: int) -> "Sound":
        if not hasattr(times, "__index__"):
            raise TypeError("`*` repeats a sound a whole number of times; `gain` sets its level")
        return Sound(trees.repeated(self._as_tree(), max(operator.index(times), 0)))

    def __rmul__(self, times: int) -> "Sound":
        return self * times

    def save(
        self,
        path: Path | Writable,
        *,
        format: str | None = None,
        bits: Bits = 16,
        normalize: bool = False,
        lufs: float | None = None,
        **options: Unpack[SoundOptions],
    ) -> None:
        """Writes WAV, FLAC, Ogg, MP3, MIDI, PNG, SVG or JSON to a path or a binary file object.

        The extension chooses, unless `format` is given. Clipping or silence gives a warning.
        """
        checked, tags = file_options(
            options, SoundOptions, bits=bits, normalize=normalize, lufs=lufs
        )
        save(self._compiled, path, format, checked, tags)

    def to_bytes(
        self,
        format: AudioFormat = "wav",
        *,
        bits: Bits = 16,
        normalize: bool = False,
        lufs: float | None = None,
        **options: Unpack[SoundOptions],
    ) -> bytes:
        """Gives the bytes of the file that `save` would write."""
        checked, tags = file_options(options, SoundOptions)
        audio = evolve(self._audio(checked), _tags=tags)
        return audio.to_bytes(format, bits=bits, normalize=normalize, lufs=lufs)

    def play(self) -> None:
        """Plays the sound to the end. If it cannot, it says why in one line on standard error."""
        with errors_in_python_terms():
            graph = self._compiled(Options(), Disk(Limits())).graph
        play_or_say_why(Signal.of_graph(graph))

    def _audio(self, options: Options) -> Audio:
        with errors_in_python_terms():
            return audio_of(self._compiled(options, Disk(options.limits)), options)

    def _repr_html_(self) -> str:
        return self._audio(Options())._repr_html_()


class Sound(Joinable):
    """An immutable description of a sound. Nothing is computed until it is rendered."""

    __slots__ = ("_tree",)

    def __init__(self, tree: Tree, /) -> None:
        """Wraps a tree. Programs get their sounds from `sine`, `load`, `chord` and the like."""
        self._tree = tree

    @property
    def seconds(self) -> float:
        """The sound's length, after which the next one starts with `>>`. Tails ring on past it."""
        return float(self._tree.seconds)

    def _as_tree(self) -> Tree:
        return self._tree

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (trees.flattened(self._tree),)

    def __repr__(self) -> str:
        return f"<Sound of {self.seconds:g} s>"

    def _with(
        self, kind: type[effects.Effect | envelopes.Envelope | Pitch], **values: Any
    ) -> "Sound":
        modifier: Any = declared(kind, **values)
        return Sound(modified(self._tree, modifier))

    # Time and pitch.

    def at(self, seconds: float) -> "Sound":
        """Starts the sound that many seconds later."""
        return Sound(trees.layered([(duration(seconds), self._tree)]))

    def trim(self, start: float = 0.0, end: float | None = None) -> "Sound":
        """Keeps only what is heard between those seconds. With no `end`, the tails are kept."""
        first, last = duration(start, "start"), None if end is None else duration(end, "end")
        if last is not None and last < first:
            raise failure("out-of-range", "`end` is before `start`")
        return Sound(modified(self._tree, Trim(first, last)))

    def transpose(self, semitones: Level) -> "Sound":
        """Moves the notes up or down, and keeps their lengths. Drums keep their keys.

        A recording that is lowered thus loses its end. `speed` plays all of it.
        """
        bend = movable("semitones", semitones, -FURTHEST, FURTHEST)
        warn_of_cut_recordings(self._tree, extremes(bend)[0])
        return self._with(Pitch, bend=bend)

    def speed(self, factor: float) -> "Sound":
        """Plays the sound as a tape would: at 2, it is an octave higher and half as long."""
        return Sound(modified(self._tree, Tape(exact(bounded("factor", factor, 0.01, 100)))))

    def reverse(self) -> "Sound":
        """Plays the sound backwards from `seconds`, without the tails that ring on past that."""
        return Sound(modified(self._tree, Tape(backwards=True)))

    def vibrato(self, depth: Level, rate: float = 6.0, delay: float = 0.0) -> "Sound":
        """Swings the pitch of each note by `depth` semitones each way."""
        return self._with(Pitch, vibrato=depth, vibrato_rate=rate, vibrato_delay=delay)

    # Envelopes.

    def fade_in(self, seconds: float) -> "Sound":
        """Raises the level from silence, in a straight line, over the sound's first `seconds`."""
        return self.ar(attack=float(duration(seconds)))

    def fade_out(self, seconds: float) -> "Sound":
        """Lowers the level to silence, in a straight line, over the sound's last `seconds`.

        Nothing rings on after the fade.
        """
        without_tails = Sound(modified(self._tree, Trim(Fraction(0), self._tree.seconds)))
        return without_tails.ar(release=float(duration(seconds)))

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

    def gain(self, gain: Level | None = None, *, db: Level | None = None) -> "Sound":
        """Changes the volume, by a factor or by decibels."""
        if (gain is None) == (db is None):
            raise TypeError("give either a factor or `db=`")
        if gain is not None:
            scaled = self._with(effects.Gain, gain=gain)
            warn_of_decibels("gain", gain)
            return scaled
        assert db is not None
        level = movable("db", db, -600, 60)
        if isinstance(level, Curve):
            return self._with(effects.Gain, gain=Curve([0, 1], 10 ** (level.values / 20), True))
        return self._with(effects.Gain, gain=10 ** (level / 20))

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

    def tremolo(self, freq: float, depth: Level) -> "Sound":
        """Varies the volume along a sine wave."""
        return self._with(effects.Tremolo, freq=freq, depth=depth)

    def delay(self, time: float) -> "Sound":
        """Plays the sound later, and whatever follows it too."""
        return self._with(effects.Delay, time=time)

    def overdrive(self, threshold: float, drive: Level = 1.0) -> "Sound":
        """Distorts by cutting off the peaks."""
        return self._with(effects.Overdrive, threshold=threshold, drive=drive)

    def saturate(self, drive: Level = 4.0, mix: Level = 1.0) -> "Sound":
        """Distorts smoothly, by rounding off the peaks."""
        return self._with(effects.Saturate, drive=drive, mix=mix)

    def crush(self, bits: int = 8, rate: float | None = None) -> "Sound":
        """Lowers the bit depth, and holds each value for `1 / rate` seconds."""
        return self._with(effects.Crush, bits=bits, rate=rate)

    def lowpass(self, cutoff: Level, q: Level = 0.7071) -> "Sound":
        """Dulls the sound: falls 12 dB an octave above the cutoff."""
        return self._with(effects.Lowpass, cutoff=cutoff, q=q)

    def highpass(self, cutoff: Level, q: Level = 0.7071) -> "Sound":
        """Thins the sound: falls 12 dB an octave below the cutoff."""
        return self._with(effects.Highpass, cutoff=cutoff, q=q)

    def eq(
        self,
        freq: float,
        gain: float,
        q: float = 0.7071,
        band: Literal["peak", "low", "high"] = "peak",
    ) -> "Sound":
        """Boosts or cuts a peak or a shelf at `freq`, by `gain` decibels."""
        return self._with(effects.Eq, freq=freq, gain=gain, q=q, band=band)

    def flanger(
        self,
        freq: float = 0.25,
        delay: float = 0.001,
        sweep: float = 0.002,
        mix: Level = 0.5,
        *,
        start: float = 0.0,
        stop: float | None = None,
    ) -> "Sound":
        """Mixes in a copy whose small delay sweeps up and down."""
        return self._with(
            effects.Flanger, freq=freq, delay=delay, sweep=sweep, mix=mix, start=start, stop=stop
        )

    def reverb(self, time: float = 1.5, delay: float = 0.02, mix: Level = 0.25) -> "Sound":
        """Puts the sound in a room."""
        return self._with(effects.Reverb, time=time, delay=delay, mix=mix)

    def room(
        self, time: float = 1.8, damping: float = 0.6, delay: float = 0.02, mix: Level = 0.25
    ) -> "Sound":
        """Puts the sound in a stereo room, with early reflections and a tail that darkens."""
        return self._with(effects.Room, time=time, damping=damping, delay=delay, mix=mix)

    def convolve(self, file: Recorded, mix: Level = 0.25, *, rate: int = DEFAULT_RATE) -> "Sound":
        """Convolves the sound with an impulse response, which is anything that `load` takes."""
        return self._with(effects.Convolve, file=channels_of(*recording_of(file, rate)), mix=mix)

    def chorus(self, freq: float = 0.8, depth: float = 0.003, mix: Level = 0.5) -> "Sound":
        """Thickens the sound with three copies whose delays wander."""
        return self._with(effects.Chorus, freq=freq, depth=depth, mix=mix)

    def compressor(
        self,
        threshold: float = _THRESHOLD,
        ratio: float = 4.0,
        attack: float = 0.005,
        release: float = 0.1,
    ) -> "Sound":
        """Evens out the level. `threshold` is a factor, and by default -18 dB."""
        return self._with(
            effects.Compressor, threshold=threshold, ratio=ratio, attack=attack, release=release
        )

    def limiter(self, ceiling: float = _CEILING, release: float = 0.05) -> "Sound":
        """Keeps every frame under a ceiling, which is a factor, and by default -1 dB."""
        return self._with(effects.Limiter, ceiling=ceiling, release=release)

    def duck(
        self, by: Joinable, depth: float = 0.7, attack: float = 0.005, release: float = 0.2
    ) -> "Sound":
        """Turns the sound down for each note of `by`, which starts with it and is not heard."""
        if not isinstance(by, Joinable):
            raise TypeError(f"`by` must be a sound, not {by!r:.40}")
        duck = declared(Duck, by="sound", depth=depth, attack=attack, release=release)
        notes = by._as_tree()
        enforce(Limits(), "notes", notes.size // 2, "`by` unfolds to {} notes")
        return Sound(modified(self._tree, Ducking(duck, note_starts(notes))))

    def pan(self, pan: Level) -> "Sound":
        """Places the sound from -1, left, to 1, right. The whole piece becomes stereo."""
        return Sound(modified(self._tree, Panning(movable("pan", pan, -1, 1))))

    def effect(self, effect: effects.Effect) -> "Sound":
        """Applies an effect of your own, once it is registered."""
        if not (isinstance(effect, effects.Effect) and kernel_of(type(effect))):
            raise TypeError(f"{effect!r} is not a registered effect")
        check_declaration(effect)
        return Sound(modified(self._tree, effect))


def _restored(rows: list[tuple[Any, ...]]) -> Sound:
    return Sound(trees.unflattened(rows))


def chord(*sounds: Joinable | Iterable[Joinable]) -> Sound:
    """Gives the sum of some sounds that start together."""
    return Sound(trees.layered([(Fraction(0), tree) for tree in _trees("chord", sounds)]))


def sequence(*sounds: Joinable | Iterable[Joinable]) -> Sound:
    """Gives some sounds one after another."""
    return Sound(trees.in_a_row(_trees("sequence", sounds)))


def _trees(function: str, given: tuple[Any, ...]) -> list[Tree]:
    def is_many(each: Any) -> bool:
        return isinstance(each, Iterable) and not isinstance(each, Joinable)

    sounds = [sound for each in given for sound in (each if is_many(each) else [each])]
    if not all(isinstance(sound, Joinable) for sound in sounds):
        raise TypeError(f"`{function}` takes sounds, as in {function}(a, b) or {function}(sounds)")
    return [sound._as_tree() for sound in sounds]


def silence(seconds: float) -> Sound:
    """Makes a rest: a sound that takes up time, and in which nothing is heard."""
    return Sound(Tree(duration(seconds)))
