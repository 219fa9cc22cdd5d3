"""ITMO Loops text to go on editing: a pattern for each part, in aligned columns."""

import math
import os
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import BinaryIO

import numpy as np

from itmoc.backends import Product, write_lines
from itmoc.backends.score.keyboard import nearest_keys
from itmoc.ir.declarations.base import name_of
from itmoc.ir.declarations.effects import Effect, Gain
from itmoc.ir.declarations.spelling import spell, spell_keys
from itmoc.ir.sample import Sample
from itmoc.ir.score import Instrument
from itmoc.ir.units import HIGHEST_KEY, LOWEST_KEY, pitch_name
from itmoc.support.columns import aligned
from itmoc.support.wording import numeral

_MUSICAL = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 96, 120, 192, 240, 384, 480, 960)
_KEYWORDS = ("main", "bpm", "instrument", "pattern", "master", "effect", "end", "resolution")


def write(product: Product, file: BinaryIO) -> None:
    score = product.score
    assert score
    bpm = _decimal(score.bpm, 9)
    beat = Fraction(60) / score.bpm / score.tick  # In ticks.

    rows = np.lexsort((score.frequency, score.start))
    rows = rows[score.velocity[rows] > 0]
    keys = nearest_keys(score, rows, LOWEST_KEY - 1, HIGHEST_KEY + 1, product.report)
    instruments: list[str] = []
    patterns: list[str] = []
    main: list[list[str]] = []
    names = {instrument.name for instrument in score.instruments}
    for position, instrument in enumerate(score.instruments):
        mine = score.instrument[rows] == position
        own = rows[mine]
        velocity = score.velocity[own]
        if (excess := float(velocity.max(initial=0)) / 100) > 1:
            velocity = velocity / excess
            instrument = instrument._replace(effects=(*_gains(excess), *instrument.effects))
        if len(own) or instrument.pan is not None:
            instruments += _instrument(instrument, lambda sample: _path(sample, product.folder))
        if not len(own):
            continue
        starts, lengths = (
            [t / beat for t in column[own].tolist()] for column in (score.start, score.length)
        )
        resolution, show = _resolution(starts, lengths)
        table = [
            [show(start), instrument.name, pitch_name(key), show(length), f"{level:.6g}"]
            for start, key, length, level in zip(
                starts, keys[mine].tolist(), lengths, velocity, strict=True
            )
        ]
        name = instrument.name
        while name.lower() in _KEYWORDS or (name != instrument.name and name in names):
            name += "-part"
        patterns += ["", f"pattern {name} resolution {resolution}", *aligned(table, "><<>>"), "end"]
        main.append(["0", f"@{name}"])

    resolution, closing = 1, []
    if score.end > (score.start[rows] + score.length[rows]).max(initial=0):
        if not instruments:
            instruments = ["", "instrument rest sine", "end"]
        resolution, show = _resolution([score.end / beat], [])
        player = instruments[1].split()[1]
        closing = [
            f"    0 {player} C4 {show(score.end / beat)} 0  # A silent note keeps the length."
        ]
    master = ["", "master", *_effects(score.master), "end"] if score.master else []
    head = f"pattern main resolution {resolution}"
    write_lines(
        [
            f"bpm {bpm}",
            *instruments,
            *master,
            *patterns,
            "",
            head,
            *aligned(main, "><"),
            *closing,
            "end",
        ],
        file,
    )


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
        path = (
            path
            if relative.startswith("../../")
            else relative
            if relative[0] == "."
            else f"./{relative}"
        )
    mark = "'" if any(char in path for char in '"“”„') else '"'
    return f"{mark}{path}{mark}" if len(path.split()) > 1 else path


def _resolution(
    starts: list[Fraction], lengths: list[Fraction]
) -> tuple[int, Callable[[Fraction], str]]:
    """The coarsest grid that nearly all starts are on, and how to write a time in its units.

    Where it can, it takes a grid in which every time is a finite decimal, so that nothing moves.
    """
    denominators = np.array([start.denominator for start in starts], object)
    grid = math.lcm(*{time.denominator for time in starts + lengths})
    odd = grid // math.gcd(grid, 10 ** grid.bit_length())
    exact = odd <= 1000
    candidates = [math.lcm(r, odd) for r in _MUSICAL] if exact else list(_MUSICAL)
    if grid <= 48 and grid in _MUSICAL:
        resolution = grid
    else:
        fitting = (r for r in sorted(candidates) if np.mean(r % denominators == 0) >= 0.9)
        resolution = next(fitting, math.lcm(24, odd) if exact else 24)
    return resolution, lambda beats: _decimal(beats * resolution, 12 if exact else 4)


def _decimal(value: Fraction, places: int) -> str:
    whole, part = divmod(round(value * 10**places), 10**places)
    return f"{whole}.{part:0{places}}".rstrip("0").rstrip(".")
