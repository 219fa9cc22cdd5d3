"""Instruments and effects of a user's own."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module, util
from typing import Any, TypeVar

import attrs
import numpy as np

from itmoc.ir.declarations.base import name_of, params_of
from itmoc.ir.declarations.effects import EFFECTS, Effect
from itmoc.ir.declarations.envelopes import ADSR
from itmoc.ir.declarations.waves import WAVES, Wave
from itmoc.ir.sample import Frames
from itmoc.ir.score import Common
from itmoc.runtime.context import KERNELS, Context, Processor, Reader, Tuner
from itmoc.support.diagnostics import CompileError, failure

_F = TypeVar("_F", bound=Callable[[Any, Context], Any])


def register(kind: type[Effect] | type[Wave]) -> Callable[[_F], _F]:
    """Decorates the kernel of an effect or a wave. Scores then know the class by its name."""
    if not (isinstance(kind, type) and issubclass(kind, Effect | Wave)):
        raise TypeError("`register` takes a subclass of itmoc.Effect or itmoc.Wave")
    if "__attrs_attrs__" not in vars(kind) or kind.__hash__ is None:
        raise TypeError(f"decorate {kind.__name__} with attrs.frozen")
    if any("itmoc" not in field.metadata for field in attrs.fields(kind)):  # type: ignore[arg-type]
        raise TypeError(f"declare every field of {kind.__name__} with itmoc.param")
    catalog: dict[str, Any] = EFFECTS if issubclass(kind, Effect) else WAVES
    name = name_of(kind)
    if name in catalog and catalog[name].__module__.startswith("itmoc."):
        raise ValueError(f"`{name}` is built in")
    reserved = {"type"} if catalog is EFFECTS else {"type", *params_of(Common), *params_of(ADSR)}
    for key, spec in params_of(kind).items():
        if (
            key in reserved
            or key != key.lower()
            or hasattr(Effect if catalog is EFFECTS else Wave, key)
        ):
            raise ValueError(f"`{key}` cannot be a key: it is taken, or is not in lower case")
        if not (spec.required or spec.admits(spec.default)):
            raise ValueError(f"the default of `{key}` must be {spec.expected}")

    def mark(kernel: _F) -> _F:
        guard = _guard_effect if catalog is EFFECTS else _guard_wave
        KERNELS[kind] = lambda declaration, context: guard(name, kernel, declaration, context)
        if "tail" in vars(kind):
            kind.tail = _guard_tail(name, vars(kind)["tail"])  # type: ignore[union-attr, method-assign]
        catalog[name] = kind
        return kernel

    return mark


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except CompileError:
        raise
    except Exception as error:
        raise failure(
            "bad-plugin", f"the plugin `{name}` failed: {type(error).__name__}: {error}"
        ) from error


def _checked(result: Any, count: int) -> Frames:
    frames = np.array(result, np.float32)
    if frames.shape != (count,):
        raise ValueError(f"it gave an array shaped {frames.shape} for {count} frames")
    return frames


def _guard_tail(name: str, tail: Callable[[Effect, int], float]) -> Callable[[Effect, int], int]:
    def frames(effect: Effect, rate: int) -> int:
        with _blaming(name):
            return max(0, round(float(tail(effect, rate))))

    return frames


def _guard_effect(
    name: str, kernel: Callable[..., Any], effect: Effect, context: Context
) -> Processor:
    with _blaming(name):
        inner = kernel(effect, context)

    def process(block: Frames, start: int) -> Frames:
        with _blaming(name):
            return _checked(inner(block.copy(), start), len(block))

    return process


def _guard_wave(name: str, kernel: Callable[..., Any], wave: Wave, context: Context) -> Tuner:
    with _blaming(name):
        tuner = kernel(wave, context)

    def tune(frequency: float) -> Reader:
        with _blaming(name):
            inner = tuner(frequency)

        def read(start: int, count: int) -> Frames:
            with _blaming(name):
                return _checked(inner(start, count), count)

        return read

    return tune


def load_plugins(modules: Sequence[str]) -> bool:
    """Imports the named modules and the `itmoc.plugins` entry points; tells if any is new."""
    from importlib.metadata import entry_points

    before = len(WAVES) + len(EFFECTS)
    for module in modules:
        with _blaming(module):
            (_run_file if module.endswith(".py") else _import)(module)
    for entry in entry_points(group="itmoc.plugins"):
        with _blaming(entry.name):
            entry.load()
    return len(WAVES) + len(EFFECTS) > before


def _run_file(path: str) -> None:
    name = f"itmoc-plugin:{os.path.abspath(path)}"  # It cannot be mistaken for another module.
    if name not in sys.modules:
        spec = util.spec_from_file_location(name, path)
        assert spec and spec.loader
        module = util.module_from_spec(spec)
        spec.loader.exec_module(module)
        sys.modules[name] = module


def _import(name: str) -> None:
    """Also looks in the working folder, last."""
    sys.path.append(os.getcwd())
    try:
        import_module(name)
    finally:
        sys.path.remove(os.getcwd())
