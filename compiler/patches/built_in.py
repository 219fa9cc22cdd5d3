"""Reads the built-in patches one at a time, so that a piece parses only those that it plays.

`programs/` has a score for each family, and `drums/` has one for each kind of drum. A patch is cut
out of its score by its lines, from `instrument NAME` to the first `end` that starts a line.
"""

import os
import re
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from typing import cast

from itmoc.compiler.frontends.loops.checks import check
from itmoc.compiler.frontends.loops.checks.scope import Scope
from itmoc.compiler.patches import FAMILIES, PROGRAM_PATCHES
from itmoc.compiler.session import Files, Session
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.instrument import ANY_OTHER_DRUM, Hit, Instrument
from itmoc.ir.units import hertz
from itmoc.support.diagnostics import Report
from itmoc.support.text import Document


@cache
def program(number: int) -> Instrument:
    """Gives the patch of a program, counted from 0, under the name of its family."""
    family, name = FAMILIES[number // 8], PROGRAM_PATCHES[number]
    scope = _checked(_instrument(name, _text("programs", family)))
    return scope.valid_instruments[name]._replace(name=family, is_built_in=True)


@cache
def drum(key: int) -> tuple[Instrument, Hit]:
    """Gives a key's patch and how it is struck. No patch of a user's can have the same name."""
    key = key if key in kit() else ANY_OTHER_DRUM
    text = _text("drums", kit()[key].patch)
    ((note, name),) = re.findall(rf"(?m)^( +{key} (\S+) .*)", text)
    scope = _checked(f"bpm 60 {_instrument(name, text)} pattern kit resolution 100 {note}\nend")
    patch = scope.valid_instruments[name]._replace(name=f"key {key}", is_built_in=True)
    return patch, hits_of(scope)[key]._replace(patch=patch.name)


@cache
def kit() -> Mapping[int, Hit]:
    """Gives the kind of each key's drum, and how the key strikes a user's patch of that name."""
    return hits_of(_checked(_text("kit")))


def hits_of(scope: Scope) -> dict[int, Hit]:
    """Reads a score's `kit` pattern, in which the start of each note is the key that plays it."""
    hits = {}
    if table := scope.patterns.get("kit"):
        names, notes = list(scope.instruments), table.body.notes
        for start, length, patch, pitch, velocity in zip(
            notes.start, notes.length, notes.instrument, notes.key, notes.velocity, strict=True
        ):
            seconds = Fraction(length, notes.ticks_per_beat) * 60 / scope.bpm
            key = start * scope.resolutions["kit"] // notes.ticks_per_beat
            hits[key] = Hit(names[patch], hertz(pitch), seconds, velocity / 100)
    return hits


def _text(*path: str) -> str:
    with open(os.path.join(os.path.dirname(__file__), *path) + ".loops", encoding="utf-8") as file:
        return file.read()


def _instrument(name: str, text: str) -> str:
    start = text.index(f"\ninstrument {name} ")
    return text[start : text.index("\nend", start)] + "\nend"


def _checked(text: str) -> Scope:
    with Report() as report:
        session = Session(report, cast(Files, None), Catalogue())  # These patches name no file.
        scope = check(Document(text, "a built-in patch"), session, playable=False).scope
        report.stop_on_error()
    return scope
