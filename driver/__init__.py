"""Compiles music written as text into sound.

The names in `__all__` are the public API. Everything in a submodule is internal.
"""

from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from itmoc.backends.score.notes import PlayedNote
    from itmoc.batch import render_many
    from itmoc.batch.jobs import Result
    from itmoc.ir.declarations.effects import Effect
    from itmoc.ir.declarations.waves import Wave
    from itmoc.ir.graph import Graph
    from itmoc.library.api import compile, convert, notes, render
    from itmoc.library.audio import Audio
    from itmoc.library.melody import Melody, Note
    from itmoc.library.sound import Sound, chord, sequence, silence
    from itmoc.library.sources import (
        chipnoise,
        fm,
        gm,
        load,
        noise,
        partials,
        sampler,
        saw,
        sfz,
        sine,
        soundfont,
        square,
        tone,
        triangle,
    )
    from itmoc.library.values import key, ramp
    from itmoc.library.voices import Filter
    from itmoc.plugins.registry import param, register
    from itmoc.runtime.context import Context
    from itmoc.support.diagnostics import CompileError, Diagnostic
    from itmoc.support.limits import Limits

__all__ = [
    "Audio", "CompileError", "Context", "Diagnostic", "Effect", "Filter", "Graph", "Limits",
    "Melody", "Note", "PlayedNote", "Result", "Sound", "Wave", "chipnoise", "chord", "compile",
    "convert", "fm", "gm", "key", "load", "noise", "notes", "param", "partials", "ramp",
    "register", "render", "render_many", "sampler", "saw", "sequence", "sfz", "silence", "sine",
    "soundfont", "square", "tone", "triangle",
]  # fmt: skip

_NAMES_BY_MODULE = {
    "library.api": "compile convert notes render",
    "backends.score.notes": "PlayedNote",
    "library.audio": "Audio",
    "batch": "render_many",
    "batch.jobs": "Result",
    "support.diagnostics": "CompileError Diagnostic",
    "ir.declarations.effects": "Effect",
    "ir.graph": "Graph",
    "support.limits": "Limits",
    "ir.declarations.waves": "Wave",
    "library.sound": "Sound chord sequence silence",
    "library.values": "key ramp",
    "library.sources": "chipnoise fm gm load noise partials sampler saw sfz sine soundfont square "
    "tone triangle",
    "library.voices": "Filter",
    "library.melody": "Melody Note",
    "plugins.registry": "param register",
    "runtime.context": "Context",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Imports each name on first use, so that the command line pays only for what it runs."""
        from importlib import import_module

        for module, names in _NAMES_BY_MODULE.items():
            if name in names.split():
                value = globals()[name] = getattr(import_module(f"itmoc.{module}"), name)
                return value
        raise AttributeError(f"module 'itmoc' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
