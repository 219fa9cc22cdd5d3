"""Immutable dataclasses that are equal when their fields are.

`dataclass` compiles half a dozen methods for each class, and for all the declarations and nodes
that takes a tenth of a short run. So here it only collects the fields, and the methods are written
once.
"""

from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, fields
from typing import Any, ClassVar, TypeVar, dataclass_transform

_T = TypeVar("_T")


@dataclass_transform(frozen_default=True)
def record(kind: type[_T]) -> type[_T]:
    kind = dataclass(init=False, eq=False, repr=False, match_args=False)(kind)
    declared = fields(kind)  # type: ignore[arg-type]
    names = [field.name for field in declared]
    defaults = {field.name: field.default for field in declared}

    def initialise(self: Any, *positional: Any, **named: Any) -> None:
        values = vars(self)
        values.update(defaults)
        values.update(zip(names, positional, strict=False), **named)
        missing = any(values[name] is MISSING for name in names[len(positional) :])
        if missing or max(len(values), len(positional)) > len(names):
            raise TypeError(f"the fields of {kind.__name__} are {', '.join(names)}")

    def refuse(self: Any, name: str, value: object = None) -> None:
        raise FrozenInstanceError(f"cannot change {name!r}")

    for name, method in (
        ("__init__", initialise),
        ("__setattr__", refuse),
        ("__delattr__", refuse),
    ):
        setattr(kind, name, method)
    return kind


class Record:
    """The base of a class that is decorated with `record`."""

    __slots__ = ()
    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]

    def _identity(self) -> tuple[Any, ...]:
        return tuple(values_in(self).values())

    def __eq__(self, other: object) -> bool:
        return self is other or (
            type(other) is type(self) and self._identity() == other._identity()
        )

    def __hash__(self) -> int:
        return hash((type(self), self._identity()))

    def __repr__(self) -> str:
        values = (f"{name}={value!r}" for name, value in values_in(self).items())
        return f"{type(self).__name__}({', '.join(values)})"


def values_in(record: Record) -> dict[str, Any]:
    """A plugin's class is made by attrs, and keeps its values in slots."""
    if hasattr(record, "__attrs_attrs__"):
        return {field.name: getattr(record, field.name) for field in record.__attrs_attrs__}
    return vars(record)
