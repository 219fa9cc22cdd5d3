"""Provides `declare`, with which a wave, an envelope or an effect states its keys.

Checks, hints, JSON, the editor and the reference tables all read these declarations.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, Literal, NamedTuple, TypeVar

import attrs

from itmoc.ir.curve import Curve, extremes
from itmoc.ir.sample import Sample
from itmoc.ir.shape import Shape
from itmoc.support.limits import Limits
from itmoc.support.wording import choices, numeral

Kind = Literal[
    "number", "integer", "choice", "pitch", "sample", "range", "text", "meter", "numbers",
    "soundfont", "sfz", "part", "parts", "channels",
]  # fmt: skip
_D = TypeVar("_D", bound="Declaration")
Movement = Literal["jumps", "straight", "octaves"]


class Param(NamedTuple):
    """One key of a declaration."""

    name: str
    help: str
    kind: Kind
    default: Any = None
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()
    """The words that the key takes. On a numeric key they are names for some of the numbers."""
    factor: bool = False
    """Whether the key is a factor on the signal, and so can be written in decibels."""
    moves: Movement | None = None
    """How the key gets to a new value, if a score can change it."""
    holds: type | None = None
    """The class of the key's value, if that is a bank or a nested declaration."""
    shaped: bool = False
    """Whether the key may be a `Shape`, which runs over the time of each note."""
    since: int = 1
    """The first version of JSON that has the key, if that is later than its class's."""
    needs_unit: bool = False
    """Whether a score must write the unit, since a bare number could be taken for a factor."""

    @property
    def required(self) -> bool:
        return self.default is attrs.NOTHING

    @property
    def expected(self) -> str:
        """The kind of value that the key takes, worded to follow "must be"."""
        if self.kind == "choice":
            return choices(self.choices)
        noun = _NOUNS[self.kind]
        if self.kind in ("number", "integer", "numbers"):
            low, high = self.at_least, self.at_most
            if low is not None and high is not None:
                noun += f" from {numeral(low)} to {numeral(high)}"
            elif low is not None:
                noun += f" from {numeral(low)} up"
            elif high is not None:
                noun += f" up to {numeral(high)}"
        if self.choices:
            noun += f", or a name such as `{self.choices[0]}`"
        noun = f"{noun} ({self.unit})" if self.unit else noun
        return f"{noun}, or a shape" if self.shaped else noun

    @property
    def item(self) -> "Param":
        """The key as it applies to one number of a shape or of a list."""
        return self._replace(kind="number", shaped=False, default=attrs.NOTHING)

    def admits(self, value: object) -> bool:
        if value is None:
            return self.default is None
        if isinstance(value, Curve):
            ramps = self.moves in ("straight", "octaves")
            return ramps and value.well_formed and all(map(self.admits, extremes(value)))
        if isinstance(value, Shape):
            return self.shaped and value.well_formed and all(map(self.item.admits, value.values))
        if self.kind == "numbers":
            return isinstance(value, tuple) and bool(value) and all(map(self.item.admits, value))
        if self.kind == "choice" or (self.choices and isinstance(value, str)):
            return isinstance(value, str) and value in self.choices
        if self.holds:
            parts = value if self.kind == "parts" else (value,)
            return isinstance(parts, tuple) and all(isinstance(p, self.holds) for p in parts)
        if self.kind == "text":
            return isinstance(value, str)
        if self.kind == "sample":
            return isinstance(value, Sample)
        if self.kind == "channels":
            sides = value if isinstance(value, tuple) else ()
            return len(sides) in (1, 2) and all(isinstance(side, Sample) for side in sides)
        if self.kind in ("range", "meter"):
            return isinstance(value, tuple) and len(value) == 2 and all(map(is_count, value))
        if isinstance(value, bool) or not isinstance(value, int | float):
            return False
        if self.kind == "integer" and not isinstance(value, int):
            return False
        low = -1e30 if self.at_least is None else self.at_least
        high = 1e30 if self.at_most is None else self.at_most
        return low <= value <= high


