"""Finds a plugin's class for one compilation, and loads as few modules as it can.

It looks first in the modules that the options name, then in whatever else the process has
registered, the latest first, and last in the entry points. Loading a module runs its `register`
calls, so the classes that appear meanwhile are that module's. Threads load one at a time, to keep
that true.
"""

import os
import sys
import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from importlib import import_module
from types import ModuleType
from typing import Any, TypeAlias, TypeVar

from itmoc.ir.declarations.base import Declaration, name_of
from itmoc.plugins import REGISTERED

_D = TypeVar("_D", bound=Declaration)
_Kinds: TypeAlias = list[type[Declaration]]

_lock = threading.RLock()
_provided: dict[Hashable, _Kinds] = {}
"""The classes that each loaded module registered, by its name or by its path and content."""


class PluginLoader:
    """Finds plugins' waves and effects by name, first in the `modules` that it is given."""

    def __init__(self, modules: Sequence[str] = ()) -> None:
        self._modules = modules
        self._named: _Kinds | None = None
        self._entry_points_loaded = False

    def find(self, base: type[_D], name: str) -> type[_D] | None:
        self._load_named()
        if name not in self.loaded(base):
            self._load_entry_points()
        return self.loaded(base).get(name)

    def loaded(self, base: type[_D]) -> Mapping[str, type[_D]]:
        with _lock:
            kinds: list[Any] = [*REGISTERED, *(self._named or ())]
        return {name_of(kind): kind for kind in kinds if issubclass(kind, base)}

    def load_all(self) -> None:
        self._load_named()
        self._load_entry_points()

    def _load_named(self) -> None:
        from itmoc.plugins.guards import errors_of_plugin

        if self._named is None:
            self._named = []
            for module in self._modules:
                with _lock, errors_of_plugin(module):
                    kinds = _run_file(module) if module.endswith(".py") else _import(module)
                    REGISTERED[:] = [kind for kind in REGISTERED if kind not in kinds] + kinds
                self._named += kinds

    def _load_entry_points(self) -> None:
        from importlib.metadata import entry_points

        from itmoc.plugins.guards import errors_of_plugin

        if not self._entry_points_loaded:
            self._entry_points_loaded = True
            for entry in entry_points(group="itmoc.plugins"):
                with _lock, errors_of_plugin(entry.name):
                    kinds = _registered_by(entry.load)
                    REGISTERED[:] = kinds + [kind for kind in REGISTERED if kind not in kinds]


def _registered_by(load: Callable[[], object]) -> _Kinds:
    before = len(REGISTERED)
    load()
    return REGISTERED[before:]


def _run_file(path: str) -> _Kinds:
    """Runs a plugin's file, unless it is unchanged since it last ran, and returns its classes."""
    path = os.path.abspath(path)
    with open(path, "rb") as file:
        source = file.read()
    if (path, source) not in _provided:
        module = ModuleType(f"itmoc-plugin:{path}")  # No import can have such a name.
        module.__file__ = path
        sys.modules[module.__name__] = module
        code = compile(source, path, "exec")
        _provided[path, source] = _registered_by(lambda: exec(code, vars(module)))
    return _provided[path, source]


def _import(name: str) -> _Kinds:
    """Imports a plugin's module, also from the working folder, and returns its classes."""
    if name not in _provided:
        earlier = [kind for kind in REGISTERED if f"{kind.__module__}.".startswith(f"{name}.")]
        folder = os.getcwd()
        sys.path.append(folder)
        try:
            _provided[name] = earlier + _registered_by(lambda: import_module(name))
        finally:
            sys.path.remove(folder)
    return _provided[name]
