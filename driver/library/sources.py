"""The functions that make a sound. A pitch is a name such as "C#4", a number of Hz, or a ramp."""

import math
from fractions import Fraction
from typing import Any, Literal, TypeAlias, Unpack

from itmoc.compiler.sounds.tree import BankName, Leaf, Tree
from itmoc.ir.declarations import waves
from itmoc.ir.declarations.general_midi import GM
from itmoc.ir.sample import Sample
from itmoc.ir.units import DEFAULT_RATE
from itmoc.ir.verify import check_declaration
from itmoc.library.mistakes import warn_of_decibels, warn_of_drum_number
from itmoc.library.recordings import Recorded, absolute, channels_of, recording_of, shared_sample
from itmoc.library.sound import Sound, chord
from itmoc.library.values import Level, Ramp, bounded, declared, duration, frequency_of
from itmoc.library.voices import Numbers, PitchKeys, Shaped, ToneKeys, VoiceKeys, shaped, with_keys
from itmoc.options import Path, plain
from itmoc.runtime.kernels import kernel_of

Pitch: TypeAlias = str | float | Ramp
Switch: TypeAlias = bool | Literal["yes", "no"]
_A4 = 440.0


def _note(
    wave: waves.Wave | BankName,
    pitch: Pitch,
    seconds: float,
    amplitude: Level,
    keys: VoiceKeys | PitchKeys | ToneKeys,
) -> Sound:
    if isinstance(amplitude, Ramp):
        return _note(wave, pitch, seconds, 1.0, keys).gain(amplitude)
    first, last = map(frequency_of, pitch) if isinstance(pitch, Ramp) else [frequency_of(pitch)] * 2
    note = Leaf(wave, first, 1.0, slide=12 * math.log2(last / first))
    note = note._replace(gain=bounded("amplitude", amplitude, 0 if note.is_preset else -1e6, 1e6))
    warn_of_decibels("amplitude", amplitude)
    if note.is_drum:
        warn_of_drum_number(pitch)
    return Sound(Tree(duration(seconds), leaf=with_keys(note, seconds, keys)))


def tone(
    wave: waves.Wave,
    pitch: Pitch,
    seconds: float,
    *,
    amplitude: Level = 1.0,
    **keys: Unpack[VoiceKeys],
) -> Sound:
    """Makes a note on a wave of your own, once that is registered."""
    if not (isinstance(wave, waves.Wave) and kernel_of(type(wave))):
        raise TypeError(f"{wave!r} is not a registered wave")
    check_declaration(wave, DEFAULT_RATE)
    return _note(wave, pitch, seconds, amplitude, keys)


def sine(
    pitch: Pitch, seconds: float, *, amplitude: Level = 1.0, **keys: Unpack[VoiceKeys]
) -> Sound:
    """Makes a note on a sine wave."""
    return _note(waves.Sine(), pitch, seconds, amplitude, keys)


def square(
    pitch: Pitch,
    seconds: float,
    *,
    amplitude: Level = 1.0,
    duty: Shaped = 50.0,
    dc: Switch = True,
    **keys: Unpack[VoiceKeys],
) -> Sound:
    """Makes a note on a pulse wave, which spends `duty` percent of its period at +1."""
    return _note(shaped(waves.Square, seconds, duty=duty, dc=dc), pitch, seconds, amplitude, keys)


def triangle(
    pitch: Pitch,
    seconds: float,
    *,
    amplitude: Level = 1.0,
    midway: float = 0.5,
    **keys: Unpack[VoiceKeys],
) -> Sound:
    """Makes a note on a triangle wave, which rises for the fraction `midway` of its period."""
    return _note(declared(waves.Triangle, midway=midway), pitch, seconds, amplitude, keys)


def saw(
    pitch: Pitch, seconds: float, *, amplitude: Level = 1.0, **keys: Unpack[VoiceKeys]
) -> Sound:
    """Makes a note on a saw wave."""
    return _note(waves.Saw(), pitch, seconds, amplitude, keys)


def noise(
    seconds: float, *, amplitude: Level = 1.0, seed: int = 0, **keys: Unpack[ToneKeys]
) -> Sound:
    """Makes white noise. The same `seed` gives the same noise."""
    return _note(declared(waves.Noise, seed=seed), _A4, seconds, amplitude, keys)


