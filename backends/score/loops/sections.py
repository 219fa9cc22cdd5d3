"""Writes instruments, buses and the master as sections of ITMO Loops."""

import os
from collections.abc import Iterator, Sequence
from itertools import pairwise

from itmoc.backends.score.loops.statements import LONGEST_LINE
from itmoc.ir.bank import Bank
from itmoc.ir.declarations.base import name_of
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.declarations.spelling import quoted, spell, spell_keys
from itmoc.ir.instrument import Bus, Instrument, Layer, Master
from itmoc.ir.sample import Sample


def instrument_section(instrument: Instrument, folder: str | None) -> list[str]:
    """Writes an instrument's lines. The paths of its samples start from `folder`."""
    first, *others = instrument.layers
    pitch = spell_keys(instrument.pitch) if instrument.pitched else []
    keys = [
        *_keys_of(first, folder),
        *_envelope_keys(first),
        *pitch,
        *spell_keys(instrument.common),
    ]
    clauses = [f"filter {spell(each)}" for each in first.filters]
    for layer in others:
        envelope = _envelope_keys(layer) or ["envelope=ar"]
        own = [*_keys_of(layer, folder), *(envelope if layer.envelope != first.envelope else ())]
        clauses.append(" ".join(["layer", name_of(layer.wave), *own]))
        clauses += (f"filter {spell(each)}" for each in layer.filters)
    head = f"instrument {instrument.name} {name_of(first.wave)}"
    return _section(
        head,
        keys,
        [*clauses, *_effects(instrument.effects, folder), *instrument.routes.spell_sends()],
    )


def bus_section(bus: Bus, folder: str | None) -> list[str]:
    clauses = [*_effects(bus.effects, folder), *bus.routes.spell_sends()]
    return _section(f"bus {bus.name}", spell_keys(bus.common), clauses)


def master_section(master: Master, folder: str | None) -> list[str]:
    keys = spell_keys(master.keys)
    section = _section("master", keys, _effects(master.effects, folder))
    return ["", *section] if keys or master.effects else []


def _keys_of(layer: Layer, folder: str | None) -> list[str]:
    return [*spell_keys(layer.wave, lambda file: _path(file, folder)), *spell_keys(layer.keys)]


def _envelope_keys(layer: Layer) -> list[str]:
    kind = name_of(layer.envelope)
    return [*([] if kind == "ar" else [f"envelope={kind}"]), *spell_keys(layer.envelope)]


def _effects(effects: Sequence[Effect], folder: str | None) -> list[str]:
    return [f"effect {spell(each, lambda file: _path(file, folder))}" for each in effects]


def spaced(sections: list[list[str]]) -> Iterator[str]:
    """Puts a blank line before each section, except between two that have one line each."""
    for before, section in pairwise([[], *sections]):
        yield from section if len(before) == len(section) == 1 else ["", *section]


def _section(head: str, keys: list[str], clauses: list[str]) -> list[str]:
    if not clauses and len(line := " ".join([head, *keys, "end"])) <= LONGEST_LINE:
        return [line]
    return [head, *(f"    {item}" for item in (*keys, *clauses)), "end"]


def _path(file: Sample | Bank, folder: str | None) -> str:
    """Spells a file's path: relative to `folder` if it is near that, and otherwise absolute."""
    path = file.path or file.written
    if folder and os.path.splitdrive(path)[0] == os.path.splitdrive(folder)[0]:
        relative = os.path.relpath(path, folder).replace(os.sep, "/")
        if not relative.startswith("../../"):
            path = relative if relative[0] == "." else f"./{relative}"
    return quoted(path) if len(path.split()) > 1 else path
