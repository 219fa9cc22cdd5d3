"""Hands out voices, and keeps the sources, tones and voices that the plan picks in fixed memory.

The plan knows when each is last needed, so nothing is evicted early and nothing lingers. What does
not fit is computed again: the cache changes the speed, never the sound.
"""

from typing import NamedTuple

import numpy as np

from itmoc.ir.declarations.zones import Zone
from itmoc.ir.graph import Graph
from itmoc.ir.sample import Frames
from itmoc.runtime.context import CHUNK, Context, Reader, Shaper
from itmoc.runtime.kernels import set_up
from itmoc.runtime.memory import ExpiringCache
from itmoc.runtime.voices.plan import Plan, Recipe
from itmoc.runtime.voices.releases import release_moves_source
from itmoc.runtime.voices.table import VoiceTable
from itmoc.runtime.voices.tones import Tones
from itmoc.runtime.voices.voice import CachedTone, Tone, Voice


class Capacity(NamedTuple):
    """The frames of sources and tones, and of whole voices, that may be cached at a time."""

    tones: int
    voices: int


CAPACITY = Capacity(9 << 20, 9 << 20)
"""The cache's usual size, 75 MB."""
BANK_CAPACITY = Capacity(52 << 20, 14 << 20)
"""The 277 MB that the cache and the samples share, in a piece that plays a sound bank."""


def _capacity(table: VoiceTable) -> Capacity:
    """Gives the cache's size. A bank's samples take their memory out of the tones' share."""
    samples = {tone.sample for tone in table.tones if isinstance(tone, Zone)}
    if not samples:
        return CAPACITY
    for_tones, for_voices = BANK_CAPACITY
    return Capacity(max(for_tones - sum(map(len, samples)), for_tones // 4), for_voices)


class VoiceCache:
    """The voices of a graph, by their numbers in the plan, for all its players to share."""

    def __init__(self, graph: Graph, context: Context) -> None:
        self._table = table = VoiceTable(graph)
        self.plan, self.pans, self.faders = Plan(table), table.pans, table.faders
        self.scratch = tuple(np.empty((3, context.block), np.float32))
        """Three blocks for a player to work in, which hold nothing from one call to the next."""

        for_tones, for_voices = (int(each * context.cache) for each in _capacity(table))
        chosen = self.plan.voices_to_cache(for_voices)
        self._until: list[int] = (self.plan.until * chosen).tolist()
        """The frame until which each voice is cached, or 0."""
        self._kept_sources, self._kept_tones = self.plan.stages_to_cache(chosen)
        of_voices = min(for_voices, int(self.plan.examples["frames"][chosen].sum()))
        self._voices = ExpiringCache(of_voices)
        wanted = sum(self._kept_sources.frames) + sum(self._kept_tones.frames)
        self._stages = ExpiringCache(min(for_tones + for_voices - of_voices, wanted))
        """The cached frames of tone `n` under the key `n`, and of source `n` under `~n`."""
        self._cached_tones: dict[int, CachedTone] = {}
        self._tones, self._context = Tones(context), context
        self._shapers: dict[int, Shaper] = {}

    def voice(self, recipe: Recipe) -> Voice | Frames:
        """Gives a voice's frames if they are cached, and otherwise a `Voice` that computes them."""
        number = recipe[0]
        if not self._until[number]:
            return self._start(recipe)
        if (frames := self._voices.items.get(number)) is not None:
            return frames
        voice = self._start(recipe)
        if (frames := self._voices.reserve(number, recipe[-1], self._until[number])) is None:
            return voice
        voice.render(frames, 0)
        return frames

    def expire(self, now: int) -> None:
        self._voices.expire(now)
        for number in self._stages.expire(now):
            self._cached_tones.pop(number, None)

    def _start(self, recipe: Recipe) -> Voice:
        _, gain, tone, amplifier, length, cut, release, frames = recipe
        form, (envelope, filters) = self._table.tones[tone], self._table.amplifiers[amplifier]
        if amplifier not in self._shapers:
            self._shapers[amplifier] = set_up(envelope, self._context)
        held = self._held_tone(tone, release if release < frames else frames)
        voice = Voice(held, gain, self._shapers[amplifier](length, cut))
        if release < frames:
            is_own = release_moves_source(form)
            source = self._tones.source(form, release) if is_own else self._source(tone, frames)
            voice.release, voice.released = release, self._tones.start(form, source, release)
        if filters:
            voice.ringing_filters = [set_up(each, self._context) for each in filters]
        elif isinstance(form, Zone) and form.ring:
            voice.ringing_filters = self._tones.ringing_filters(form, release)
        return voice

    def _held_tone(self, number: int, frames: int) -> Tone | CachedTone:
        size, until = self._kept_tones.frames[number], self._kept_tones.until[number]
        if frames <= size and number in self._cached_tones:
            return self._cached_tones[number]
        source = self._source(number, max(frames, size))
        tone = self._tones.start(self._table.tones[number], source)
        memory = self._stages.reserve(number, size, until) if frames <= size else None
        if memory is None:
            return tone
        return self._cached_tones.setdefault(number, CachedTone(tone, memory))

    def _source(self, tone: int, frames: int) -> Reader:
        """Gives a reader of the first frames of a tone's source, from the cache if it can."""
        number, form = int(self._table.sources[tone]), self._table.tones[tone]
        size, until = self._kept_sources.frames[number], self._kept_sources.until[number]
        if frames > size:
            return self._tones.source(form)
        if (memory := self._stages.items.get(~number)) is None:
            read = self._tones.source(form)
            if (memory := self._stages.reserve(~number, size, until)) is None:
                return read
            for start in range(0, size, CHUNK):
                memory[start : start + CHUNK] = read(start, min(CHUNK, size - start))
        return lambda start, count: memory[start : start + count]
