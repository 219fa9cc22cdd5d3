"""Adds the voices of one node to consecutive blocks, each with its gain on each side."""

from typing import TypeAlias

import numpy as np

from itmoc.ir.declarations.zones import Fader
from itmoc.ir.sample import Frames
from itmoc.runtime.dsp.controls import control_of, smoothed
from itmoc.runtime.voices.cache import VoiceCache
from itmoc.runtime.voices.voice import Voice

_Sounding: TypeAlias = tuple[int, int, Voice | Frames, tuple[float, float], Fader | None]
"""A voice that has started: its start, end, sound, left and right gains, and fader."""


class Player:
    """Plays the notes of one node, by adding each voice to every block in which it sounds."""

    def __init__(self, cache: VoiceCache, node: int) -> None:
        self._cache = cache
        self._rows = cache.plan.rows_of(node)
        self._next = next(self._rows, None)
        self._sounding: list[_Sounding] = []

    def sounds_before(self, stop: int) -> bool:
        """Says whether any voice sounds in a block that ends on the frame `stop`."""
        return bool(self._sounding or (self._next and self._next[0] < stop))

    def add_to(self, block: Frames, now: int) -> None:
        """Adds the voices to a block, shaped `(channels, frames)`, that starts on frame `now`."""
        stop, (computed, scaled) = now + block.shape[1], self._cache.scratch
        sides = list(enumerate(block))
        sounding, self._sounding = self._sounding, []
        self._start_voices(sounding, stop)
        for entry in sounding:
            start, end, voice, gains, fader = entry
            if end > stop:
                self._sounding.append(entry)
                end = stop
            first = start if start > now else now
            if isinstance(voice, Voice):
                voice.render(frames := computed[: end - first], first - start)
            else:
                frames = voice[first - start : end - start]
            for channel, side in sides:
                part, gain = side[first - now : end - now], gains[channel]
                if fader is not None:
                    part += frames * _faded(fader, channel, gain, first - start, end - first)
                elif gain == 1:
                    part += frames
                elif gain:
                    part += np.multiply(frames, gain, scaled[: end - first])

    def _start_voices(self, sounding: list[_Sounding], stop: int) -> None:
        row, cache = self._next, self._cache
        while row and row[0] < stop:
            start, end, left, right, fader, voice = row
            faded = cache.faders[fader] if fader >= 0 else None
            sounding.append((start, end, cache.voice(voice), (left, right), faded))
            row = next(self._rows, None)
        self._next = row


def _faded(fader: Fader, channel: int, gain: float, first: int, count: int) -> Frames | float:
    """Gives one side's gain over some frames of a voice whose fader moves it."""
    control = control_of(fader.right if channel else fader.left)
    return smoothed(lambda frames: gain * control(frames), first, count)
