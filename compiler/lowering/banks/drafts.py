"""Turns drafts, which have a column for each field, into the few declarations that differ.

A voice has one row, and one more for each move of a controller that it hears. A field that can move
and does becomes a curve, and any other takes its value from the voice's first row.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Curve
from itmoc.ir.declarations.base import Param, params_of
from itmoc.ir.program import Column, Draft
from itmoc.support.rows import group_rows

Indices = NDArray[np.intp]


class Picks(NamedTuple):
    """Something for each voice, as its position among those that differ."""

    items: Sequence[Any]
    positions: Indices


class _Field(NamedTuple):
    columns: list[NDArray[Any]]
    """Voices that are equal in these have one value."""
    values: Callable[[Indices], list[Any]]


class Rows:
    def __init__(self, counts: Indices, frames: NDArray[np.int64] | None = None) -> None:
        """`counts` is the rows of each voice, and `frames` count from the voice's start."""
        self.size = len(counts)
        self._stops = counts.cumsum()
        self._firsts = self._stops - counts
        self._frames = frames if counts.max(initial=1) > 1 else None

    def first(self, column: Column) -> NDArray[Any]:
        """Its value as each voice starts."""
        if not np.ndim(column):
            return np.full(self.size, column)
        found: NDArray[Any] = column if self._frames is None else column[self._firsts]
        return found

    def any(self, column: Column) -> NDArray[np.bool_]:
        if self._frames is None or not np.ndim(column):
            return self.first(column).astype(bool)
        return np.logical_or.reduceat(column, self._firsts)

    def moves(self, column: Column) -> NDArray[np.bool_]:
        if self._frames is None or not np.ndim(column):
            return np.zeros(self.size, bool)
        return self.any(self._jumps(column))

    def distinct(self, draft: Draft) -> Picks:
        """A voice for which it is not present has the position -1."""
        present, positions = np.flatnonzero(self.any(draft.present)), np.full(self.size, -1)
        if not len(present):
            return Picks([], positions)
        specs = params_of(draft.kind)
        fields = {name: self._field(specs[name], each) for name, each in draft.fields.items()}
        columns = [column[present] for field in fields.values() for column in field.columns]
        columns = [column for column in columns if (column != column[0]).any()]
        positions[present], examples = group_rows(columns or [np.zeros(len(present))])
        values = [field.values(present[examples]) for field in fields.values()]
        items = [
            draft.kind(**dict(zip(fields, row, strict=True))) for row in zip(*values, strict=True)
        ]
        return Picks(items, positions)

    def _field(self, spec: Param, value: Any) -> _Field:
        if isinstance(value, list):
            parts = [self._field(spec, each) for each in value]

            def present(voices: Indices) -> list[Any]:
                rows = zip(*(part.values(voices) for part in parts), strict=True)
                return [tuple(filter(None, row)) for row in rows]

            return _Field([column for part in parts for column in part.columns], present)
        if isinstance(value, Draft | Picks):
            picks = self.distinct(value) if isinstance(value, Draft) else value
            return _looked_up([*picks.items, None], picks.positions)
        if isinstance(value, str):
            return _Field([], lambda voices: [value] * len(voices))
        if spec.choices:
            return _looked_up(spec.choices, self.first(value).astype(np.intp))
        return self._numbers(spec, np.clip(value, spec.at_least, spec.at_most))

    def _numbers(self, spec: Param, column: Column) -> _Field:
        numbers = self.first(column).astype(np.int64 if spec.kind == "integer" else float)
        moving = np.flatnonzero(self.moves(column)) if spec.moves else ()
        if not len(moving):
            return _Field([numbers], lambda voices: numbers[voices].tolist())
        curves: dict[Curve, int] = {}
        positions, jumps = np.full(self.size, -1), self._jumps(column)
        for voice in map(int, moving):
            positions[voice] = curves.setdefault(self._curve(column, jumps, voice), len(curves))
        listed = list(curves)

        def values(voices: Indices) -> list[Any]:
            pairs = zip(numbers[voices].tolist(), positions[voices].tolist(), strict=True)
            return [number if curve < 0 else listed[curve] for number, curve in pairs]

        return _Field([numbers, positions], values)

    def _jumps(self, column: Column) -> NDArray[np.bool_]:
        """The rows that differ from their voice's row before."""
        jumps: NDArray[np.bool_] = np.append(False, column[1:] != column[:-1])
        jumps[self._firsts] = False
        return jumps

    def _curve(self, column: Column, jumps: NDArray[np.bool_], voice: int) -> Curve:
        assert self._frames is not None
        first = self._firsts[voice]
        rows = (jumps[first : self._stops[voice]].nonzero()[0] + first).repeat(2)
        frames = self._frames[rows]
        rows[::2] -= 1
        return Curve(frames, column[rows])


def _looked_up(items: Sequence[Any], positions: Indices) -> _Field:
    return _Field([positions], lambda voices: [items[at] for at in positions[voices].tolist()])
