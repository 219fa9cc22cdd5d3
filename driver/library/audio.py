"""Rendered sound, in memory."""

import io
import os
import sys
from collections.abc import Mapping
from typing import Any, BinaryIO, Literal, Unpack

from attrs import field, frozen

from itmoc.backends import BACKENDS
from itmoc.backends.product import Product
from itmoc.files.outputs import Staging, protect
from itmoc.ir.graph import Tags
from itmoc.ir.sample import Frames
from itmoc.ir.units import clock
from itmoc.library.diagnostics import errors_in_python_terms, warn_in_python
from itmoc.options import Bits, Options, Path, TagOptions, bad_option, gather
from itmoc.output.export import check_format, format_of, write_signal
from itmoc.output.mixdown import level_gain
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import CompileError, Diagnostic, Report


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

    def __attrs_post_init__(self) -> None:
        if self.samples.dtype != "float32" or self.samples.shape[1:] not in ((), (2,)):
            raise TypeError(
                "`samples` must be float32, shaped (frames,) or (frames, 2); see `load`"
            )

    def save(
        self,
        path: Path,
        *,
        bits: Bits = 16,
        normalize: bool = False,
        lufs: float | None = None,
        **options: Unpack[TagOptions],
    ) -> None:
        """Writes WAV, FLAC, Ogg or MP3, by the extension. Clipping or silence gives a warning."""
        path = os.fspath(path)
        checked, tags = file_options(options, TagOptions, bits=bits, normalize=normalize, lufs=lufs)
        format = format_of(path)
        protect(self._inputs, [path])
        with Staging() as staging, staging.open(path) as file:
            self._write(format, checked, tags, file)

    def to_bytes(
        self,
        format: Literal["wav", "flac", "ogg", "mp3"] = "wav",
        *,
        bits: Bits = 16,
        normalize: bool = False,
        lufs: float | None = None,
        **options: Unpack[TagOptions],
    ) -> bytes:
        """The file that `save` would write."""
        checked, tags = file_options(options, TagOptions, bits=bits, normalize=normalize, lufs=lufs)
        self._write(format, checked, tags, file := io.BytesIO())
        return file.getvalue()

    def play(self) -> None:
        """Plays it to the end. If it cannot, it says why in one line on standard error."""
        play_or_say_why(Signal.of_array(self.samples, self.rate))

    def _write(self, format: str, options: Options, tags: Tags, file: BinaryIO) -> None:
        check_format(format, options)
        if not BACKENDS[format].audio:
            raise bad_option(f"{format} is not a format for sound", "use wav, flac, ogg or mp3")
        report, signal = Report(), Signal.of_array(self.samples, self.rate)
        signal = signal.scaled(level_gain(signal, options, report))
        tags = Tags._make(given or own for given, own in zip(tags, self._tags, strict=True))
        product = Product(format, report, signal, options.bits, tags=tags, loop=self._loop)
        with errors_in_python_terms():
            write_signal(product, file)
        silent = [each for each in self.diagnostics if each.code == "silent"]
        warn_in_python([*silent, *report.diagnostics], depth=2)

    def __repr__(self) -> str:
        layout = "mono" if self.samples.ndim == 1 else "stereo"
        return f"<Audio {clock(len(self.samples) / self.rate)} at {self.rate} Hz, {layout}>"

    def _repr_html_(self) -> str:
        from base64 import b64encode

        data = b64encode(self.to_bytes()).decode()
        return f'<audio controls src="data:audio/wav;base64,{data}"></audio>'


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
