"""Deduplicates the columns of a `Voicing` into the few zones and envelopes that voices share.

A voice has one row, and one more for each change of a controller while it sounds. A parameter that
can be automated becomes a curve if it varies over those rows. Any other parameter takes its value
from the voice's first row.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Curve
from itmoc.ir.declarations.base import Declaration, Param, params_of
from itmoc.ir.voicing import Column, Indexed, Indices, Ints, Mask
from itmoc.support.rows import group_rows

_D = TypeVar("_D", bound=Declaration)


class _Field(NamedTuple):
    """One parameter of a declaration, such as a `Zone`, across all voices.

    Two voices have the same value if they agree in all `columns`. `values` gives the values of the
    voices whose indices it is passed.
    """

    columns: list[NDArray[Any]]
    values: Callable[[Indices], list[Any]]


class VoiceRows:
    """The layout of a table of voices' parameters, in which voice `i` has `counts[i]` rows.

    `frames` gives each row's time, counted from the start of its voice.
    """

    def __init__(self, counts: Indices, frames: Ints | None = None) -> None:
        self.size = len(counts)
        self._stops = counts.cumsum()
        self._firsts = self._stops - counts
        self._frames = frames if counts.max(initial=1) > 1 else None

    def first(self, column: Column | Mask) -> NDArray[Any]:
        """Gives the column's value at the start of each voice."""
        if not np.ndim(column):
            return np.full(self.size, column)
        return np.asarray(column) if self._frames is None else np.asarray(column)[self._firsts]

    def any(self, mask: Mask) -> NDArray[np.bool_]:
        if self._frames is None or not np.ndim(mask):
            return self.first(mask)
        return np.logical_or.reduceat(mask, self._firsts)

    def moves(self, column: Column) -> NDArray[np.bool_]:
        """Tells for each voice whether the column changes while it sounds."""
        if self._frames is None or not np.ndim(column):
            return np.zeros(self.size, bool)
        return self.any(self._jumps(np.asarray(column)))

    def distinct(self, kind: type[_D], record: NamedTuple, present: Mask = True) -> Indexed[_D]:
        """Builds the distinct `kind` objects that voices need, from a column for each parameter.

        Gives them with each voice's index among them, which is -1 where `present` is false.
        """
        voices, positions = np.flatnonzero(self.any(present)), np.full(self.size, -1)
        if not len(voices):
            return Indexed([], positions)
        specs, keys = params_of(kind), record._asdict().items()
        fields = {name: self._field(specs[name], each) for name, each in keys if name != "present"}
        columns = [column[voices] for field in fields.values() for column in field.columns]
        positions[voices], examples = group_rows(columns or [np.zeros(len(voices))])
        rows = zip(*(field.values(voices[examples]) for field in fields.values()), strict=True)
        return Indexed([kind(**dict(zip(fields, row, strict=True))) for row in rows], positions)

    def _field(self, spec: Param, value: Any) -> _Field:
        if isinstance(value, list):
            members = [self._field(spec, each) for each in value]

            def present(voices: Indices) -> list[Any]:
                rows = zip(*(member.values(voices) for member in members), strict=True)
                return [tuple(filter(None, row)) for row in rows]

            return _Field([column for member in members for column in member.columns], present)
        if isinstance(value, Indexed):
            return _looked_up([*value.items, None], value.positions)
        if spec.holds:
            mask = getattr(value, "present", True)
            return self._field(spec, self.distinct(spec.holds, value, mask))
        if isinstance(value, str):
            return _Field([], lambda voices: [value] * len(voices))
        if spec.choices:
            return _looked_up(spec.choices, self.first(value).astype(np.intp))
        return self._numbers(spec, np.clip(value, spec.at_least, spec.at_most))

    def _numbers(self, spec: Param, column: NDArray[Any]) -> _Field:
        dtype = np.int64 if spec.kind == "integer" else np.float64
        if not column.ndim:
            return _Field([], lambda voices: [column.astype(dtype).item()] * len(voices))
        numbers = self.first(column).astype(dtype)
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

    def _jumps(self, column: NDArray[Any]) -> NDArray[np.bool_]:
        """Marks each row that differs from the row before it in the same voice."""
        jumps: NDArray[np.bool_] = np.append(False, column[1:] != column[:-1])
        jumps[self._firsts] = False
        return jumps

    def _curve(self, column: NDArray[Any], jumps: NDArray[np.bool_], voice: int) -> Curve:
        assert self._frames is not None
        first = self._firsts[voice]
        rows = (jumps[first : self._stops[voice]].nonzero()[0] + first).repeat(2)
        frames = self._frames[rows]
        rows[::2] -= 1
        return Curve(frames, column[rows])


def _looked_up(items: Sequence[Any], positions: Indices) -> _Field:
    return _Field([positions], lambda voices: [items[at] for at in positions[voices].tolist()])
