"""`itmoc.param` and `itmoc.register`, with which a plugin declares its class."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import attrs

from itmoc.ir.declarations.base import Kind, declare, name_of, params_of
from itmoc.ir.declarations.catalogue import RESERVED_EFFECTS, RESERVED_WAVES
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.declarations.waves import Wave
from itmoc.plugins import REGISTERED
from itmoc.plugins.guards import guard_effect, guard_tail, guard_wave
from itmoc.runtime.context import Context
from itmoc.runtime.kernels import attach_kernel

_F = TypeVar("_F", bound=Callable[[Any, Context], Any])

_RESERVED_EFFECT_KEYS = frozenset(("type", "linear", "tail", "memory", "faults", "enforce"))
_RESERVED_WAVE_KEYS = frozenset((
    "type", "pitched", "extent", "faults", "enforce", "envelope", "pan",
    "attack", "decay", "sustain", "release", "release_mode", "peak",
))  # fmt: skip
"""The keys that no plugin may declare. They never grow: a newer built-in key yields instead."""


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
    """Declares a key of a plugin's class. The key is required unless it has a default."""
    return declare(
        help,
        default=default,
        unit=unit,
        at_least=at_least,
        at_most=at_most,
        choices=choices,
        kind=kind,
    )


def register(kind: type[Effect] | type[Wave]) -> Callable[[_F], _F]:
    """Decorates the kernel of an effect or a wave. Scores then know the class by its name."""
    _check_class(kind)
    name = name_of(kind)

    def decorate(kernel: _F) -> _F:
        guard = guard_effect if issubclass(kind, Effect) else guard_wave
        attach_kernel(kind, partial(guard, name, kernel))
        if "tail" in vars(kind) and issubclass(kind, Effect):
            kind.tail = guard_tail(name, vars(kind)["tail"])  # type: ignore[assignment, method-assign]
        REGISTERED.append(kind)
        return kernel

    return decorate


def _check_class(kind: type) -> None:
    if not (isinstance(kind, type) and issubclass(kind, Effect | Wave)):
        raise TypeError("`register` takes a subclass of itmoc.Effect or itmoc.Wave")
    if "__attrs_attrs__" not in vars(kind) or kind.__hash__ is None:
        raise TypeError(f"decorate {kind.__name__} with attrs.frozen")
    if any("itmoc" not in field.metadata for field in vars(kind)["__attrs_attrs__"]):
        raise TypeError(f"declare every field of {kind.__name__} with itmoc.param")

    is_effect = issubclass(kind, Effect)
    if name_of(kind) in (RESERVED_EFFECTS if is_effect else RESERVED_WAVES):
        raise ValueError(f"`{name_of(kind)}` is built in")
    for key, spec in params_of(kind).items():
        if (
            key in (_RESERVED_EFFECT_KEYS if is_effect else _RESERVED_WAVE_KEYS)
            or key != key.lower()
        ):
            raise ValueError(f"`{key}` cannot be a key: it is taken, or is not in lower case")
        if not (spec.required or spec.admits(spec.default)):
            raise ValueError(f"the default of `{key}` must be {spec.expected}")
