"""The options that the command line and the Python functions share.

Each option is declared once, as a field of `Options`. Its flag, its checks, and the inputs and
outputs that refuse it all follow from that. The typed dictionaries are for type checkers.
"""

import os
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple, TypeAlias, TypedDict

import attrs

from itmoc.backends import BITS
from itmoc.compiler.frontends import NOTATIONS
from itmoc.files.installed import bank_named
from itmoc.ir.declarations.base import Kind, Param
from itmoc.ir.declarations.envelopes import RELEASE_MODES
from itmoc.ir.units import HIGHEST_RATE, LOWEST_RATE
from itmoc.runtime.context import QUALITIES
from itmoc.support.diagnostics import CompileError, failure
from itmoc.support.limits import Limits

Path: TypeAlias = str | os.PathLike[str]
Bits: TypeAlias = Literal[8, 16, 24, "float"]


class Stage(Enum):
    """The stage of the pipeline that an option acts on. A run without that stage rejects it."""

    ANY = auto()
    SCORE = auto()
    SOUND = auto()


class Option(NamedTuple):
    flags: list[str]
    section: str
    """The heading that the option is listed under in `--help`."""
    help: str
    type: type
    """The type of the value. `tuple` means that the flag may be repeated."""
    metavar: str | None = None
    stage: Stage = Stage.ANY
    choices: tuple[str, ...] = ()
    range: tuple[float, float | None] | None = None


def _option(
    flags: str, section: str, help: str, type: type = str, default: Any = None, **rest: Any
) -> Any:
    option = Option(flags.split(), section, help, type, **rest)
    return attrs.field(default=default, kw_only=True, metadata={"option": option})


INPUT, SOUND, SHARED = "input", "sound", "text and messages"


@attrs.frozen
class Options:
    """The checked options of one run. An option that is None leaves the choice to the input."""

    notation: str | None = _option(
        "--from", INPUT, "the notation; by default the extension says", choices=tuple(NOTATIONS)
    )
    pattern: Sequence[str] = _option(
        "--pattern",
        INPUT,
        "play this pattern, and not main; may be repeated with --out-dir",
        tuple,
        (),
        metavar="NAME",
        stage=Stage.SCORE,
    )
    bpm: float | None = _option(
        "-b --bpm",
        INPUT,
        "the tempo (MELO 120, mm0 60, or the score's own)",
        float,
        stage=Stage.SCORE,
        range=(1e-6, 1e6),
    )
    tuning: float | None = _option(
        "-p --tuning",
        INPUT,
        "the frequency of A4 (440)",
        float,
        metavar="HZ",
        stage=Stage.SCORE,
        range=(1, 20000),
    )
    quantize: int | None = _option(
        "--quantize",
        INPUT,
        "move starts and ends to the nearest 1/N of a whole note",
        int,
        metavar="N",
        stage=Stage.SCORE,
        range=(1, 4096),
    )
    wave: str | None = _option(
        "--wave",
        INPUT,
        "play on this type of instrument; MELO's default is square",
        metavar="TYPE",
        stage=Stage.SCORE,
    )
    patches: str | None = _option(
        "--patches",
        INPUT,
        "your own instruments for MIDI and gm",
        os.PathLike,
        metavar="FILE",
        stage=Stage.SCORE,
    )
    soundfont: str | None = _option(
        "--soundfont",
        INPUT,
        "an SF2, SF3 or DLS bank for MIDI and gm; auto finds one",
        os.PathLike,
        metavar="BANK",
        stage=Stage.SCORE,
    )
    effects: bool = _option(
        "--effects", INPUT, "play a MIDI file's reverb and chorus", bool, False, stage=Stage.SCORE
    )
    plugins: Sequence[str] = _option(
        "--plugin",
        INPUT,
        "a module with your own instruments or effects",
        tuple,
        (),
        metavar="MODULE",
    )

    quality: str = _option(
        "--quality",
        SOUND,
        "standard is the exact formulas; high has no aliasing",
        default="standard",
        choices=QUALITIES,
    )
    rate: int | None = _option(
        "--rate",
        SOUND,
        "frames in a second (44100)",
        int,
        metavar="HZ",
        stage=Stage.SCORE,
        range=(LOWEST_RATE, HIGHEST_RATE),
    )
    bits: str = _option("--bits", SOUND, "of WAV and FLAC (16)", default="16", choices=BITS)
    release_mode: str | None = _option(
        "--release-mode",
        SOUND,
        "for instruments that do not say (inside)",
        stage=Stage.SCORE,
        choices=RELEASE_MODES,
    )
    tail: bool = _option(
        "--tail", SOUND, "let effects ring out past the last note", bool, False, stage=Stage.SCORE
    )
    loop: bool = _option(
        "--loop", SOUND, "a seamless loop: what rings past the end is at the start", bool, False
    )
    normalize: bool = _option(
        "--normalize", SOUND, "scale the peak to -1 dBFS", bool, False, stage=Stage.SOUND
    )
    lufs: float | None = _option(
        "--lufs",
        SOUND,
        "set the integrated loudness, such as -14",
        float,
        metavar="LEVEL",
        stage=Stage.SOUND,
        range=(-69, 0),
    )
    start: float | None = _option(
        "--start",
        SOUND,
        "leave out what comes before",
        float,
        metavar="SECONDS",
        stage=Stage.SOUND,
        range=(0, None),
    )
    end: float | None = _option(
        "--end",
        SOUND,
        "leave out what comes after",
        float,
        metavar="SECONDS",
        stage=Stage.SOUND,
        range=(0, None),
    )
    solo: Sequence[str] = _option(
        "--solo",
        SOUND,
        "only this instrument or bus; may be repeated",
        tuple,
        (),
        metavar="NAME",
        stage=Stage.SOUND,
    )
    mute: Sequence[str] = _option(
        "--mute",
        SOUND,
        "leave this instrument out; may be repeated",
        tuple,
        (),
        metavar="NAME",
        stage=Stage.SOUND,
    )
    optimize: bool = _option("-O", SOUND, "-O0 runs no graph passes", bool, True)

    encoding: str | None = _option(
        "--encoding", SHARED, "of text that is not UTF-8 or UTF-16, such as cp1251", metavar="NAME"
    )
    limits: Limits = _option(
        "--limit",
        SHARED,
        f"change one of: {', '.join(Limits._fields)}",
        Limits,
        Limits(),
        metavar="NAME=N",
    )

    @property
    def patch_flags(self) -> list[str]:
        """The flags in use that name a file of sounds for MIDI and `gm` instruments."""
        return [f"--{name}" for name in ("patches", "soundfont") if getattr(self, name)]

    @property
    def piece(self) -> str:
        """The name of the pattern that is played as the piece."""
        return self.pattern[0] if self.pattern else "main"

    @property
    def is_excerpt(self) -> bool:
        return bool(self.start) or self.end is not None

    def names_set(self, stage: Stage) -> list[str]:
        """Lists the options in use that act on the given stage."""
        return [name for name, o in OPTIONS.items() if o.stage is stage and getattr(self, name)]


