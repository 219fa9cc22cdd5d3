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
        self._notes = table.notes()
        self._next = next(self._notes, None)
        self._sounding: list[tuple[PlannedNote, Frames | Tone]] = []
        """Each with its whole voice, if that is cached, and otherwise with its source."""

    def _compute(self, out: Frames, source: Tone, first: int, length: int, gain: float) -> None:
        """Fills `out` with the frames of a note of `length`, from `first` on."""
        source(out, first, gain)
        for channel in (out,) if self._channels == 1 else out.T:
            self._envelope(channel, first, length)

    def sounds_before(self, stop: int) -> bool:
        return bool(self._sounding) or (self._next is not None and self._next.start < stop)

    def add_to(self, block: Frames, now: int) -> None:
        """`block` is shaped `(channels, frames)`, and starts at frame `now`."""
        bus = block[0] if self._channels == 1 else block.T
        stop, scratch = now + len(bus), self._cache.scratch[self._channels]
        sounding, self._sounding = self._sounding + self._starting_before(stop), []
        for note, sound in sounding:
            start, end = note.start, note.end
            if end > stop:
                self._sounding.append((note, sound))
                end = stop
            first = start if start > now else now
            if callable(sound):
                frames, gain = scratch[: end - first], note.voice_gain * note.own_gain
                self._compute(frames, sound, first - start, note.length, gain)
            else:
                frames = sound[first - start : end - start]
                if note.own_gain != 1:
                    frames = np.multiply(frames, note.own_gain, scratch[: end - first])
            part = bus[first - now : end - now]
            part += frames

    def _starting_before(self, stop: int) -> list[tuple[PlannedNote, Frames | Tone]]:
        starting, note, cached = [], self._next, self._cache.voices.items
        while note is not None and note.start < stop:
            starting.append((note, cached[note.voice] if note.voice in cached else self._new(note)))
            note = next(self._notes, None)
        self._next = note
        return starting

    def _new(self, note: PlannedNote) -> Frames | Tone:
        """The whole voice, if a later note has it too and there is room, or else its source."""
        frames = note.end - note.start
        source = self._cache.tone(note.source, frames)
        if note.needed_until > note.end:
            voice = self._cache.voices.reserve(
                note.voice, self._channels, frames, note.needed_until
            )
            if voice is not None:
                self._compute(voice, source, 0, note.length, note.voice_gain)
                return voice
        return source
