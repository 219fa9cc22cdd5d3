"""The keys that shape a note's voice: its pitch, its layer's keys, its shapes and its filters."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar, cast

import numpy as np
from attrs import asdict, field, frozen

from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.compiler.frontends.loops.lexer import lex
from itmoc.compiler.frontends.loops.syntax import Setting
from itmoc.compiler.session import Files, Session
from itmoc.compiler.sounds.tree import Leaf
from itmoc.ir.declarations import timbre
from itmoc.ir.declarations.base import Declaration, Param, params_of
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.spelling import quoted
from itmoc.ir.shape import Shape, Step
from itmoc.ir.units import DEFAULT_RATE
from itmoc.ir.verify import check_declaration
from itmoc.library.diagnostics import errors_in_python_terms
from itmoc.library.values import Level, Ramp, declared, duration, frequency_of
from itmoc.options import plain
from itmoc.support.diagnostics import Report, failure
from itmoc.support.text import Document
from itmoc.support.wording import choices

_D = TypeVar("_D", bound=Declaration)
Shaped: TypeAlias = float | str | Ramp
"""A number, a shape such as "2500 >200:200ms", or a ramp over the length of the note."""
Numbers: TypeAlias = str | Sequence[float]
"""A list of numbers, or its text as in a score, such as "1 -6dB -12dB"."""


@frozen
class Filter:
    """A filter that each note has its own copy of. It comes before the note's envelope."""

    type: Literal["lowpass", "highpass", "bandpass", "notch"]
    cutoff: Shaped = field(kw_only=True)
    q: Shaped = field(default=timbre.USUAL_Q, kw_only=True)
    poles: int = field(default=2, kw_only=True)
    track: float = field(default=0.0, kw_only=True)
    touch: float = field(default=0.0, kw_only=True)

    def __attrs_post_init__(self) -> None:
        _filter_of(self, 1.0)


class PitchKeys(TypedDict, total=False):
    """The language's keys that move a note's pitch."""

    bend: Level
    pitch_from: float
    pitch_time: float
    vibrato: Level
    vibrato_rate: float
    vibrato_delay: float


class ToneKeys(TypedDict, total=False):
    """The language's keys of a layer, and its filters."""

    level: Shaped
    shift: Shaped
    lowest: str | float | None
    highest: str | float | None
    pace: float
    unison: int
    detune: float
    width: float
    quality: Literal["high"] | None
    filter: Filter | Sequence[Filter] | None


class VoiceKeys(PitchKeys, ToneKeys, total=False):
    """The keys that every oscillator takes, besides its own."""


def with_keys(note: Leaf, seconds: float, keys: VoiceKeys | PitchKeys | ToneKeys) -> Leaf:
    """Checks the keyword arguments of a note that lasts `seconds`, and gives them to it."""
    of_layer: dict[str, Any] = {k: v for k, v in keys.items() if k in ToneKeys.__annotations__}
    if of_pitch := {key: value for key, value in keys.items() if key not in of_layer}:
        note = note._replace(pitch=declared(Pitch, **of_pitch))
    if not of_layer:
        return note
    if note.is_preset:
        raise TypeError(f"this type brings its own voices, so it takes no {choices(of_layer)}")
    if (given := of_layer.pop("filter", None)) is None:
        given = ()
    listed = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    filters = tuple(_filter_of(each, seconds) for each in listed)
    check_declaration(timbre.Timbre(filters=filters), DEFAULT_RATE)
    return note._replace(keys=shaped(timbre.LayerKeys, seconds, **of_layer), filters=filters)


def shaped(kind: type[_D], seconds: float, /, **values: Any) -> _D:
    """Declares a wave, a filter or a layer's keys, for a note that lasts `seconds`."""
    specs = params_of(kind)
    converted = {key: _converted(value, specs[key], seconds) for key, value in values.items()}
    declaration = declared(kind, **converted)
    check_declaration(declaration, DEFAULT_RATE)
    return declaration


def _filter_of(given: object, seconds: float) -> timbre.VoiceFilter:
    if not isinstance(given, Filter):
        raise TypeError(
            f'`filter` is like `itmoc.Filter("lowpass", cutoff=800)`, not {given!r:.40}'
        )
    keys = asdict(given, recurse=False)
    if keys.pop("type") not in list(timbre.FILTERS):
        message = f"no filter is named {given.type!r:.40}"
        raise failure("unknown-filter", message, f"use {choices(timbre.FILTERS)}")
    return shaped(timbre.FILTERS[given.type], seconds, **keys)


def _converted(value: Any, spec: Param, seconds: float) -> Any:
    """Turns an argument from the form that suits Python into the form that its key holds."""
    value = value.tolist() if isinstance(value, np.ndarray) else plain(value)
    match value:
        case str() if spec.shaped or spec.kind == "numbers":
            return _read(value, spec)
        case Ramp(start, end) if spec.shaped:
            first, last = (_read(x, spec.item) if isinstance(x, str) else x for x in (start, end))
            if not (spec.item.admits(first) and spec.item.admits(last)):
                message = (
                    f"each end of `{spec.name}` must be {spec.item.expected}, not {value!r:.40}"
                )
                raise failure("out-of-range", message)
            in_octaves = spec.moves == "octaves" or str(end).lower().endswith("db")
            goal = Step(last, float(duration(seconds)), "exponential" if in_octaves else "linear")
            return Shape((Step(first, 0.0), goal))
        case [*numbers] if spec.kind == "numbers" and not isinstance(value, Ramp):
            return tuple(map(plain, numbers))
        case bool() if spec.choices == ("yes", "no"):
            return "yes" if value else "no"
        case str() if spec.kind == "pitch":
            return frequency_of(value)
    return value


def _read(text: str, spec: Param) -> Any:
    """Reads a shape or a list as a score's is read. A beat lasts half a second."""
    document = Document(f"{spec.name}={quoted(' '.join(text.split()))}", "<argument>")
    with errors_in_python_terms("make it shorter"), Report(document.name) as report:
        session = Session(report, cast(Files, None), Catalogue())  # No shape names a file.
        value = ValueReader(lex(document, report), session).value(Setting(0, range(2, 3)), spec)
        report.stop_on_error()
    return value
