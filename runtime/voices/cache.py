"""Hands out voices, and keeps the tones and voices that the plan has chosen in fixed memory.

The plan knows when each is last needed, so nothing is evicted early and nothing lingers. What does
not fit is computed again: the cache changes the speed, never the sound.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from itmoc.ir.curve import Floats
from itmoc.ir.declarations.zones import STEP, Zone
from itmoc.ir.graph import Graph
from itmoc.ir.sample import Frames
from itmoc.runtime.context import BLOCK, Context, Shaper
from itmoc.runtime.kernels import set_up
from itmoc.runtime.memory import ExpiringCache
from itmoc.runtime.voices.plan import NOT_CACHED, Plan
from itmoc.runtime.voices.table import VoiceTable
from itmoc.runtime.voices.tones import Tones
from itmoc.runtime.voices.voice import HeldTone, Release, Tone, Voice


class Capacity(NamedTuple):
    """The frames of tones, and of whole voices, that may be cached at a time."""

    tones: int
    voices: int


CAPACITY = Capacity(9 << 20, 9 << 20)
"""The cache's usual size, 75 MB."""
BANK_CAPACITY = Capacity(28 << 20, 14 << 20)
"""The cache's size for a piece that plays a sound bank, whose tones are many and costly: 176 MB."""
_ROWS_AT_A_TIME = 1024


class PlannedVoice(NamedTuple):
    """A row of the `VoiceTable`, with what the `Plan` says of it. Its sides are over its `gain`."""

    start: int
    frames: int
    length: int
    cut: int
    release: int
    tone: int
    shaping: int
    fader: int
    left: float
    right: float
    gain: float
    voice: int
    voice_until: int


class VoiceCache:
    """The voices of a graph, for the players of all its nodes to share."""

    def __init__(self, graph: Graph, context: Context) -> None:
        self.table = table = VoiceTable(graph)
        self.scratch = np.empty((2, context.block), np.float32)
        """Two blocks for a player to work in, which hold nothing from one call to the next."""
        plays_a_bank = any(isinstance(tone, Zone) for tone in table.tones)
        capacities = BANK_CAPACITY if plays_a_bank else CAPACITY
        for_tones, for_voices = (int(each * context.cache) for each in capacities)
        self._plan = plan = Plan(table, for_voices)
        self._tone_frames: list[int] = plan.tone_frames.tolist()
        self._tone_memory = ExpiringCache(min(for_tones, sum(self._tone_frames)))
        self._voices = ExpiringCache(for_voices if plan.voice.max(initial=-1) >= 0 else 0)
        self._cached_tones: dict[int, _CachedTone] = {}
        self._tones, self._context = Tones(context), context
        self._shaper = cache(self._shaper_of)

    def planned(self, node: int) -> Iterator[PlannedVoice]:
        """Gives a node's voices in time order, in batches, since Python numbers are large."""
        place, plan = self.table.places[node], self._plan
        for first in range(place.start, place.stop, _ROWS_AT_A_TIME):
            batch = slice(first, min(first + _ROWS_AT_A_TIME, place.stop))
            rows, gain = self.table.rows[batch], plan.gain[batch]
            columns = [rows[name] for name in PlannedVoice._fields[:8]]
            columns += rows["left"] / gain, rows["right"] / gain, gain
            columns += plan.voice[batch], plan.voice_until[batch]
            yield from map(PlannedVoice._make, zip(*(c.tolist() for c in columns), strict=True))

    def voice(self, row: PlannedVoice) -> Voice | Frames:
        """Gives a voice's frames if they are cached, and otherwise the way to compute them."""
        if row.voice == NOT_CACHED:
            return self._start(row)
        frames = self._voices.items.get(row.voice)
        if frames is None:
            frames = self._voices.reserve(row.voice, row.frames, row.voice_until)
            if frames is None:
                return self._start(row)
            self._start(row).render(frames, 0)
        return frames

    def expire(self, now: int) -> None:
        self._voices.expire(now)
        for number in self._tone_memory.expire(now):
            del self._cached_tones[number]

    def _start(self, row: PlannedVoice) -> Voice:
        form, filters = self.table.tones[row.tone], self.table.shapings[row.shaping].filters
        envelope = self._shaper(row.shaping)(row.length, row.cut)
        released = row.release < row.frames
        tone = self._held_tone(row.tone, row.release if released else row.frames)
        release = Release(row.release, self._tones.start(form, row.release)) if released else None
        ringing = [set_up(each, self._context) for each in filters] if filters else []
        if isinstance(form, Zone) and form.ring:
            ringing += self._tones.ringing_filters(form, row.release if released else None)
        return Voice(tone, row.gain, envelope, release, ringing)

    def _held_tone(self, number: int, frames: int) -> HeldTone:
        fits = frames <= self._tone_frames[number]
        if fits and (cached := self._cached_tones.get(number)):
            return cached
        tone, until = self._tones.start(self.table.tones[number]), self._plan.tone_until[number]
        memory = (
            self._tone_memory.reserve(number, self._tone_frames[number], until) if fits else None
        )
        if memory is None:
            return tone
        return self._cached_tones.setdefault(number, _CachedTone(tone, memory))

    def _shaper_of(self, shaping: int) -> Shaper:
        shaper: Shaper = set_up(self.table.shapings[shaping].envelope, self._context)
        return shaper


class _CachedTone:
    """A tone's first frames, and its filters' states on each step, for a release to start from."""

    def __init__(self, tone: Tone, memory: Frames) -> None:
        self._frames = memory
        self._states: list[list[Floats]] = []
        for first in range(0, len(memory), BLOCK):
            tone.fill(memory[first : first + BLOCK], first, 1.0)
            self._states.append([each.states for each in tone.filters])

    def fill(self, out: Frames, first: int, gain: float) -> None:
        np.multiply(self._frames[first : first + len(out)], gain, out)

    def filter_states(self, frame: int) -> list[Floats]:
        block, step = divmod(frame // STEP - 1, BLOCK // STEP)
        return [states[step + 1] for states in self._states[block]]
