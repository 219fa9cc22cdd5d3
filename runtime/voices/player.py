"""Adds the notes of one table to consecutive blocks.

`_compute` is the whole of a note's sound: source × gain × envelope. It is called once for a voice
that is kept, and otherwise for each block in which the note sounds. A voice is shaped `(frames,)`
or `(frames, 2)`.
"""

import numpy as np

from itmoc.ir.sample import Frames
from itmoc.runtime.context import BLOCK, Context, Processor, Shaper
from itmoc.runtime.kernels import set_up
from itmoc.runtime.voices.cache import Tone, VoiceCache
from itmoc.runtime.voices.filtered import FilteredVoices
from itmoc.runtime.voices.plan import NOT_KEPT, PlannedNote, Table


class Player:
    def __init__(self, table: Table, channels: int, cache: VoiceCache, context: Context) -> None:
        node = table.node
        self._envelope: Shaper = set_up(node.envelope, context)
        self._filters: list[Processor] = []
        self._ring = 0
        if isinstance(node, FilteredVoices):
            self._filters = [set_up(each, context) for each in node.filters]
            self._ring = node.ring(context.rate)
        self._channels = channels
        self._cache = cache
        self._scratch = cache.scratch[channels]
        self._voices: dict[int, Frames] = {}
        self._rows = table.rows()
        self._next = next(self._rows, None)
        self._computed: list[tuple[Tone, int, int, int, float]] = []
        """The sounding notes that are computed as they play: source, start, end, length, gain."""
        self._kept: list[tuple[Frames, int, float]] = []
        """The others: a whole voice, its start, and the gain that it still needs."""

    def _compute(self, out: Frames, source: Tone, first: int, length: int, gain: float) -> None:
        """Fills `out` with the frames of a note of `length`, from `first` on."""
        source(out, first, gain)
        for channel in (out,) if self._channels == 1 else out.T:
            self._envelope(channel, first, length)

    def sounds_before(self, stop: int) -> bool:
        return bool(self._kept or self._computed or (self._next and self._next[0] < stop))

    def add_to(self, block: Frames, now: int) -> None:
        """`block` is shaped `(channels, frames)`, and starts at frame `now`."""
        bus = block[0] if self._channels == 1 else block.T
        stop = now + len(bus)
        self._start_notes(stop)
        self._add_computed(bus, now, stop)
        self._add_kept(bus, now, stop)

    def _add_computed(self, bus: Frames, now: int, stop: int) -> None:
        sounding, self._computed = self._computed, []
        for entry in sounding:
            source, start, end, length, gain = entry
            if end > stop:
                self._computed.append(entry)
            first = start if start > now else now
            part = bus[first - now : end - now]
            frames = self._scratch[: len(part)]
            self._compute(frames, source, first - start, length, gain)
            part += frames

    def _add_kept(self, bus: Frames, now: int, stop: int) -> None:
        sounding, self._kept = self._kept, []
        for entry in sounding:
            frames, start, gain = entry
            if start + len(frames) > stop:
                self._kept.append(entry)
                frames = frames[: stop - start]
            if start < now:
                frames, start = frames[now - start :], now
            if gain != 1:
                frames = np.multiply(frames, gain, self._scratch[: len(frames)])
            part = bus[start - now : start - now + len(frames)]
            part += frames

    def _start_notes(self, stop: int) -> None:
        row, voices = self._next, self._voices
        while row and row[0] < stop:
            start, end, length, gain, source, voice = row
            if voice == NOT_KEPT:
                tone = self._cache.tone(source, end - start)
                self._computed.append((tone, start, end, length, gain))
            else:
                if voice not in voices:
                    voices[voice] = self._new_voice(PlannedNote._make(row))
                self._kept.append((voices[voice], start, gain if self._filters else 1))
            row = next(self._rows, None)
        self._next = row

    def _new_voice(self, note: PlannedNote) -> Frames:
        voice = self._cache.new_voice(note.end - note.start, self._channels)
        dry = len(voice) - self._ring
        source = self._cache.tone(note.source, dry)
        self._compute(voice[:dry], source, 0, note.length, 1.0 if self._filters else note.gain)
        if self._filters:
            voice[dry:] = 0
            self._filter(voice)
        return voice

    def _filter(self, voice: Frames) -> None:
        """A voice ends when the filters have forgotten it, so one set of them serves for all."""
        for channel in (voice,) if self._channels == 1 else voice.T:
            for run in self._filters:
                for first in range(0, len(channel), BLOCK):
                    part = channel[first : first + BLOCK]
                    part[:] = run(part, first)
