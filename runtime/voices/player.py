"""Adds the notes of one table to consecutive blocks.

`_compute` is the whole of a note's sound: source × gain × envelope. The rest decides when to call
it: once, for a voice that comes again and fits in the cache, and otherwise for each block in which
the note sounds. A voice is shaped `(frames,)` or `(frames, 2)`.
"""

import numpy as np

from itmoc.ir.sample import Frames
from itmoc.runtime.context import Context, Shaper
from itmoc.runtime.kernels import set_up
from itmoc.runtime.voices.cache import Tone, VoiceCache
from itmoc.runtime.voices.plan import PlannedNote, Table


class Player:
    def __init__(self, table: Table, channels: int, cache: VoiceCache, context: Context) -> None:
        self._envelope: Shaper = set_up(table.envelope, context)
        self._channels = channels
        self._cache = cache
        self._scratch = cache.scratch[channels]
        self._rows = table.rows()
        self._next = next(self._rows, None)
        self._computed: list[tuple[PlannedNote, Tone]] = []
        """The sounding notes that are computed as they play, each with its source."""
        self._cached: list[tuple[Frames, int, float]] = []
        """The others: a whole voice, its start, and the gain that it still needs."""

    def _compute(self, out: Frames, source: Tone, first: int, length: int, gain: float) -> None:
        """Fills `out` with the frames of a note of `length`, from `first` on."""
        source(out, first, gain)
        for channel in (out,) if self._channels == 1 else out.T:
            self._envelope(channel, first, length)

    def sounds_before(self, stop: int) -> bool:
        return bool(self._cached or self._computed or (self._next and self._next[0] < stop))

    def add_to(self, block: Frames, now: int) -> None:
        """`block` is shaped `(channels, frames)`, and starts at frame `now`."""
        bus = block[0] if self._channels == 1 else block.T
        stop = now + len(bus)
        self._start_notes(stop)
        if self._computed:
            self._add_computed(bus, now, stop)
        self._add_cached(bus, now, stop)

    def _add_computed(self, bus: Frames, now: int, stop: int) -> None:
        for note, source in self._computed:
            first = max(note.start, now)
            part = bus[first - now : note.end - now]
            frames, gain = self._scratch[: len(part)], note.voice_gain * note.own_gain
            self._compute(frames, source, first - note.start, note.length, gain)
            part += frames
        self._computed = [entry for entry in self._computed if entry[0].end > stop]

    def _add_cached(self, bus: Frames, now: int, stop: int) -> None:
        """Nearly every note of a song comes through here, so it does no more than it must."""
        sounding, self._cached = self._cached, []
        for entry in sounding:
            frames, start, gain = entry
            if start + len(frames) > stop:
                self._cached.append(entry)
                frames = frames[: stop - start]
            if start < now:
                frames, start = frames[now - start :], now
            if gain != 1:
                frames = np.multiply(frames, gain, self._scratch[: len(frames)])
            part = bus[start - now : start - now + len(frames)]
            part += frames

    def _start_notes(self, stop: int) -> None:
        row, voices = self._next, self._cache.voices.items
        while row and row[0] < stop:
            start, voice, own_gain = row[:3]
            if voice in voices:
                self._cached.append((voices[voice], start, own_gain))
            else:
                self._start_new_voice(PlannedNote._make(row))
            row = next(self._rows, None)
        self._next = row

    def _start_new_voice(self, note: PlannedNote) -> None:
        frames, voice = note.end - note.start, None
        source = self._cache.tone(note.source, frames)
        if note.needed_until > note.end:
            voice = self._cache.voices.reserve(
                note.voice, self._channels, frames, note.needed_until
            )
        if voice is None:
            self._computed.append((note, source))
        else:
            self._compute(voice, source, 0, note.length, note.voice_gain)
            self._cached.append((voice, note.start, note.own_gain))
