"""Keeps the tones and voices that the plan has chosen, within a fixed amount of memory.

The plan knows when each tone is last needed, so nothing is evicted early and nothing lingers. What
does not fit is simply computed again: the cache changes the speed, never the sound.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from itmoc.ir.declarations.waves import Wave
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Source
from itmoc.ir.sample import Frames
from itmoc.runtime.context import CHUNK, Context, Reader
from itmoc.runtime.dsp.warp import Tuner, Warp
from itmoc.runtime.kernels import set_up
from itmoc.runtime.memory import ExpiringCache, arena, shape_of
from itmoc.runtime.voices.plan import Plan

Tone: TypeAlias = Callable[[Frames, int, float], None]
"""`tone(out, start, gain)` fills `out` with a source's frames from `start` on, times `gain`."""


class VoiceCache:
    """What all the note tables of one run share."""

    def __init__(self, graph: Graph, plan: Plan, context: Context, room: int) -> None:
        self.scratch = {n: np.empty(shape_of(context.block, n), np.float32) for n in (1, 2)}
        """Where a voice that is not kept is computed, a block at a time; by its channels."""
        self._tones = ExpiringCache(min(room, 2 * int(plan.demand.frames.sum())))
        self._for_voices = arena(plan.voice_values)
        self._nodes = graph.nodes
        self._demand = plan.demand
        self._context = context
        self._tuners: dict[Wave, Tuner] = {}

    def expire(self, now: int) -> None:
        self._tones.expire(now)

    def new_voice(self, frames: int, channels: int) -> Frames:
        """An array for the caller to fill and keep."""
        size = frames * channels
        voice, self._for_voices = self._for_voices[:size], self._for_voices[size:]
        return voice.reshape(shape_of(frames, channels))

    def tone(self, index: int, frames: int) -> Tone:
        """The first `frames` frames of a source, from memory if other notes share it."""
        kept = self._tones.items.get(index)
        if kept is not None and frames <= len(kept):
            return partial(_copy, kept)

        source, demand = self._nodes[index], self._demand
        assert isinstance(source, Source)
        tune = self._tuners.get(source.wave)
        if tune is None:
            tune = self._tuners[source.wave] = set_up(source.wave, self._context)
        warp = Warp(source.motion, self._context.rate) if source.motion else None
        read = tune(source.frequency, warp)
        if demand.uses[index] > 1 and frames <= demand.frames[index]:
            size, until = int(demand.frames[index]), int(demand.until[index])
            kept = self._tones.reserve(index, source.channels(()), size, until)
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
