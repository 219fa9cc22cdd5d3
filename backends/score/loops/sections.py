"""Writes instruments and the master as sections of ITMO Loops."""

import os
from collections.abc import Iterator, Sequence
from itertools import pairwise

from itmoc.backends.score.loops.statements import LONGEST_LINE
from itmoc.ir.bank import Bank
from itmoc.ir.declarations.base import name_of
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.declarations.spelling import quoted, spell, spell_keys
from itmoc.ir.instrument import Instrument, Master
from itmoc.ir.sample import Sample


def instrument_section(instrument: Instrument, folder: str | None) -> list[str]:
    """Writes an instrument's lines. The paths of its samples start from `folder`."""
    keys = spell_keys(instrument.wave, lambda file: _path(file, folder))
    if (envelope := name_of(instrument.envelope)) != "ar":
        keys.append(f"envelope={envelope}")
    pitch = spell_keys(instrument.pitch) if instrument.wave.pitched else []
    keys += *spell_keys(instrument.envelope), *pitch, *spell_keys(instrument.common)
    head = f"instrument {instrument.name} {name_of(instrument.wave)}"
    return _section(head, keys, instrument.effects, folder)


def master_section(master: Master, folder: str | None) -> list[str]:
    keys = spell_keys(master.keys)
    section = _section("master", keys, master.effects, folder)
    return ["", *section] if keys or master.effects else []


def spaced(sections: list[list[str]]) -> Iterator[str]:
    """Puts a blank line before each section, except between two that have one line each."""
    for before, section in pairwise([[], *sections]):
        yield from section if len(before) == len(section) == 1 else ["", *section]


def _section(
    head: str, keys: list[str], effects: Sequence[Effect], folder: str | None
) -> list[str]:
    if not effects and len(line := " ".join([head, *keys, "end"])) <= LONGEST_LINE:
        return [line]
    spelled = (spell(effect, lambda file: _path(file, folder)) for effect in effects)
    items = [*keys, *(f"effect {each}" for each in spelled)]
    return [head, *(f"    {item}" for item in items), "end"]


def _path(file: Sample | Bank, folder: str | None) -> str:
    """Spells a file's path: relative to `folder` if it is near that, and otherwise absolute."""
    path = file.path or file.written
    if folder and os.path.splitdrive(path)[0] == os.path.splitdrive(folder)[0]:
        relative = os.path.relpath(path, folder).replace(os.sep, "/")
        if not relative.startswith("../../"):
            path = relative if relative[0] == "." else f"./{relative}"
    return quoted(path) if len(path.split()) > 1 else path
