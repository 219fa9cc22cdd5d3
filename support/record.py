"""Immutable classes that are equal when their fields are.

attrs can write `__eq__`, `__hash__` and `__repr__` for each class, but compiling them for every
declaration and node takes a twentieth of a short run. So they are written once, here.
"""

from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import attrs

if TYPE_CHECKING:
    from attrs import frozen as record
else:
    record = partial(attrs.frozen, eq=False, repr=False)

__all__ = ["Record", "record"]


class Record:
    """The base of a class that is decorated with `record`."""

    __slots__ = ()
    __attrs_attrs__: ClassVar[Any]

    def _identity(self) -> tuple[Any, ...]:
        return tuple([getattr(self, field.name) for field in self.__attrs_attrs__])

    def __eq__(self, other: object) -> bool:
        return self is other or (
            type(other) is type(self) and self._identity() == other._identity()
        )

    def __hash__(self) -> int:
        return hash((type(self), self._identity()))

    def __repr__(self) -> str:
        values = (f"{field.name}={getattr(self, field.name)!r}" for field in self.__attrs_attrs__)
        return f"{type(self).__name__}({', '.join(values)})"
