"""Plays note tables, computing each distinct tone, and each distinct voice, once.

A tone is a wave at one pitch; every note of it is a prefix of the longest. A voice is a tone cut
to a length, with its envelope and gain. Both are kept from their first use to their last, as long
as there is room, and are otherwise computed block by block.
"""

from collections.abc import Hashable, Iterator
from heapq import heappop, heappush
from typing import Any

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.declarations.waves import Wave
from itmoc.ir.graph import Graph, Source, Voices
from itmoc.ir.sample import Frames
from itmoc.runtime.context import CHUNK, KERNELS, Context, Reader, Shaper, Tuner

_LONGEST_KEPT = 1 << 20
_TONE_ROOM = 7 << 20
_VOICE_ROOM = 10 << 20
"""In frames: 71 MB for both."""


class _Shelf:
    """Holds arrays until the frame at which they are last needed, within a fixed room."""

    def __init__(self, room: int) -> None:
        self.room = room
        self.items: dict[Hashable, Frames] = {}
        self._expiry: list[tuple[int, Any]] = []

    def reserve(self, key: Hashable, size: int, until: int) -> Frames | None:
        if size > min(self.room, _LONGEST_KEPT):
            return None
        self.room -= size
        heappush(self._expiry, (until, key))
        frames = self.items[key] = np.empty(size, np.float32)
        return frames

    def expire(self, now: int) -> None:
        while self._expiry and self._expiry[0][0] <= now:
            self.room += len(self.items.pop(heappop(self._expiry)[1]))


class Library:
    """The tones and voices of one render, shared by all its note tables."""

    def __init__(self, graph: Graph, context: Context) -> None:
        self.graph = graph
        self.context = context
        self.tones = _Shelf(_TONE_ROOM)
        self.voices = _Shelf(_VOICE_ROOM)
        self.scratch = np.empty(context.block, np.float32)
        self._tuners: dict[Wave, Tuner] = {}
        # For each source node: how many voices read it, how far, and until which frame.
        self.demand, self.size, self.until = np.zeros((3, len(graph.nodes)), np.int64)

    def source(self, index: int) -> Source:
        node = self.graph.nodes[index]
        assert isinstance(node, Source)
        return node

    def expire(self, now: int) -> None:
        self.tones.expire(now)
        self.voices.expire(now)

    def tone(self, index: int, size: int) -> Frames | Reader:
        """At least `size` frames of a source, or else a fresh reader of it."""
        frames = self.tones.items.get(index)
        if frames is not None and size <= len(frames):
            return frames
        source = self.source(index)
        tune = self._tuners.get(source.wave)
        if tune is None:
            tune = self._tuners[source.wave] = KERNELS[type(source.wave)](source.wave, self.context)
        read = tune(source.frequency)
        if size <= _LONGEST_KEPT and self.demand[index] > 1:
            frames = self.tones.reserve(index, int(self.size[index]), int(self.until[index]))
            if frames is not None:
                _fill(frames, read, 0, 1.0)
                return frames
        return read


def _fill(frames: Frames, tone: Frames | Reader, start: int, gain: float) -> None:
    if isinstance(tone, np.ndarray):
        np.multiply(tone[start : start + len(frames)], gain, frames)
        return
    for offset in range(0, len(frames), CHUNK):
        part = frames[offset : offset + CHUNK]
        np.multiply(tone(start + offset, len(part)), gain, part)


class Player:
    """Adds the voices of one note table to consecutive blocks."""

    def __init__(self, index: int, node: Voices, library: Library) -> None:
        self.library = library
        self.shape: Shaper = KERNELS[type(node.envelope)](node.envelope, library.context)
        self._rows = _rows(self._plan(index, node))
        self._next = next(self._rows, None)
        self._kept: list[tuple[Frames, int]] = []
        """Sounding voices that are whole in memory, each with its start."""
        self._live: list[tuple[Frames | Reader, int, int, int, float]] = []
        """The others: tone, start, end, the note's length, and gain."""

    def _plan(self, index: int, node: Voices) -> list[NDArray[Any]]:
        """Finds which notes are the same voice, and tells the library what each tone is for."""
        library, rate = self.library, self.library.context.rate
        notes = node.notes
        start, length, gain = notes["start"], notes["length"], notes["gain"]
        source = np.array(node.inputs, np.intp)[notes["tone"]]
        extents = [(s := library.source(i)).wave.extent(s.frequency, rate) for i in node.inputs]
        limit = np.array([2**62 if e is None else min(e, 2**62) for e in extents], np.int64)
        size = np.minimum(node.ends(rate) - start, limit[notes["tone"]])

        order = np.lexsort((gain, length, source))  # Stable, so a voice's notes stay in time order.
        opens = np.zeros(len(order), bool)
        opens[:1] = True
        for column in (gain[order], length[order], source[order]):
            opens[1:] |= column[1:] != column[:-1]
        voice = np.empty_like(order)
        voice[order] = np.cumsum(opens) - 1
        firsts, lasts = order[opens], order[np.roll(opens, -1)]
        ends = start[lasts] + size[lasts]

        short = size[firsts] <= _LONGEST_KEPT
        used = source[firsts][short]
        np.add.at(library.demand, used, 1)
        np.maximum.at(library.size, used, size[firsts][short])
        np.maximum.at(library.until, used, ends[short])
        until = np.where(firsts == lasts, 0, ends)[voice]
        return [start, size, voice * len(library.graph.nodes) + index, until, source, length, gain]

    def sounds_before(self, stop: int) -> bool:
        return bool(self._kept or self._live or (self._next and self._next[0] < stop))

    def add_to(self, bus: Frames, now: int) -> None:
        stop = now + len(bus)
        self._start_notes(stop)

        add, sounding, self._kept = np.add, self._kept, []
        for entry in sounding:
            frames, start = entry
            end = start + len(frames)
            if end > stop:
                self._kept.append(entry)
                end = stop
            if start < now:
                part = bus[: end - now]
                add(part, frames[now - start : end - start], part)
            else:
                part = bus[start - now : end - now]
                add(part, frames[: end - start], part)

        for tone, start, end, length, gain in self._live:
            first = max(start, now)
            part = bus[first - now : end - now]
            frames = self.library.scratch[: len(part)]
            _fill(frames, tone, first - start, gain)
            self.shape(frames, first - start, length)
            add(part, frames, part)
        self._live = [voice for voice in self._live if voice[2] > stop]

    def _start_notes(self, stop: int) -> None:
        library, row = self.library, self._next
        shelved = library.voices.items
        while row and row[0] < stop:
            start, size, voice, until, source, length, gain = row
            frames = shelved.get(voice)
            if frames is not None:
                self._kept.append((frames, start))
            elif size:
                tone = library.tone(source, size)
                repeats = until > start + size
                frames = library.voices.reserve(voice, size, until) if repeats else None
                if frames is None:
                    self._live.append((tone, start, start + size, length, gain))
                else:
                    _fill(frames, tone, 0, gain)
                    self.shape(frames, 0, length)
                    self._kept.append((frames, start))
            row = next(self._rows, None)
        self._next = row


def _rows(columns: list[NDArray[Any]], batch: int = 1024) -> Iterator[tuple[Any, ...]]:
    """Python numbers are quick to use but large, so only a batch of rows exists at a time."""
    for first in range(0, len(columns[0]), batch):
        yield from zip(*(column[first : first + batch].tolist() for column in columns), strict=True)
