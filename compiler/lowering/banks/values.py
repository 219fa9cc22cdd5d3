"""Works out a bank's values for many voices at once: each layer's own, plus its modulators."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.lowering.banks.controls import Controls
from itmoc.ir.program import Column, Layer, Modulator, Program, Reading


class RowValues:
    """Row `i` is the note `notes[i]` on the layer `which[i]`, as it is on `frames[i]`."""

    def __init__(
        self,
        program: Program,
        layers: Sequence[Layer],
        controls: Controls,
        which: NDArray[np.intp],
        notes: NDArray[np.intp],
        frames: NDArray[np.int64],
    ) -> None:
        used, self._which = np.unique(which, return_inverse=True)
        self._layers = [layers[each] for each in used.tolist()]
        self._defaults, self._controls = program.defaults, controls
        self._notes, self._frames = notes, frames
        self._amounts: dict[str, dict[Modulator, list[float]]] = {}
        """By their target. A layer that lacks a modulator has NaN for its amount."""
        for position, layer in enumerate(self._layers):
            for modulator, amount in layer.modulators.items():
                by_layer = self._amounts.setdefault(modulator.target, {})
                if modulator not in by_layer:
                    by_layer[modulator] = [np.nan] * len(used)
                by_layer[modulator][position] = amount
        self.control = cache(self._control)
        self._read = cache(self._reading)
        self._values: dict[str, Column] = {}

    def __getitem__(self, name: str) -> Column:
        if name not in self._values:
            default = self._defaults.get(name, 0.0)
            value = self._by_row([layer.values.get(name, default) for layer in self._layers])
            for modulator, amounts in self._amounts.get(name, {}).items():
                value = self._modulated(value, modulator, self._by_row(amounts))
            self._values[name] = value
        return self._values[name]

    def _modulated(self, value: Column, modulator: Modulator, amount: Column) -> Column:
        term = amount
        for reading in modulator.readings:
            term = term * self._read(reading)
        if modulator.action == "multiply":
            return value * np.where(np.isnan(amount), 1, term)
        term = np.where(np.isnan(amount), 0, term)
        return value + (np.abs(term) if modulator.action == "add size" else term)

    def _by_row(self, by_layer: list[float]) -> Column:
        if by_layer.count(by_layer[0]) == len(by_layer):
            return float(by_layer[0])
        return np.array(by_layer, float)[self._which]

    def _control(self, control: int) -> Column:
        value = self._controls.value(control, self._notes, self._frames)
        if any(control in layer.fixed for layer in self._layers):
            fixed = self._by_row([layer.fixed.get(control, -1) for layer in self._layers])
            return np.where(fixed < 0, value, fixed)
        return value

    def _reading(self, reading: Reading) -> Column:
        return reading.of(self.control(reading.control))
