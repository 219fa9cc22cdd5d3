"""ITMO Loops text to go on editing: a pattern for each part, in aligned columns."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from itmoc.backends.product import Product, write_lines
from itmoc.backends.score.grid import decimal, grid_for
from itmoc.backends.score.keyboard import nearest_keys
from itmoc.ir.declarations.base import name_of
from itmoc.ir.declarations.effects import Effect, Gain
from itmoc.ir.declarations.spelling import spell, spell_keys
from itmoc.ir.sample import Sample
from itmoc.ir.score import Instrument, Score
from itmoc.ir.units import HIGHEST_KEY, LOWEST_KEY, pitch_name
from itmoc.support.columns import aligned
from itmoc.support.wording import numeral

_KEYWORDS = ("main", "bpm", "instrument", "pattern", "master", "effect", "end", "resolution")


_REST_KEY = 60


def write(product: Product, file: BinaryIO) -> None:
    score = product.score
    assert score
    rows = _rows_to_write(score)
    keys = np.full(len(score.start), _REST_KEY)
    heard = rows[score.velocity[rows] > 0]
    keys[heard] = nearest_keys(score, heard, LOWEST_KEY - 1, HIGHEST_KEY + 1, product.report)

    instruments: list[str] = []
    patterns: list[str] = []
    calls: list[list[str]] = []
    for position, instrument in enumerate(score.instruments):
        own = rows[score.instrument[rows] == position]
        instrument, velocities = _within_full_scale(instrument, score.velocity[own])
        if len(own) or instrument.pan is not None:
            instruments += _instrument(instrument, lambda sample: _path(sample, product.folder))
        if len(own):
            name = _pattern_name(instrument.name, score)
            patterns += _part(name, instrument.name, score, own, keys[own], velocities)
            calls.append(["0", f"@{name}"])

    master = ["", "master", *_effects(score.master), "end"] if score.master else []
    head = f"bpm {decimal(score.bpm, 9)}"
    write_lines([head, *instruments, *master, *patterns, *_main(score, calls)], file)


def _rows_to_write(score: Score) -> NDArray[np.intp]:
    """In time order. An instrument's last note is kept even if silent, since it sets a length."""
    kept = score.velocity > 0
    for own in filter(len, score.rows_by_instrument()):
        ends = score.start[own] + score.length[own]
        last = own[ends == ends.max()]
        if not kept[last].any():
            kept[last[0]] = True
    rows = np.lexsort((score.frequency, score.start))
    return rows[kept[rows]]


def _within_full_scale(
    instrument: Instrument, velocities: NDArray[np.float64]
) -> tuple[Instrument, NDArray[np.float64]]:
    """A note's velocity stops at 100, so any excess moves into a gain."""
    excess = float(velocities.max(initial=0)) / 100
    if excess <= 1:
        return instrument, velocities
    return instrument._replace(effects=(*_gains(excess), *instrument.effects)), velocities / excess


def _pattern_name(instrument: str, score: Score) -> str:
    name = instrument
    while name.lower() in _KEYWORDS or (
        name != instrument and any(name == other.name for other in score.instruments)
    ):
        name += "-part"
    return name


def _part(
    name: str,
    instrument: str,
    score: Score,
    rows: NDArray[np.intp],
    keys: NDArray[np.int64],
    velocities: NDArray[np.float64],
) -> list[str]:
    starts, lengths = (
        _in_beats(score, each[rows].tolist()) for each in (score.start, score.length)
    )
    grid = grid_for(starts, lengths)
    table = [
        [grid.spell(start), instrument, pitch_name(key), grid.spell(length), f"{velocity:.6g}"]
        for start, key, length, velocity in zip(
            starts, keys.tolist(), lengths, velocities, strict=True
        )
    ]
    return ["", f"pattern {name} resolution {grid.resolution}", *aligned(table, "><<>>"), "end"]


def _main(score: Score, calls: list[list[str]]) -> list[str]:
    """Silence after the last note is kept by a note on an instrument that has no release."""
    if score.end == (score.start + score.length).max(initial=0):
        return ["", "pattern main resolution 1", *aligned(calls, "><"), "end"]
    (end,) = _in_beats(score, [score.end])
    grid, rest = grid_for([end], []), "rest"
    while any(rest == other.name for other in score.instruments):
        rest += "-"
    return [
        *("", f"instrument {rest} sine", "    envelope=ad", "end"),
        *("", f"pattern main resolution {grid.resolution}", *aligned(calls, "><")),
        *(f"    0 {rest} C4 {grid.spell(end)} 0", "end"),
    ]


def _in_beats(score: Score, ticks: Iterable[int]) -> list[Fraction]:
    beats_in_a_tick = score.tick * score.bpm / 60
    return [count * beats_in_a_tick for count in ticks]


def _gains(factor: float) -> list[Gain]:
    """As few gains as make up the factor, since one goes only so far."""
    count = math.ceil(math.log(factor, 999))
    return [Gain(gain=float(f"{factor ** (1 / count):.8g}"))] * count


def _instrument(instrument: Instrument, path: Callable[[Sample], str]) -> list[str]:
    keys = spell_keys(instrument.wave, path)
    if (envelope := name_of(instrument.envelope)) != "ar":
        keys.append(f"envelope={envelope}")
    keys += spell_keys(instrument.envelope)
    if instrument.pan is not None:
        keys.append(f"pan={numeral(instrument.pan)}")
    head = f"instrument {instrument.name} {name_of(instrument.wave)}"
    return ["", head, *(f"    {key}" for key in keys), *_effects(instrument.effects), "end"]


def _effects(effects: Sequence[Effect]) -> list[str]:
    return [f"    effect {spell(effect)}" for effect in effects]


def _path(sample: Sample, folder: str | None) -> str:
    """Relative to the new file if the sample is near it, and otherwise absolute."""
    path = sample.path or sample.written
    if folder and os.path.splitdrive(path)[0] == os.path.splitdrive(folder)[0]:
        relative = os.path.relpath(path, folder).replace(os.sep, "/")
        if not relative.startswith("../../"):
            path = relative if relative[0] == "." else f"./{relative}"
    mark = "'" if any(char in path for char in '"“”„') else '"'
    return f"{mark}{path}{mark}" if len(path.split()) > 1 else path
