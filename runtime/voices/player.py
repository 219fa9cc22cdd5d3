"""Adds the voices of one node to consecutive blocks, each with its gain on each side."""

import numpy as np

from itmoc.ir.sample import Frames
from itmoc.runtime.dsp.controls import control_of, smoothed
from itmoc.runtime.voices.cache import PlannedVoice, VoiceCache
from itmoc.runtime.voices.voice import Voice


class Player:
    def __init__(self, cache: VoiceCache, node: int) -> None:
        self._cache = cache
        self._rows = cache.planned(node)
        self._next = next(self._rows, None)
        self._sounding: list[tuple[PlannedVoice, Voice | Frames]] = []

    def sounds_before(self, stop: int) -> bool:
        """Says whether it has anything to add to a block that ends on that frame."""
        return bool(self._sounding or (self._next and self._next.start < stop))

    def add_to(self, block: Frames, now: int) -> None:
        """Adds to a block that is shaped `(channels, frames)`, and starts on frame `now`."""
        stop, sides, (computed, scaled) = now + block.shape[1], list(block), self._cache.scratch
        sounding, self._sounding = self._sounding, []
        while self._next and self._next.start < stop:
            if self._next.frames:
                sounding.append((self._next, self._cache.voice(self._next)))
            self._next = next(self._rows, None)

        for entry in sounding:
            row, voice = entry
            start, end = row.start, row.start + row.frames
            if end > stop:
                self._sounding.append(entry)
                end = stop
            first = start if start > now else now
            if isinstance(voice, Voice):
                voice.render(frames := computed[: end - first], first - start)
            else:
                frames = voice[first - start : end - start]
            for channel, side in enumerate(sides):
                gain, part = row.right if channel else row.left, side[first - now : end - now]
                if row.fader >= 0:
                    part += frames * self._faded(row.fader, channel, gain, first - start, len(part))
                elif gain == 1:
                    part += frames
                elif gain:
                    part += np.multiply(frames, gain, scaled[: end - first])

    def _faded(
        self, fader: int, channel: int, gain: float, first: int, count: int
    ) -> Frames | float:
        curves = self._cache.table.faders[fader]
        control = control_of(curves.right if channel else curves.left)
        return smoothed(lambda frames: gain * control(frames), first, count)