_NOUNS = {
    "number": "a number",
    "integer": "a whole number",
    "numbers": "a quoted list of numbers",
    "pitch": "a pitch such as C4",
    "sample": "the path of an audio file",
    "channels": "the path of an audio file",
    "range": "two whole numbers such as 100,2500",
    "text": "a word, or text in quotes",
    "meter": "a time signature such as 3/4",
    "soundfont": "the path of an SF2, SF3 or DLS file",
    "sfz": "the path of an SFZ file",
    "part": "an object",
    "parts": "a list of objects",
}


def is_count(value: object) -> bool:
    return type(value) is int and 0 <= value < 2**62


def declare(help: str, *, default: Any = attrs.NOTHING, **rest: Any) -> Any:
    """Declares a key, with any fields of `Param`. It is required unless it has a default."""
    metadata = {"itmoc": {"help": help, "default": default, **rest}}
    return attrs.field(default=default, kw_only=True, metadata=metadata)


def seconds_key(help: str, **rest: Any) -> Any:
    """Declares a key that is a time, and by default never negative."""
    return declare(help, unit="s", **{"at_least": 0} | rest)


def switch_key(help: str, *, default: str, **rest: Any) -> Any:
    """Declares a key that is `yes` or `no`."""
    return declare(help, default=default, choices=("yes", "no"), **rest)


class Fault(NamedTuple):
    """A problem with a declaration whose values are each in range, but do not work together."""

    key: str
    message: str
    hint: str | None = None
    code: str = "out-of-range"
    severity: Literal["error", "warning"] = "error"


@attrs.frozen
class Declaration:
    """A frozen attrs class whose fields come from `declare`, and whose docstring is its help."""

    def faults(self, rate: int) -> Iterator[Fault]:
        """Yields what is wrong with the keys' values taken together, at a sample rate."""
        return iter(())

    def enforce(self, limits: Limits, rate: int) -> None:
        """Fails if the values ask for more work than the limits allow."""


def name_of(kind: type[Declaration] | Declaration) -> str:
    """Gives the name by which a score knows a kind of declaration."""
    return (kind if isinstance(kind, type) else type(kind)).__name__.lower()


def help_of(kind: type[Declaration]) -> str:
    return (kind.__doc__ or "").strip().partition("\n")[0]


@cache
def _params(kind: Any) -> Mapping[str, Param]:
    params = {}
    for field in attrs.fields(kind):
        given = field.metadata["itmoc"]
        whole = field.type in (int, int | None, "int", "int | None")
        implied = "choice" if given.get("choices") else "integer" if whole else "number"
        params[field.name] = Param(field.name, **given | {"kind": given.get("kind") or implied})
    return params


params_of: Callable[[type], Mapping[str, Param]] = _params
"""Gives the keys of a kind of declaration, by name."""


def has_curves(declaration: Declaration) -> bool:
    """Says whether any key of a declaration changes over time."""
    return any(isinstance(value, Curve) for _, value in values_of(declaration))


def has_shapes(declaration: Declaration) -> bool:
    """Says whether any key of a declaration is a shape."""
    return any(isinstance(value, Shape) for _, value in values_of(declaration))


def with_curves(declaration: _D, change: Callable[[Curve], Curve]) -> _D:
    """Gives a declaration with `change` applied to each of its curves."""
    values = {s.name: change(v) for s, v in values_of(declaration) if isinstance(v, Curve)}
    return attrs.evolve(declaration, **values) if values else declaration


def values_of(declaration: Declaration, *, defaults: bool = True) -> Iterator[tuple[Param, Any]]:
    """Yields each key with its value. Without `defaults`, it skips the keys at their default."""
    for spec in params_of(type(declaration)).values():
        value = getattr(declaration, spec.name)
        if defaults or value != spec.default:
            yield spec, value
