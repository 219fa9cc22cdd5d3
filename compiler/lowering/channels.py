"""Reads the keys of a Score's instruments, buses and master with their changes as curves."""

from typing import TypeVar

import numpy as np

from itmoc.compiler.lowering.ducking import ducking_gain, trigger_rows
from itmoc.ir.changes import FILTER
from itmoc.ir.curve import Curve
from itmoc.ir.declarations.base import Declaration, with_curves
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.declarations.routing import Duck
from itmoc.ir.instrument import Channel, Instrument, Layer
from itmoc.ir.score import Score
from itmoc.ir.units import frame
from itmoc.ir.verify import POINTS_FOR_A_NOTE
from itmoc.support.limits import Limits, enforce

_D = TypeVar("_D", bound=Declaration)
_UNKNOWN_RING = 30
"""The seconds that a note on a kit or a bank is taken to ring for, before it is lowered."""
_POINTS_FOR_A_DIP = 3


class ChannelReader:
    """Gives each key that a Score changes a curve in frames.

    `loop` is the frames of a loop's first pass, and is empty if the piece does not loop.
    """

    def __init__(self, score: Score, rate: int, loop: range, tuning: float, limits: Limits) -> None:
        self.score, self._rate, self._loop = score, rate, loop
        self._tuning, self._limits = tuning, limits
        self._ducks: dict[Duck, Effect] = {}
        self._dips = 0

    def moving(self, declared: _D, owner: int, prefix: str = "") -> _D:
        return self.score.over_time(declared, owner, self._rate, prefix=prefix)

    def instrument(self, position: int) -> Instrument:
        instrument = self.score.instruments[position]
        keys = self.moving(instrument.common, position)
        instrument = instrument._replace(
            pitch=self.moving(instrument.pitch, position),
            layers=tuple(self._layer(each, position) for each in instrument.layers),
            effects=self.effects(instrument, position),
            volume=keys.volume,
            pan=keys.pan,
        )
        return self._on_every_pass(instrument) if self._loop else instrument

    def effects(self, channel: Channel, owner: int) -> tuple[Effect, ...]:
        return tuple(
            self._ducking(effect)
            if isinstance(effect, Duck)
            else self.score.over_time(effect, owner, self._rate, position)
            for position, effect in enumerate(channel.effects)
        )

    def _layer(self, layer: Layer, owner: int) -> Layer:
        filters = tuple(self.moving(each, owner, FILTER) for each in layer.filters)
        return layer._replace(wave=self.moving(layer.wave, owner), filters=filters)

    def _ducking(self, duck: Duck) -> Effect:
        if duck not in self._ducks:
            ticks = np.unique(self.score.start[trigger_rows(duck, self.score, self._tuning)])
            self._dips += len(ticks)
            points, what = self._dips * _POINTS_FOR_A_DIP, "the curves of `duck` have {} points"
            enforce(self._limits, "notes", points, what, times=POINTS_FOR_A_NOTE)
            starts = self.score.tempo.in_frames(ticks, self._rate).astype(np.int64)
            self._ducks[duck] = ducking_gain(duck, starts, self._rate, self._loop)
        return self._ducks[duck]

    def _on_every_pass(self, instrument: Instrument) -> Instrument:
        """Repeats the changes of pitch, so that a note that rings into the next pass hears them."""
        # A MIDI part on a bank takes its pitch from the controllers, and not from its keys.
        if instrument.midi and instrument.plays_a_bank:
            return instrument
        rings = [instrument.overhang(self._rate)]
        rings.append(_UNKNOWN_RING * self._rate * (instrument.is_kit or instrument.plays_a_bank))
        start, period = self._loop.start, len(self._loop)
        passes = (frame(self.score.seconds, self._rate) + max(rings) - start) // period + 1

        def repeated(curve: Curve) -> Curve:
            points = passes * len(curve.frames)
            enforce(self._limits, "notes", points, "the loop's curves have {} points")
            return curve.repeated(start, period, range(passes))

        return instrument._replace(pitch=with_curves(instrument.pitch, repeated))
