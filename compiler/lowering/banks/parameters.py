"""Computes the parameters of many voices at once: each region's own, plus its modulators."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from itmoc.compiler.lowering.banks.controls import Controls
from itmoc.ir.program import POSITIONS, REGION_RANDOM, ControlCurve, Modulator, MonoRegion, Program
from itmoc.ir.voicing import Column, Indices, Ints


class RowParameters:
    """The parameters of a bank's regions with modulators applied, as a column for each name.

    Row `i` is for note `notes[i]` playing region `which[i]` at frame `frames[i]`.
    """

    def __init__(
        self,
        program: Program,
        regions: Sequence[MonoRegion],
        controls: Controls,
        which: Indices,
        notes: Indices,
        frames: Ints,
    ) -> None:
        used, self._which = np.unique(which, return_inverse=True)
        self._regions = [regions[each] for each in used.tolist()]
        self._defaults, self._controls = program.defaults, controls
        self._notes, self._frames = notes, frames
        self._amounts: dict[str, dict[Modulator, list[float]]] = {}
        """By target parameter, each modulator's amount in each region, or NaN where absent."""
        for position, region in enumerate(self._regions):
            for modulator, amount in region.modulators.items():
                by_region = self._amounts.setdefault(modulator.target, {})
                if modulator not in by_region:
                    by_region[modulator] = [np.nan] * len(used)
                by_region[modulator][position] = amount
        self.control, self._input = cache(self._control), cache(self._through_curve)
        self._values: dict[str, Column] = {}

    def __getitem__(self, name: str) -> Column:
        if name not in self._values:
            default = self._defaults.get(name, 0.0)
            value = self._by_row([each.parameters.get(name, default) for each in self._regions])
            for modulator, amounts in self._amounts.get(name, {}).items():
                value = self._modulated(value, modulator, self._by_row(amounts))
            self._values[name] = value
        return self._values[name]

    def _modulated(self, value: Column, modulator: Modulator, amount: Column) -> Column:
        term = amount
        for curve in modulator.inputs:
            term = term * self._input(curve)
        if modulator.action == "multiply":
            return value * np.where(np.isnan(amount), 1, term)
        term = np.where(np.isnan(amount), 0, term)
        return value + (np.abs(term) if modulator.action == "add absolute" else term)

    def _by_row(self, by_region: list[float]) -> Column:
        if by_region.count(by_region[0]) == len(by_region):
            return float(by_region[0])
        return np.array(by_region, float)[self._which]

    def _control(self, control: int) -> Column:
        value = self._controls.value(control, self._notes, self._frames)
        if control <= REGION_RANDOM:  # Large multiples of one draw, wrapped, are uncorrelated.
            return value * (1009 + self._by_row([each.number for each in self._regions])) % 127
        if any(control in each.fixed_controls for each in self._regions):
            fixed = self._by_row([each.fixed_controls.get(control, -1) for each in self._regions])
            return np.where(fixed < 0, value, fixed)
        return value

    def _through_curve(self, curve: ControlCurve) -> Column:
        return np.interp(self.control(curve.control), POSITIONS, curve.heights)
