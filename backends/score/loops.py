"""ITMO Loops text to go on editing: a pattern for each part, and one for the changes."""

from collections.abc import Iterable
from fractions import Fraction
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from itmoc.backends.product import Product, write_lines
from itmoc.backends.score.blocks import instrument_block, master_block
from itmoc.backends.score.grid import grid_for, spell_number
from itmoc.backends.score.keyboard import nearest_keys
from itmoc.ir.changes import MASTER, Target
from itmoc.ir.declarations.base import Param
from itmoc.ir.declarations.general_midi import DRUMS
from itmoc.ir.declarations.spelling import spell_value
from itmoc.ir.instrument import Instrument
from itmoc.ir.movable import BPM, movable_keys
from itmoc.ir.score import Score
from itmoc.ir.units import DEFAULT_RATE, HIGHEST_KEY, LOWEST_KEY, pitch_name
from itmoc.support.columns import aligned

_KEYWORDS = ("main", "bpm", "instrument", "pattern", "master", "effect", "end", "resolution")
_REST_KEY = 60
_DRUM_NAMES = {key: name for name, key in DRUMS.items()}
_LOUDEST_CALL = 10


def write(product: Product, file: BinaryIO) -> None:
    score = product.score
    assert score
    rows = _rows_to_write(score)
    keys = np.full(len(score.start), _REST_KEY)
    heard = rows[score.velocity[rows] > 0]
    keys[heard] = nearest_keys(score, heard, LOWEST_KEY - 1, HIGHEST_KEY + 1, product.report)

    lines, patterns = [f"bpm {spell_number(score.tempo.bpm)}"], _Patterns(score)
    changed = {target.owner for target in score.changes}
    for position, instrument in enumerate(score.instruments):
        own = rows[score.instrument[rows] == position]
        if len(own) or instrument.is_panned or position in changed:
            lines += instrument_block(instrument, product.folder)
        if len(own):
            patterns.add_part(instrument, own, keys[own])
    if score.changes:
        patterns.add_changes()
    written_end = (score.start[rows] + score.length[rows]).max(initial=0)
    write_lines([*lines, *master_block(score.master), *patterns.with_main(written_end)], file)


def _rows_to_write(score: Score) -> NDArray[np.intp]:
    """In time order. Silent notes are left out, unless a release or a tail is counted from one."""
    kept = score.velocity > 0
    for instrument, own in zip(score.instruments, score.rows_by_instrument(), strict=True):
        rings = any(
            each.envelope.overhang(DEFAULT_RATE) for each in (instrument, *instrument.patches)
        )
        if len(own) and (rings or not kept[own].any()):
            ends = score.start[own] + score.length[own]
            last = own[ends == ends.max()]
            kept[last[0]] |= not kept[last].any()
    rows = np.lexsort((score.frequency, score.start))
    return rows[kept[rows]]


class _Patterns:
    def __init__(self, score: Score) -> None:
        self.score = score
        self.lines: list[str] = []
        self.calls: list[str] = []
        self.names = set(_KEYWORDS)

    def add_part(
        self, instrument: Instrument, rows: NDArray[np.intp], keys: NDArray[np.int64]
    ) -> None:
        score = self.score
        starts, lengths = (self.beats(each[rows].tolist()) for each in (score.start, score.length))
        grid = grid_for(starts, lengths)
        # A note's velocity stops at 100, so any excess goes on the call.
        excess = max(float(score.velocity[rows].max()) / 100, 1)
        table = [
            [
                grid.spell(start),
                instrument.name,
                _key(instrument, key, slide),
                grid.spell(length),
                f"{velocity / excess:.6g}",
            ]
            for start, key, slide, length, velocity in zip(
                starts,
                keys.tolist(),
                score.slide[rows].tolist(),
                lengths,
                score.velocity[rows],
                strict=True,
            )
        ]
        call = self.add(instrument.name, grid.resolution, aligned(table, "><<>>"))
        while excess > _LOUDEST_CALL:
            call = self.add(instrument.name, 1, [f"    0 {call} velocity={100 * _LOUDEST_CALL}"])
            excess /= _LOUDEST_CALL
        self.calls.append(f"{call} velocity={100 * excess:.8g}" if excess > 1 else call)

    def add_changes(self) -> None:
        found = [(change, target) for target, each in self.score.changes.items() for change in each]
        found.sort(key=lambda pair: pair[0].start)
        starts = self.beats(change.start for change, _ in found)
        lengths = self.beats(change.end - change.start for change, _ in found)
        grid = grid_for(starts, lengths)
        spelled = {each: self.spelled(each) for each in self.score.changes}
        heads, settings = [], []
        for (change, target), start, length in zip(found, starts, lengths, strict=True):
            owner, key, spec = spelled[target]
            value = spell_number(change.value) if spec is BPM else spell_value(spec, change.value)
            heads.append([grid.spell(start), owner])
            settings.append(f"{key}={value}" + (f" over={grid.spell(length)}" if length else ""))
        body = [f"{head} {rest}" for head, rest in zip(aligned(heads, "><"), settings, strict=True)]
        self.calls.append(self.add("changes", grid.resolution, body))

    def spelled(self, target: Target) -> tuple[str, str, Param]:
        """The owner and the key as a change writes them, and what the key takes."""
        owner = (
            self.score.master if target.owner == MASTER else self.score.instruments[target.owner]
        )
        name = owner.name if isinstance(owner, Instrument) else "master"
        return next(
            (name, written, key.spec)
            for written, key in movable_keys(owner).items()
            if (key.spec.name, key.effect) == (target.key, target.effect)
        )

    def add(self, name: str, resolution: int, body: list[str]) -> str:
        """Gives the word that calls it."""
        while name.lower() in self.names:
            name += "-part"
        self.names.add(name.lower())
        self.lines += "", f"pattern {name} resolution {resolution}", *body, "end"
        return f"@{name}"

    def with_main(self, written_end: int) -> list[str]:
        head = "pattern main resolution 1"
        if self.score.end > written_end:
            (length,) = self.beats([self.score.end])
            head += f" length={spell_number(length)}"
        return [*self.lines, "", head, *(f"    0 {call}" for call in self.calls), "end"]

    def beats(self, ticks: Iterable[int]) -> list[Fraction]:
        return [count / self.score.tempo.ticks_per_beat for count in ticks]


def _key(instrument: Instrument, key: int, slide: int) -> str:
    if slide:
        goal = min(max(key + slide, LOWEST_KEY - 1), HIGHEST_KEY + 1)
        return f"{pitch_name(key)}>{pitch_name(goal)}"
    return _DRUM_NAMES[key] if instrument.is_kit and key in _DRUM_NAMES else pitch_name(key)