def fm(
    pitch: Pitch,
    seconds: float,
    *,
    amplitude: Level = 1.0,
    ratio: float = 1.0,
    index: Shaped = 2.0,
    feedback: float = 0.0,
    track: float = 0.0,
    touch: float = 0.0,
    **keys: Unpack[VoiceKeys],
) -> Sound:
    """Makes a note on a sine whose phase another sine, `ratio` times as fast, moves by `index`."""
    own = {"ratio": ratio, "index": index, "feedback": feedback, "track": track, "touch": touch}
    return _note(shaped(waves.FM, seconds, **own), pitch, seconds, amplitude, keys)


def partials(
    pitch: Pitch,
    seconds: float,
    *,
    amplitude: Level = 1.0,
    levels: Numbers = (1.0,),
    ratios: Numbers | None = None,
    slope: float | None = None,
    stiffness: float = 0.0,
    ring: float | None = None,
    fade: float = 1.0,
    **keys: Unpack[VoiceKeys],
) -> Sound:
    """Makes a note on a sum of sines, which die away in about `ring` seconds if that is given."""
    spectrum = {"levels": levels, "ratios": ratios, "slope": slope, "stiffness": stiffness}
    wave = shaped(waves.Partials, seconds, **spectrum, ring=ring, fade=fade)
    return _note(wave, pitch, seconds, amplitude, keys)


def chipnoise(
    pitch: Pitch,
    seconds: float,
    *,
    amplitude: Level = 1.0,
    mode: Literal["long", "short"] = "long",
    **keys: Unpack[VoiceKeys],
) -> Sound:
    """Makes a note on the noise of the NES, which hisses, or in `short` mode buzzes in tune."""
    return _note(declared(waves.ChipNoise, mode=mode), pitch, seconds, amplitude, keys)


def gm(
    pitch: Pitch,
    seconds: float,
    *,
    program: int | str = 1,
    bank: int = 0,
    amplitude: Level = 1.0,
    **keys: Unpack[PitchKeys],
) -> Sound:
    """Makes a note of a General MIDI program, or with `program="drums"` a drum such as "kick"."""
    return _note(_preset(program, bank), pitch, seconds, amplitude, keys)


def soundfont(
    pitch: Pitch,
    seconds: float,
    *,
    file: Path,
    program: int | str = 1,
    bank: int = 0,
    amplitude: Level = 1.0,
    **keys: Unpack[PitchKeys],
) -> Sound:
    """Makes a note on a preset of an SF2, SF3 or DLS bank, which is read at rendering."""
    return _note(BankName(absolute(file), _preset(program, bank)), pitch, seconds, amplitude, keys)


def sfz(
    pitch: Pitch,
    seconds: float,
    *,
    file: Path,
    program: int | None = None,
    amplitude: Level = 1.0,
    **keys: Unpack[PitchKeys],
) -> Sound:
    """Makes a note on an SFZ instrument, which is read when it is rendered."""
    number = None if program is None else _preset(program, 0).number
    return _note(BankName(absolute(file), None, number), pitch, seconds, amplitude, keys)


def _preset(program: int | str, bank: int) -> GM:
    preset = declared(GM, program=program, bank=bank)
    check_declaration(preset, DEFAULT_RATE)
    return preset


def sampler(
    pitch: Pitch,
    seconds: float,
    *,
    sample: Recorded,
    root: str | float,
    loop: tuple[int, int] | None = None,
    offset: float = 0.0,
    reverse: Switch = False,
    beats: float | None = None,
    slices: int | None = None,
    amplitude: Level = 1.0,
    rate: int = DEFAULT_RATE,
    **keys: Unpack[VoiceKeys],
) -> Sound:
    """Makes a note from a recording of the pitch `root`. An array's sample rate is `rate`."""
    recording, path = recording_of(sample, rate)
    held = shared_sample(recording.mono(), recording.rate, path, path)
    ends = None if loop is None else tuple(map(plain, loop))
    cuts = {"loop": ends, "offset": offset, "reverse": reverse, "beats": beats, "slices": slices}
    wave = shaped(waves.Sampler, seconds, sample=held, root=frequency_of(root), **cuts)
    return tone(wave, pitch, seconds, amplitude=amplitude, **keys)


def load(source: Recorded, *, amplitude: Level = 1.0, rate: int = DEFAULT_RATE) -> Sound:
    """Makes a sound of a whole recording: a path, a file object, bytes, or an array at `rate`."""
    recording, path = recording_of(source, rate)
    seconds: Any = Fraction(len(recording.frames), recording.rate)

    def played(sample: Sample) -> Sound:
        return tone(waves.Sampler(sample=sample, root=_A4), _A4, seconds, amplitude=amplitude)

    sides = [played(sample) for sample in channels_of(recording, path)]
    return sides[0] if len(sides) == 1 else chord(sides[0].pan(-1), sides[1].pan(1))
