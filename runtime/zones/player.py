"""Adds the notes of one table of zones to consecutive blocks."""

import numpy as np

from itmoc.ir.curve import Curve, Movable
from itmoc.ir.declarations.zones import STEP
from itmoc.ir.nodes import Zones
from itmoc.ir.sample import Frames
from itmoc.runtime.zones.cache import PlannedNote, Voice, ZoneCache
from itmoc.runtime.zones.tone import ramped


class ZonePlayer:
    def __init__(self, index: int, node: Zones, cache: ZoneCache, scratch: Frames) -> None:
        """`scratch` is two rows of a block each, which hold nothing from one call to the next."""
        self._faders = node.faders
        self._cache = cache
        self._computed, self._scaled = scratch
        self._notes = cache.notes_of(index)
        self._next = next(self._notes, None)
        self._sounding: list[tuple[PlannedNote, Voice]] = []

    def sounds_before(self, stop: int) -> bool:
        return bool(self._sounding or (self._next and self._next.start < stop))

    def add_to(self, block: Frames, now: int) -> None:
        """`block` is shaped `(2, frames)`, and starts at frame `now`."""
        left, right = block
        stop = now + len(left)
        while self._next and self._next.start < stop:
            self._sounding.append((self._next, self._cache.voice(self._next)))
            self._next = next(self._notes, None)

        for note, voice in self._sounding:
            start = note.start
            first, last = max(now - start, 0), min(stop - start, note.frames)
            if isinstance(voice, np.ndarray):
                frames = voice[first:last]
            else:
                voice(first, frames := self._computed[: last - first])
            place = slice(start + first - now, start + last - now)
            if note.fader < 0:
                self._add(frames, note, left[place], right[place])
            elif last > first:
                fader = self._faders[note.fader]
                self._add_faded(frames, first, note.left, fader.left, left[place])
                self._add_faded(frames, first, note.right, fader.right, right[place])
        self._sounding = [each for each in self._sounding if each[0].start + each[0].frames > stop]

    def _add(self, frames: Frames, note: PlannedNote, left: Frames, right: Frames) -> None:
        scaled = self._scaled[: len(frames)]
        if note.left:
            left += np.multiply(frames, note.left, scaled)
        if note.right:
            right += scaled if note.right == note.left else np.multiply(frames, note.right, scaled)

    def _add_faded(
        self, frames: Frames, first: int, gain: float, fader: Movable, side: Frames
    ) -> None:
        """The fader is read on each step, and runs straight between them, so it never clicks."""
        if isinstance(fader, Curve):
            lead = first % STEP
            edges = np.arange(first - lead, first + len(frames) + STEP, STEP, dtype=np.float64)
            scaled = ramped(gain * fader.at(edges))[lead : lead + len(frames)]
            scaled *= frames
            side += scaled
        elif fader:
            side += np.multiply(frames, gain * fader, self._scaled[: len(frames)])
