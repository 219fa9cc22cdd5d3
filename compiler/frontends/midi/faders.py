"""Turns a channel's controllers into the keys of an instrument, and changes of them.

Each key is a formula of a few controllers, which gives it steps over the whole piece. A part takes
only the steps that it hears, so one that never hears a move is a plain instrument. A step of volume
or pan under a sounding note would click, so it becomes a very short ramp.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from itmoc.compiler.frontends.midi.channel import Channel
from itmoc.ir import midi_part as cc
from itmoc.ir.changes import Change
from itmoc.ir.curve import Floats
from itmoc.ir.declarations.pitch import FURTHEST
from itmoc.ir.midi_part import Steps, steps_over
from itmoc.ir.tempo import TempoMap, Ticks, tick_type

RAMPS_IN_A_BEAT = 100
"""So one lasts 5 ms at 120 bpm."""
_CLICKS = ("volume", "pan")
_BREATH = 0.5
"""In seconds. A part hears a rest this short, so that a fade through short notes stays whole."""


def _volume(volume: Floats, expression: Floats, master: Floats) -> Floats:
    return cc.FULL_VOLUME * (volume / 127 * expression / 127 * master / (2 * cc.CENTRE - 1)) ** 2


def _pan(pan: Floats) -> Floats:
    return np.maximum((pan - 64) / 63, -1).round(3)


def _bend(bend: Floats, reach: Floats, *tunings: Floats) -> Floats:
    semitones: Floats = (bend / cc.CENTRE - 1) * cc.bend_range(reach) + cc.tuning(*tunings)
    return semitones.clip(-FURTHEST, FURTHEST)


def _vibrato(wheel: Floats, reach: Floats, pressure: Floats) -> Floats:
    return (wheel * reach / 128 + pressure * cc.WHEEL_VIBRATO) / 127


_FORMULAS: dict[str, tuple[Callable[..., Floats], tuple[int, ...]]] = {
    "volume": (_volume, (cc.VOLUME, cc.EXPRESSION, cc.MASTER_VOLUME)),
    "pan": (_pan, (cc.PAN,)),
    "bend": (_bend, (cc.BEND, cc.BEND_RANGE, *cc.TUNINGS)),
    "vibrato": (_vibrato, (cc.WHEEL, cc.WHEEL_RANGE, cc.PRESSURE)),
}


class Sounding:
    """When a part's notes sound, in seconds."""

    def __init__(self, starts: Floats, ends: Floats) -> None:
        order = starts.argsort()
        self.starts, self.sounds_until = starts[order], np.maximum.accumulate(ends[order])

    def across(self, times: Floats) -> list[bool]:
        """Whether a note sounds both before and after each time."""
        latest = self.starts.searchsorted(times) - 1
        sounds: list[bool] = ((latest >= 0) & (self.sounds_until[latest] > times)).tolist()
        return sounds

    def stretches(self) -> tuple[Floats, Floats]:
        breaks = self.starts[1:] > self.sounds_until[:-1] + _BREATH
        return self.starts[np.append(True, breaks)], self.sounds_until[np.append(breaks, True)]


class Fader(NamedTuple):
    """One key of one channel."""

    key: str
    ticks: Ticks
    seconds: Floats
    values: Floats

    def heard_by(self, part: Sounding) -> "Fader":
        """The step in force as each stretch of sound starts, and all that come within it."""
        firsts, stops = steps_over(self.seconds, *part.stretches())
        steps = np.concatenate(list(map(np.arange, firsts, stops)))
        steps = steps[np.append(True, np.diff(self.values[steps]) != 0)]
        return Fader(self.key, self.ticks[steps], self.seconds[steps], self.values[steps])

    def changes(self, part: Sounding, ramp: int) -> list[Change]:
        """For all but the first step. `ramp` is in ticks."""
        steps = zip(
            self.ticks.tolist(), self.values.tolist(), part.across(self.seconds), strict=True
        )
        ramp = ramp if self.key in _CLICKS else 0
        return [Change(tick, tick + ramp * sounds, value) for tick, value, sounds in steps][1:]


class Desk:
    """A channel's controllers and keys, in the Score's ticks: `scale` to each of the file's."""

    def __init__(self, channel: Channel, tempo: TempoMap, scale: int, end: int) -> None:
        histories = channel.port.history.changes | channel.history.changes
        self._dtype = tick_type(end)
        self._steps = {
            controller: Steps(np.array(ticks, self._dtype) * scale, np.array(values, float))
            for controller, (ticks, values) in histories.items()
        }
        beat = float(tempo.ticks_per_beat)
        self.controllers: Mapping[int, Steps] = {
            controller: Steps(ticks.astype(float) / beat, values)
            for controller, (ticks, values) in self._steps.items()
        }
        self.first_set = {
            each: tick * scale / beat for each, tick in channel.history.firsts.items()
        }
        self.faders = [self._fader(key, tempo, end) for key in _FORMULAS]

    def _fader(self, key: str, tempo: TempoMap, end: int) -> Fader:
        formula, controllers = _FORMULAS[key]
        inputs = [self._steps.get(each) or self._untouched(each) for each in controllers]
        # `np.unique` would import `numpy.ma`, which takes as long as reading a song.
        ticks = np.sort(np.concatenate([each.times for each in inputs]))
        ticks = ticks[np.append(True, ticks[1:] != ticks[:-1]) & (ticks < max(end, 1))]
        return Fader(key, ticks, tempo.in_seconds(ticks), formula(*(s.at(ticks) for s in inputs)))

    def _untouched(self, controller: int) -> Steps:
        return Steps(np.zeros(1, self._dtype), np.array([cc.default_of(controller)], float))
