"""Keeps tones and voices from their first use to their last, within a fixed amount of memory.

The plan knows when each is last needed, so nothing is evicted early and nothing lingers. What does
not fit is simply not kept, and is computed again: the cache changes the speed, never the sound.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from heapq import heappop, heappush
from typing import TypeAlias

import numpy as np

from itmoc.ir.declarations.waves import Wave
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Source
from itmoc.ir.sample import Frames
from itmoc.runtime.context import CHUNK, Context, Reader
from itmoc.runtime.dsp.warp import Tuner, Warp
from itmoc.runtime.kernels import set_up
from itmoc.runtime.voices.plan import LONGEST_CACHED, Plan

Tone: TypeAlias = Callable[[Frames, int, float], None]
"""`tone(out, start, gain)` fills `out` with a source's frames from `start` on, times `gain`."""

TONE_ROOM = 7 << 20
VOICE_ROOM = 10 << 20
"""In float32 values: 71 MB for both."""


class ExpiringCache:
    """Arrays by number, each held until a given frame of the piece.

    They are cut from one large array, first fit. Fresh memory costs a page fault when it is first
    touched, and the system gives a large array large pages, and so far fewer of them.
    """

    def __init__(self, room: int) -> None:
        self.items: dict[int, Frames] = {}
        self._memory = np.empty(room, np.float32)
        self._free = [0, room]
        """The start and the end of each free stretch in turn."""
        self._expiry: list[tuple[int, int, int]] = []

    def reserve(self, key: int, channels: int, frames: int, until: int) -> Frames | None:
        """An array for the caller to fill, if there is room."""
        size, free = channels * frames, self._free
        if not 0 < frames <= LONGEST_CACHED:
            return None
        for place in range(0, len(free), 2):
            if free[place] + size <= free[place + 1]:
                start = free[place]
                self._toggle(start, start + size)
                heappush(self._expiry, (until, key, start))
                stretch = self._memory[start : start + size]
                self.items[key] = stretch.reshape(_shape(frames, channels))
                return self.items[key]
        return None

    def expire(self, now: int) -> list[int]:
        """Gives the keys that it has let go."""
        keys = []
        while self._expiry and self._expiry[0][0] <= now:
            _, key, start = heappop(self._expiry)
            self._toggle(start, start + self.items.pop(key).size)
            keys.append(key)
        return keys

    def _toggle(self, start: int, end: int) -> None:
        """Takes a stretch, or gives it back. Where it meets an edge, that edge is one no more."""
        for edge in (start, end):
            place = bisect_left(self._free, edge)
            if self._free[place : place + 1] == [edge]:
                del self._free[place]
            else:
                self._free.insert(place, edge)


class VoiceCache:
    """The tones and voices of one render, shared by all its note tables."""

    def __init__(self, graph: Graph, plan: Plan, context: Context) -> None:
        self.tones = ExpiringCache(TONE_ROOM)
        self.voices = ExpiringCache(VOICE_ROOM)
        self.scratch = {n: np.empty(_shape(context.block, n), np.float32) for n in (1, 2)}
        """Where a voice that is not kept is computed, a block at a time; by its channels."""
        self._nodes = graph.nodes
        self._demand = plan.demand
        self._context = context
        self._tuners: dict[Wave, Tuner] = {}

    def expire(self, now: int) -> None:
        self.tones.expire(now)
        self.voices.expire(now)

    def tone(self, index: int, frames: int) -> Tone:
        """The first `frames` frames of a source, from memory if other voices share it."""
        kept = self.tones.items.get(index)
        if kept is not None and frames <= len(kept):
            return partial(_copy, kept)

        source, demand = self._nodes[index], self._demand
        assert isinstance(source, Source)
        tune = self._tuners.get(source.wave)
        if tune is None:
            tune = self._tuners[source.wave] = set_up(source.wave, self._context)
        warp = Warp(source.motion, self._context.rate) if source.motion else None
        read = tune(source.frequency, warp)
        if demand.voices[index] > 1 and frames <= demand.frames[index]:
            size, until = int(demand.frames[index]), int(demand.until[index])
            kept = self.tones.reserve(index, source.channels(()), size, until)
            if kept is not None:
                _compute(read, kept, 0, 1.0)
                return partial(_copy, kept)
        return partial(_compute, read)


def _copy(kept: Frames, out: Frames, start: int, gain: float) -> None:
    np.multiply(kept[start : start + len(out)], gain, out)


def _compute(read: Reader, out: Frames, start: int, gain: float) -> None:
    for offset in range(0, len(out), CHUNK):
        part = out[offset : offset + CHUNK]
        np.multiply(read(start + offset, len(part)), gain, part)


def _shape(frames: int, channels: int) -> tuple[int, ...]:
    return (frames,) if channels == 1 else (frames, channels)