OPTIONS: dict[str, Option] = {
    field.name: field.metadata["option"] for field in attrs.fields(Options)
}


class CompileOptions(TypedDict, total=False):
    notation: Literal["loops", "melo", "mm0", "midi", "json"]
    encoding: str
    pattern: str
    rate: int
    release_mode: Literal["inside", "after"]
    tail: bool
    loop: bool
    optimize: bool
    bpm: float
    tuning: float
    quantize: int
    wave: str
    patches: Path
    soundfont: Path
    effects: bool
    limits: Limits
    plugins: Sequence[str]


class RenderOptions(CompileOptions, total=False):
    quality: Literal["standard", "high"]
    solo: str | Sequence[str]
    mute: str | Sequence[str]
    start: float
    end: float


class FileOptions(RenderOptions, total=False):
    bits: Bits
    normalize: bool
    lufs: float


class TagOptions(TypedDict, total=False):
    title: str
    artist: str


class ConvertOptions(FileOptions, TagOptions, total=False):
    pass


class SoundOptions(TagOptions, total=False):
    rate: int
    quality: Literal["standard", "high"]
    loop: bool
    patches: Path
    soundfont: Path
    limits: Limits


def plain(value: Any) -> Any:
    """Converts a NumPy number or a fraction to `int` or `float`, and leaves other values alone."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return value
    return int(value) if isinstance(value, Integral) else float(value)


def bad_option(message: str, hint: str | None = None) -> CompileError:
    return failure("bad-option", message, hint)


def gather(given: Mapping[str, Any], allowed: type = FileOptions) -> Options:
    """Builds `Options` from keyword arguments, which must be keys of the TypedDict `allowed`."""
    for name in given.keys() - allowed.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    options = Options(
        **{name: _checked(name, value) for name, value in given.items() if value is not None}
    )
    if options.normalize and options.lufs is not None:
        raise bad_option("`normalize` and `lufs` both set the level", "keep one")
    if options.loop and options.tail:
        raise bad_option("with `loop`, the tail comes in at the start", "leave out `tail`")
    if options.wave and options.soundfont:
        raise bad_option("`wave` and `soundfont` both choose the sound", "keep one")
    if options.end is not None and options.end <= (options.start or 0):
        raise bad_option("`end` must be after `start`")
    if options.encoding:
        try:
            b"text".decode(options.encoding, "replace")
        except (LookupError, ValueError):
            hint = "try `utf-8`, `cp1251` or `cp1252`"
            raise bad_option(f"no text encoding is named {options.encoding!r:.40}", hint) from None
    return attrs.evolve(options, soundfont=options.soundfont and bank_named(options.soundfont))


def _checked(name: str, value: Any) -> Any:
    option = OPTIONS[name]
    if option.choices:
        return _validated(
            Param(name, "", "choice", choices=option.choices),
            value if isinstance(value, str) else str(value),
        )
    if option.range:
        low, high = option.range
        kind: Kind = "integer" if option.type is int else "number"
        return _validated(Param(name, "", kind, at_least=low, at_most=high), plain(value))
    if option.type is tuple:
        values = [value] if isinstance(value, str | os.PathLike) else value
        return tuple(os.fspath(each) if isinstance(each, os.PathLike) else each for each in values)
    if option.type is os.PathLike:
        return os.fspath(value)
    if option.type is bool:
        return bool(value)
    if not isinstance(value, option.type):
        raise TypeError(f"`{name}` must be a {option.type.__name__}")
    return value


def _validated(spec: Param, value: Any) -> Any:
    if not spec.admits(value):
        raise bad_option(f"`{spec.name}` must be {spec.expected}, not {value!r:.40}")
    return value
