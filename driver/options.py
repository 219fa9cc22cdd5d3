"""The options that the command line and the Python functions share."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple, TypeAlias, TypedDict

from itmoc.backends import BITS
from itmoc.ir.declarations.base import Param
from itmoc.ir.declarations.envelopes import RELEASE_MODES
from itmoc.ir.units import HIGHEST_RATE, LOWEST_RATE
from itmoc.runtime.context import QUALITIES
from itmoc.support.diagnostics import CompileError, failure
from itmoc.support.limits import Limits

Path: TypeAlias = str | os.PathLike[str]
Bits: TypeAlias = Literal[8, 16, 24, "float"]
NOTATIONS = ("loops", "melo", "mm0", "midi", "json")


class Options(NamedTuple):
    """None, where an option takes it, leaves the choice to the input."""

    notation: str | None = None
    encoding: str | None = None
    rate: int | None = None
    release_mode: str | None = None
    tail: bool = False
    optimize: bool = True
    bpm: float | None = None
    tuning: float | None = None
    wave: str | None = None
    patches: str | None = None
    limits: Limits = Limits()
    plugins: Sequence[str] = ()
    quality: str = "standard"
    solo: Sequence[str] = ()
    start: float | None = None
    end: float | None = None
    bits: str = "16"
    normalize: bool = False
    lufs: float | None = None


class CompileOptions(TypedDict, total=False):
    notation: Literal["loops", "melo", "mm0", "midi", "json"]
    encoding: str
    rate: int
    release_mode: Literal["inside", "after"]
    tail: bool
    optimize: bool
    bpm: float
    tuning: float
    wave: str
    patches: Path
    limits: Limits
    plugins: Sequence[str]


class RenderOptions(CompileOptions, total=False):
    quality: Literal["standard", "high"]
    solo: str | Sequence[str]
    start: float
    end: float


class FileOptions(RenderOptions, total=False):
    bits: Bits
    normalize: bool
    lufs: float


_RANGES = (
    Param("notation", "", "choice", choices=NOTATIONS),
    Param("rate", "", "integer", at_least=LOWEST_RATE, at_most=HIGHEST_RATE),
    Param("release_mode", "", "choice", choices=RELEASE_MODES),
    Param("bpm", "", "number", at_least=1e-6, at_most=1e6),
    Param("tuning", "", "number", at_least=1, at_most=20000),
    Param("quality", "", "choice", choices=QUALITIES),
    Param("start", "", "number", at_least=0),
    Param("end", "", "number", at_least=0),
    Param("bits", "", "choice", choices=BITS),
    Param("lufs", "", "number", at_least=-69, at_most=0),
)


def plain(value: Any) -> Any:
    """A NumPy number or a fraction as Python's own `int` or `float`; anything else as it is."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return value
    return int(value) if isinstance(value, Integral) else float(value)


def bad_option(message: str, hint: str | None = None) -> CompileError:
    return failure("bad-option", message, hint)


def gather(given: Mapping[str, Any], allowed: type = FileOptions) -> Options:
    """Checks keyword arguments against one of the typed dictionaries above."""
    for name in given.keys() - allowed.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    values = {name: value for name, value in given.items() if value is not None}
    for name in ("solo", "plugins"):
        if isinstance(values.get(name), str):
            values[name] = [values[name]]
    for name, convert in (("bits", str), ("patches", os.fspath)):
        if name in values:
            values[name] = convert(values[name])
    for spec in _RANGES:
        value = plain(values.get(spec.name))
        if value is not None:
            values[spec.name] = value
        if not spec.admits(value):
            raise bad_option(f"`{spec.name}` must be {spec.expected}, not {value!r:.40}")

    for name, kind in (("wave", str), ("encoding", str), ("limits", Limits)):
        if name in values and not isinstance(values[name], kind):
            raise TypeError(f"`{name}` must be a {kind.__name__}")

    options = Options(**values)
    if options.normalize and options.lufs is not None:
        raise bad_option("`normalize` and `lufs` both set the level", "keep one")
    if options.end is not None and options.end <= (options.start or 0):
        raise bad_option("`end` must be after `start`")
    if options.encoding:
        try:
            b"text".decode(options.encoding, "replace")
        except (LookupError, ValueError):
            hint = "try `utf-8`, `cp1251` or `cp1252`"
            raise bad_option(f"no text encoding is named {options.encoding!r:.40}", hint) from None
    return options
