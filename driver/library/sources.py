"""The functions that make a sound. A pitch is a name such as "C#4", a number of Hz, or a ramp."""

import hashlib
import math
import os
import warnings
from fractions import Fraction
from typing import Any, Literal, TypeAlias, Unpack
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.sounds.tree import BankName, Leaf, Tree
from itmoc.files.decoding import Recording, decode
from itmoc.files.inputs import Disk, about_file
from itmoc.ir.declarations import waves
from itmoc.ir.declarations.general_midi import GM
from itmoc.ir.sample import Frames, Sample
from itmoc.ir.units import DEFAULT_RATE
from itmoc.ir.verify import check_declaration
from itmoc.library.audio import Audio
from itmoc.library.sound import Sound, chord
from itmoc.library.values import Level, Ramp, bounded, declared, duration, frequency_of
from itmoc.library.voices import Numbers, PitchKeys, Shaped, ToneKeys, VoiceKeys, shaped, with_keys
from itmoc.options import Path, plain
from itmoc.runtime.kernels import kernel_of
from itmoc.support.diagnostics import failure
from itmoc.support.limits import Limits

Pitch: TypeAlias = str | float | Ramp
Recorded: TypeAlias = Path | bytes | Audio | NDArray[Any]
Switch: TypeAlias = bool | Literal["yes", "no"]
_A4 = 440.0
_SAMPLES: WeakValueDictionary[object, Sample] = WeakValueDictionary()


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
    """Makes a note on a preset of an SF2 or SF3 bank, which is read when it is rendered."""
    return _note(BankName(_absolute(file), _preset(program, bank)), pitch, seconds, amplitude, keys)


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
    return _note(BankName(_absolute(file), None, number), pitch, seconds, amplitude, keys)


def _preset(program: int | str, bank: int) -> GM:
    preset = declared(GM, program=program, bank=bank)
    check_declaration(preset, DEFAULT_RATE)
    return preset


def _absolute(path: Path) -> str:
    return os.path.abspath(os.path.expanduser(path))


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
    recording, path = _recording(sample, rate)
    held = _shared(recording.mono(), recording.rate, path, path)
    ends = None if loop is None else tuple(map(plain, loop))
    cuts = {"loop": ends, "offset": offset, "reverse": reverse, "beats": beats, "slices": slices}
    wave = shaped(waves.Sampler, seconds, sample=held, root=frequency_of(root), **cuts)
    return tone(wave, pitch, seconds, amplitude=amplitude, **keys)


def load(source: Recorded, *, amplitude: Level = 1.0, rate: int = DEFAULT_RATE) -> Sound:
    """Makes a sound of a whole recording: a file, its bytes, or an array at `rate`."""
    recording, path = _recording(source, rate)
    seconds: Any = Fraction(len(recording.frames), recording.rate)

    def played(sample: Sample) -> Sound:
        return tone(waves.Sampler(sample=sample, root=_A4), _A4, seconds, amplitude=amplitude)

    if recording.frames.shape[1] != 2:
        return played(_shared(recording.mono(), recording.rate, path, path))
    left, right = (
        played(_shared(channel, recording.rate, None, path)) for channel in recording.frames.T
    )
    return chord(left.pan(-1), right.pan(1))


def _shared(frames: Frames, rate: int, path: str | None, file: str | None) -> Sample:
    """Gives the one `Sample` that all notes on a recording share. One channel has no `path`."""
    frames = np.ascontiguousarray(frames)
    key = hashlib.sha256(frames.data).digest(), rate, path, file
    return _SAMPLES.setdefault(key, Sample(frames, rate, path, file or ""))


def _recording(source: Recorded, rate: int) -> tuple[Recording, str | None]:
    if isinstance(source, Audio):
        return _recording(source.samples, source.rate)
    if isinstance(source, np.ndarray):
        return Recording(_array_frames(source), round(bounded("rate", rate, 1, 1e7)), False), None
    path = None if isinstance(source, bytes | bytearray) else _absolute(source)
    with about_file(path or "<bytes>"):
        data = (
            bytes(source)
            if isinstance(source, bytes | bytearray)
            else Disk(Limits()).read_audio(path or "")
        )
        recording = decode(data, Limits())
    if recording.cut_off:
        warnings.warn(
            f"the recording is cut off after {len(recording.frames)} frames", stacklevel=3
        )
    return recording, path


def _array_frames(array: NDArray[Any]) -> NDArray[np.float32]:
    """Copies an array as floats, and reads integers as PCM of their width."""
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2) or not array.size:
        raise failure(
            "unreadable-sample",
            "an array must hold numbers, shaped (frames,) or (frames, channels)",
        )
    if array.ndim == 2 and array.shape[1] > 64:
        raise failure(
            "unreadable-sample", f"this array has {array.shape[1]} channels", "transpose it"
        )
    if array.dtype.kind != "f" and array.itemsize > 4:
        hint = "give floats from -1 to 1, or int16"
        raise failure("unreadable-sample", "a 64-bit integer array has no clear full scale", hint)
    frames = array.astype(np.float64).reshape(len(array), -1)
    if array.dtype.kind != "f":
        frames = frames / 2.0 ** (8 * array.itemsize - 1) - (array.dtype.kind == "u")
    if not np.abs(frames).max() < 1e30:
        raise failure("unreadable-sample", "this array holds NaN or infinite values")
    return frames.astype(np.float32)
