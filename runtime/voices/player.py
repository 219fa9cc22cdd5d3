"""Adds the voices of some nodes to consecutive blocks, each with its gain on each side."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from itmoc.ir.curve import Curve, Movable, between
from itmoc.ir.declarations.zones import STEP, Fader
from itmoc.ir.sample import Frames
from itmoc.runtime.dsp.controls import control_of, smoothed
from itmoc.runtime.voices.cache import VoiceCache
from itmoc.runtime.voices.voice import Voice

_Sounding: TypeAlias = tuple[int, int, Voice | Frames, float, Fader | None]
"""A voice that has started: its start, end, sound, gain and fader."""
_Outlet: TypeAlias = tuple[int, Frames, float]
"""Where voices are added: a channel's number, its frames in the block, and a gain."""
_WORTH_A_SUM = 1.5
"""The voices that must sound at once, on average, for panning their sum to be the quicker way."""


class Player:
    """Plays the notes of some nodes, by adding each voice to every block in which it sounds."""

    def __init__(self, cache: VoiceCache, nodes: Sequence[int]) -> None:
        self._cache = cache
        self._rows = cache.plan.rows_of(nodes)
        self._next = next(self._rows, None)
        self._sounding: dict[tuple[int, bool], list[_Sounding]] = defaultdict(list)
        """The voices that have started, by their pan and by whether they have a fader."""

    def sounds_before(self, stop: int) -> bool:
        """Says whether any voice sounds in a block that ends on the frame `stop`."""
        return bool(self._sounding or (self._next and self._next[0] < stop))

    def add_to(self, block: Frames, now: int) -> None:
        """Adds the voices to a block, shaped `(channels, frames)`, that starts on frame `now`."""
        stop = now + block.shape[1]
        self._start_voices(stop)
        groups, self._sounding = self._sounding, defaultdict(list)
        for (pan, is_faded), voices in groups.items():
            sides = enumerate(self._cache.pans[pan])
            outlets = [(channel, block[channel], gain) for channel, gain in sides if gain]
            if len(outlets) > 1 and not is_faded and _are_dense(voices, now, stop):
                self._add_as_one(voices, outlets, now, stop)
            else:
                self._add(voices, outlets, now, stop)
            if going_on := [voice for voice in voices if voice[1] > stop]:
                self._sounding[pan, is_faded] = going_on

    def _start_voices(self, stop: int) -> None:
        row, cache = self._next, self._cache
        while row and row[0] < stop:
            start, end, gain, pan, fader, recipe = row
            faded = cache.faders[fader] if fader >= 0 else None
            self._sounding[pan, fader >= 0].append((start, end, cache.voice(recipe), gain, faded))
            row = next(self._rows, None)
        self._next = row

    def _add(self, voices: list[_Sounding], outlets: list[_Outlet], now: int, stop: int) -> None:
        """Adds each voice to each outlet, on the frames from `now` up to `stop`."""
        computed, scaled, _ = self._cache.scratch
        for start, end, voice, own_gain, fader in voices:
            # This runs for every voice in every block, and `min` and `max` are slow to call.
            first, end = start if start > now else now, end if end < stop else stop
            if isinstance(voice, Voice):
                voice.render(frames := computed[: end - first], first - start)
            else:
                frames = voice[first - start : end - start]
            for channel, side, side_gain in outlets:
                part, gain = side[first - now : end - now], own_gain * side_gain
                if fader is not None:
                    level = fader.right if channel else fader.left
                    _add_faded(part, frames, level, gain, first - start)
                elif gain == 1:
                    part += frames
                else:
                    part += np.multiply(frames, gain, scaled[: end - first])

    def _add_as_one(
        self, voices: list[_Sounding], outlets: list[_Outlet], now: int, stop: int
    ) -> None:
        """Sums voices of one pan in mono, and adds that sum to each side."""
        total = self._cache.scratch[2][: stop - now]
        total.fill(0)
        self._add(voices, [(0, total, 1.0)], now, stop)
        self._add([(now, stop, total, 1.0, None)], outlets, now, stop)


def _are_dense(voices: list[_Sounding], now: int, stop: int) -> bool:
    """Says whether enough of the voices overlap in a block to be worth summing first."""
    frames = 0
    for start, end, *_ in voices:
        frames += min(end, stop) - max(start, now)
        if frames > _WORTH_A_SUM * (stop - now):
            return True
    return False


def _add_faded(part: Frames, frames: Frames, fader: Movable, gain: float, first: int) -> None:
    """Adds the frames of a voice from `first` on to one side, under that side of its fader."""
    if isinstance(level := between(fader, first - STEP, first + len(part) + STEP), Curve):
        control = control_of(fader)
        part += frames * smoothed(lambda steps: gain * control(steps), first, len(part))
    elif level:
        part += frames * (gain * level)
