"""Turns a MIDI channel's controllers into an instrument's parameters and their automation.

Each parameter is a formula of a few controllers. A part takes only the values that are in force
while it sounds, so it needs no automation if they are all equal. A jump of volume or pan under a
sounding note would click, so it becomes a very short ramp.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.frontends.midi.channel import Channel, History
from itmoc.compiler.frontends.midi.conductor import Conductor
from itmoc.compiler.frontends.midi.sends import EffectSend
from itmoc.ir import midi_part as cc
from itmoc.ir.changes import Change
from itmoc.ir.curve import Floats
from itmoc.ir.declarations.pitch import FURTHEST
from itmoc.ir.midi_part import Timeline, entries_during, merged_times
from itmoc.ir.tempo import Ticks, tick_type

_RAMPED_KEYS = ("volume", "pan")
_SHORT_REST = 0.5
"""The longest rest, in seconds, through which automation is kept, so that a fade has no gaps."""


def _volume(volume: Floats, expression: Floats, master: Floats, muted: Floats) -> Floats:
    level = volume / 127 * expression / 127 * master / (2 * cc.CENTRE - 1)
    return cc.FULL_VOLUME * level**2 * (1 - muted)


def _pan(pan: Floats) -> Floats:
    return np.maximum((pan - 64) / 63, -1).round(3)


def _bend(bend: Floats, reach: Floats, *tunings: Floats) -> Floats:
    semitones: Floats = (bend / cc.CENTRE - 1) * cc.bend_range(reach) + cc.tuning(*tunings)
    return semitones.clip(-FURTHEST, FURTHEST)


def _vibrato(wheel: Floats, reach: Floats, pressure: Floats) -> Floats:
    return (wheel * reach / 128 + pressure * cc.WHEEL_VIBRATO) / 127


_FORMULAS: dict[str, tuple[Callable[..., Floats], tuple[int, ...]]] = {
    "volume": (_volume, (cc.VOLUME, cc.EXPRESSION, cc.MASTER_VOLUME, cc.SOUND_OFF)),
    "pan": (_pan, (cc.PAN,)),
    "bend": (_bend, (cc.BEND, cc.BEND_RANGE, *cc.TUNINGS)),
    "vibrato": (_vibrato, (cc.WHEEL, cc.WHEEL_RANGE, cc.PRESSURE)),
}


class Activity:
    """The times at which a part's notes sound, in seconds."""

    def __init__(self, starts: Floats, ends: Floats) -> None:
        order = starts.argsort()
        self.starts, self.sounds_until = starts[order], np.maximum.accumulate(ends[order])

    def across(self, times: Floats) -> NDArray[np.bool_]:
        """Tells whether a note sounds both before and after each time."""
        latest = self.starts.searchsorted(times) - 1
        return (latest >= 0) & (self.sounds_until[latest] > times)

    def intervals(self) -> tuple[Floats, Floats]:
        breaks = self.starts[1:] > self.sounds_until[:-1] + _SHORT_REST
        return self.starts[np.append(True, breaks)], self.sounds_until[np.append(breaks, True)]


class Automation(NamedTuple):
    """The automation that a MIDI channel's controllers give to the instrument parameter `key`."""

    key: str
    ticks: Ticks
    seconds: Floats
    values: Floats

    def heard_by(self, part: Activity) -> "Automation":
        """Keeps only the values that are in force while the part sounds."""
        firsts, stops = entries_during(self.seconds, *part.intervals())
        kept = np.concatenate(list(map(np.arange, firsts, stops)))
        kept = kept[np.append(True, np.diff(self.values[kept]) != 0)]
        return Automation(self.key, self.ticks[kept], self.seconds[kept], self.values[kept])

    def changes(self, part: Activity, ramp: int) -> list[Change]:
        """Makes a `Change` of each value but the first. Any that would click is a short ramp."""
        is_send = (
            self.key not in _FORMULAS
        )  # It also carries a bank's releases, which `part` omits.
        ends = self.ticks + ramp * (
            part.across(self.seconds) & (self.key in _RAMPED_KEYS) | is_send
        )
        return list(map(Change, self.ticks.tolist(), ends.tolist(), self.values.tolist()))[1:]


class ChannelKeys:
    """A MIDI channel's controller timelines, and the automation of parameters that they give."""

    def __init__(
        self, channel: Channel, conductor: Conductor, sends: Sequence[EffectSend], *, is_kit: bool
    ) -> None:
        self._in_ticks = _timelines(channel.port.history, conductor)
        for controller in cc.MASTER_TUNINGS if is_kit else ():
            self._in_ticks.pop(controller, None)
        self._in_ticks |= _timelines(channel.history, conductor)
        beat, is_set = float(conductor.tempo.ticks_per_beat), _timelines(channel.is_set, conductor)
        self.controllers, self.is_set = (
            {n: Timeline(ticks.astype(float) / beat, values) for n, (ticks, values) in each.items()}
            for each in (self._in_ticks, is_set)
        )
        self.keys = [
            _automation(key, formula, list(map(self._timeline, controllers)), conductor)
            for key, (formula, controllers) in _FORMULAS.items()
        ]
        for send in sends:
            number = send.controller
            inputs = [self._timeline(number), is_set.get(number) or Timeline.constant(0)]
            self.keys.append(_automation(send.key, send.gain, inputs, conductor))

    def _timeline(self, controller: int) -> Timeline:
        return self._in_ticks.get(controller) or Timeline.constant(cc.default_of(controller))


def _automation(
    key: str, formula: Callable[..., Floats], inputs: list[Timeline], conductor: Conductor
) -> Automation:
    ticks: Ticks = merged_times([each.times for each in inputs]).astype(tick_type(conductor.end))
    ticks = ticks[ticks < max(conductor.end, 1)]
    values = formula(*(each.at(ticks) for each in inputs))
    return Automation(key, ticks, conductor.tempo.in_seconds(ticks), values)


def _timelines(history: History, conductor: Conductor) -> dict[int, Timeline]:
    dtype = tick_type(conductor.end)
    return {
        controller: Timeline(np.array(ticks, dtype) * conductor.scale, np.array(values, float))
        for controller, (ticks, values) in history.changes.items()
    }
