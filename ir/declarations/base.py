"""How a wave, an envelope or an effect states its keys.

Checks, hints, JSON, the editor and the reference tables all read these declarations.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, Literal, NamedTuple

import attrs

from itmoc.ir.sample import Sample
from itmoc.support.limits import Limits
from itmoc.support.record import Record
from itmoc.support.wording import choices, numeral

Kind = Literal["number", "integer", "choice", "pitch", "sample", "range"]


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

    @property
    def required(self) -> bool:
        return self.default is attrs.NOTHING

    @property
    def expected(self) -> str:
        """What a value must be, as it reads after "must be"."""
        if self.choices:
            return choices(self.choices)
        noun = _NOUNS[self.kind]
        if self.kind in ("number", "integer"):
            low, high = self.at_least, self.at_most
            if low is not None and high is not None:
                noun += f" from {numeral(low)} to {numeral(high)}"
            elif low is not None:
                noun += f" from {numeral(low)} up"
            elif high is not None:
                noun += f" up to {numeral(high)}"
        return f"{noun} ({self.unit})" if self.unit else noun

    def admits(self, value: object) -> bool:
        if value is None:
            return self.default is None
        if self.kind == "choice":
            return isinstance(value, str) and value in self.choices
        if self.kind == "sample":
            return isinstance(value, Sample)
        if self.kind == "range":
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
    "pitch": "a pitch such as C4",
    "sample": "the path of an audio file",
    "range": "two whole numbers such as 100,2500",
}


def is_count(value: object) -> bool:
    return type(value) is int and 0 <= value < 2**62


def param(
    help: str,
    *,
    default: Any = attrs.NOTHING,
    unit: str = "",
    at_least: float | None = None,
    at_most: float | None = None,
    choices: tuple[str, ...] = (),
    kind: Kind | None = None,
) -> Any:
    """Declares a key. It is required unless it has a default."""

    def spec_of(field: "attrs.Attribute[Any]") -> Param:
        whole = field.type in (int, int | None, "int", "int | None")
        implied: Kind = "choice" if choices else "integer" if whole else "number"
        return Param(field.name, help, kind or implied, default, unit, at_least, at_most, choices)

    return attrs.field(default=default, kw_only=True, metadata={"itmoc": spec_of})


class Fault(NamedTuple):
    """Values that are each in range but do not work together."""

    key: str
    message: str
    hint: str | None = None
    code: str = "out-of-range"
    severity: Literal["error", "warning"] = "error"


class Declaration(Record):
    """A frozen attrs class whose fields come from `param`, and whose docstring is its help."""

    __slots__ = ()

    def faults(self, rate: int) -> Iterator[Fault]:
        """What is wrong with the values taken together, at a sample rate."""
        return iter(())

    def enforce(self, limits: Limits, rate: int) -> None:
        """Fails if the values ask for more work than the limits allow."""


def name_of(kind: type[Declaration] | Declaration) -> str:
    """What a score calls it."""
    return (kind if isinstance(kind, type) else type(kind)).__name__.lower()


def help_of(kind: type[Declaration]) -> str:
    return (kind.__doc__ or "").strip().partition("\n")[0]


@cache
def _params(kind: type) -> Mapping[str, Param]:
    return {field.name: field.metadata["itmoc"](field) for field in attrs.fields(kind)}


params_of: Callable[[type], Mapping[str, Param]] = _params
"""The keys of a kind of declaration, by name."""


def values_of(declaration: Declaration, *, defaults: bool = True) -> Iterator[tuple[Param, Any]]:
    """Each key with its value; without `defaults`, only those that a score has to spell out."""
    for spec in params_of(type(declaration)).values():
        value = getattr(declaration, spec.name)
        if defaults or value != spec.default:
            yield spec, value
