"""Rendered sound, in memory."""

import io
import sys
from collections.abc import Mapping
from typing import Any, BinaryIO, Literal, TypeAlias, Unpack

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import DTypeLike, NDArray

from itmoc.backends import BACKENDS
from itmoc.backends.product import Product
from itmoc.ir.graph import Tags
from itmoc.ir.sample import Frames
from itmoc.ir.units import DEFAULT_RATE, clock
from itmoc.library.diagnostics import errors_in_python_terms, warn_in_python
from itmoc.library.streams import Writable, name_of, opened_for_writing
from itmoc.options import Bits, Options, Path, TagOptions, bad_option, gather
from itmoc.output.export import check_format, format_of, write_signal
from itmoc.output.mixdown import level_gain
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import CompileError, Diagnostic, Report

AudioFormat: TypeAlias = Literal["wav", "flac", "ogg", "mp3"]
_MOST_SAMPLES_AS_WAV = 1_000_000
"""A notebook gets a longer sound as MP3, which every browser plays."""


@frozen(eq=False, repr=False)
class Audio:
    """Rendered sound in memory, as `render` gives it."""

    samples: Frames
    """The sound as unclipped float32 values, shaped `(frames,)` or `(frames, 2)`."""
    rate: int
    diagnostics: tuple[Diagnostic, ...] = field(default=(), kw_only=True)
    """The warnings from compiling the piece, and one more if it is silent."""
    _inputs: tuple[str, ...] = field(default=(), kw_only=True, alias="_inputs")
    _tags: Tags = field(default=Tags(), kw_only=True, alias="_tags")
    _loop: range = field(default=range(0), kw_only=True, alias="_loop")
    _clipping_hint: str | None = field(default=None, kw_only=True, alias="_clipping_hint")
    """The reason why a piece that has a limiter may clip all the same."""

    def __attrs_post_init__(self) -> None:
        if self.samples.dtype != "float32" or self.samples.shape[1:] not in ((), (2,)):
            raise TypeError(
                "`samples` must be float32, shaped (frames,) or (frames, 2); see `load`"
            )

    @property
    def seconds(self) -> float:
        """The length in seconds."""
        return len(self) / self.rate

    @property
    def channels(self) -> int:
        """The number of channels: 1 for mono, or 2 for stereo."""
        return self.samples.ndim

    def __len__(self) -> int:
        """Returns the number of frames."""
        return len(self.samples)

    def __bool__(self) -> bool:
        """Returns True even if there are no frames, so that `if audio:` only rules out None."""
        return True

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.samples, dtype) if copy else np.asarray(self.samples, dtype)

    def save(
        self,
        path: Path | Writable,
        *,
        format: AudioFormat | None = None,
        bits: Bits = 16,
        normalize: bool = False,
        lufs: float | None = None,
        **options: Unpack[TagOptions],
    ) -> None:
        """Writes WAV, FLAC, Ogg or MP3 to a path or a binary file object.

        The extension chooses, unless `format` is given. Clipping or silence gives a warning.
        """
        name = name_of(path)
        checked, tags = file_options(options, TagOptions, bits=bits, normalize=normalize, lufs=lufs)
        with errors_in_python_terms(), opened_for_writing(path, self._inputs) as file:
            self._write(format or format_of(name), checked, tags, file)

    def to_bytes(
        self,
        format: AudioFormat = "wav",
        *,
        bits: Bits = 16,
        normalize: bool = False,
        lufs: float | None = None,
        **options: Unpack[TagOptions],
    ) -> bytes:
        """Gives the bytes of the file that `save` would write."""
        checked, tags = file_options(options, TagOptions, bits=bits, normalize=normalize, lufs=lufs)
        with errors_in_python_terms():
            self._write(format, checked, tags, file := io.BytesIO())
        return file.getvalue()

    def play(self) -> None:
        """Plays the sound to the end. If it cannot, it says why in one line on standard error."""
        play_or_say_why(Signal.of_array(self.samples, self.rate))

    def _write(self, format: str, options: Options, tags: Tags, file: BinaryIO) -> None:
        check_format(format, options)
        if not BACKENDS[format].audio:
            raise bad_option(f"{format} is not a format for sound", "use wav, flac, ogg or mp3")
        report, signal = Report(), Signal.of_array(self.samples, self.rate)
        signal = signal.scaled(level_gain(signal, options, report))
        tags = overlaid(tags, self._tags)
        product = Product(format, report, signal, options.bits, tags=tags, loop=self._loop)
        write_signal(product, file)
        warn_in_python(each for each in self.diagnostics if each.code == "silent")
        for each in report.diagnostics:
            hint = self._clipping_hint if each.code == "clipping" else None
            warn_in_python([each._replace(hint=hint or each.hint)])

    def __repr__(self) -> str:
        layout = "mono" if self.channels == 1 else "stereo"
        return f"<Audio {clock(self.seconds)} at {self.rate} Hz, {layout}>"

    def _repr_html_(self) -> str:
        """Gives the player that Jupyter shows, with the whole sound inside it."""
        from base64 import b64encode

        if self.samples.size <= _MOST_SAMPLES_AS_WAV:
            kind, data = "wav", self.to_bytes()
        else:
            unmarked = evolve(self._at_a_rate_for_mp3(), _loop=range(0))
            kind, data = "mpeg", unmarked.to_bytes("mp3")
        return f'<audio controls src="data:audio/{kind};base64,{b64encode(data).decode()}"></audio>'

    def _at_a_rate_for_mp3(self) -> "Audio":
        if self.rate in (DEFAULT_RATE, 48000):
            return self
        from soxr import resample

        samples = resample(self.samples, self.rate, DEFAULT_RATE)
        return evolve(self, samples=samples, rate=DEFAULT_RATE)


def overlaid(given: Tags, own: Tags) -> Tags:
    """Returns the tags that were `given`, and a piece's `own` in place of any that were not."""
    return Tags._make(new or old for new, old in zip(given, own, strict=True))


def play_or_say_why(signal: Signal) -> None:
    try:
        from itmoc.output.playback import play

        play(signal)
    except CompileError as error:
        print(error, file=sys.stderr)


def file_options(given: Mapping[str, Any], allowed: type, **named: Any) -> tuple[Options, Tags]:
    """Checks the keyword arguments of `save`."""
    for name in given.keys() - allowed.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    rest = dict(given)
    tags = Tags._make(rest.pop(name, None) for name in Tags._fields)
    if not all(isinstance(text, str | None) for text in tags):
        raise TypeError("`title` and `artist` must be strings")
    return gather(rest | named), tags
