"""Lowers the notes that play a sound bank to `Zones` nodes.

Notes on one program act on each other, even from different instruments of one MIDI channel: they
take turns, hold key switches, and cut each other off. So all of them are first played together as a
`Performance`, which gives each its voices. Then each instrument's own voices become one node.
"""

from typing import NamedTuple

import numpy as np

from itmoc.compiler.lowering.banks.controls import Controls
from itmoc.compiler.lowering.banks.performance import Performance
from itmoc.compiler.lowering.banks.strokes import Strokes, strokes_of
from itmoc.compiler.lowering.banks.table import zones_of
from itmoc.compiler.lowering.part import Part
from itmoc.ir.declarations.banks import Banked
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.instrument import Instrument
from itmoc.ir.nodes import Zones
from itmoc.ir.program import Program
from itmoc.ir.score import Score
from itmoc.support.limits import Limits


class _Keyboard(NamedTuple):
    """The notes that share a program and its controllers."""

    program: Program
    instrument: Instrument
    players: dict[tuple[int, str], Strokes]


class Ensemble:
    """A player is the position of an instrument, and the name of the patch that plays a bank."""

    def __init__(self, score: Score, rate: int, limits: Limits, tuning: float) -> None:
        self._score, self._rate, self._limits, self._tuning = score, rate, limits, tuning
        self._keyboards: dict[object, _Keyboard] = {}
        self._homes: dict[tuple[int, str], object] = {}
        self._performances: dict[object, Performance] = {}

    def add(self, position: int, patch: Instrument, part: Part) -> None:
        """Every player must be added before any is asked for."""
        instrument, wave = self._score.instruments[position], patch.wave
        assert isinstance(wave, Banked)
        owner = ("channel", instrument.midi.channel) if instrument.midi else position
        home = self._homes[position, patch.name] = owner, wave.file, wave.slot
        keyboard = self._keyboards.setdefault(home, _Keyboard(wave.loaded, instrument, {}))
        strokes = strokes_of(part, instrument, self._tuning, self._rate)
        keyboard.players[position, patch.name] = strokes

    def zones(self, position: int, patch: Instrument, pitch: Pitch) -> Zones:
        home = self._homes[position, patch.name]
        program, instrument, players = self._keyboards[home]
        if home not in self._performances:
            strokes = Strokes.joined(list(players.values()))
            controls = Controls(strokes, program, instrument.midi, self._score.tempo, self._rate)
            self._performances[home] = Performance(program, controls, self._limits)
        performance = self._performances[home]
        players_of_voices = performance.strokes.player[performance.voices.note]
        own = np.flatnonzero(players_of_voices == list(players).index((position, patch.name)))
        return zones_of(performance, performance.voices.take(own), pitch)
