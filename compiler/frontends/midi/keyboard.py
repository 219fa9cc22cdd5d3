"""The keys and pedals of one MIDI channel, which decide when each note ends."""

from collections import deque
from typing import NamedTuple


class PartId(NamedTuple):
    """The track, channel, bank and program that identify the MIDI part that a note belongs to."""

    track: int
    channel: int
    bank: int
    program: int
    is_xg_effect: bool
    """Whether the program is a sound effect of XG's bank 64, and not an instrument."""


class MidiNote:
    __slots__ = ("end", "key", "key_up", "number", "part", "sound_off", "start", "velocity")

    def __init__(self, part: PartId, key: int, velocity: int, start: int) -> None:
        self.part, self.key, self.velocity, self.start = part, key, velocity, start
        self.end = self.key_up = start
        self.sound_off: int | None = None
        self.number = 0
        """The count of earlier notes on its channel."""


class Keyboard:
    """Follows each note of a channel while its key is down, and then while a pedal holds it."""

    def __init__(self) -> None:
        self._down: dict[int, dict[int, deque[MidiNote]]] = {}
        """The notes whose keys are down, by key and then by track, oldest first."""
        self._sustained: list[MidiNote] = []
        self._in_sostenuto: list[MidiNote] = []
        self._pressed = 0
        self._sustain = False
        self._sostenuto_before: int | None = None
        """The number of the first note that sostenuto does not hold, while that pedal is down."""

    def press(self, key: int, note: MidiNote) -> None:
        """Holds a note down under `key`, its MIDI key as sent, before the channel transposes it."""
        note.number, self._pressed = self._pressed, self._pressed + 1
        self._down.setdefault(key, {}).setdefault(note.part.track, deque()).append(note)

    def release(self, track: int, key: int, now: int) -> None:
        """Handles a note-off by releasing the key's oldest note, preferring one from `track`."""
        if queues := self._down.get(key):
            track = track if track in queues else next(iter(queues))
            self._key_up(queues[track].popleft(), now)
            if not queues[track]:
                del queues[track]
            if not queues:
                del self._down[key]

    def is_down(self, key: int) -> bool:
        return key in self._down

    def sounds(self) -> bool:
        return bool(self._down or self._sustained or self._in_sostenuto)

    def release_all(self, now: int) -> None:
        down, self._down = self._down, {}
        for queues in down.values():
            for queue in queues.values():
                for note in queue:
                    self._key_up(note, now)

    def end_all(self, now: int) -> None:
        """Ends every note, whatever the pedals do."""
        self.release_all(now)
        for note in (*self._sustained, *self._in_sostenuto):
            note.end = now
        self._sustained, self._in_sostenuto = [], []

    def sustain(self, down: bool, now: int) -> None:
        self._sustain = down
        if not down:
            for note in self._sustained:
                note.end = now
            self._sustained = []

    def sostenuto(self, down: bool, now: int) -> None:
        """Presses or lifts the sostenuto pedal, which holds only the notes down when pressed."""
        if down and self._sostenuto_before is None:
            self._sostenuto_before = self._pressed
        elif not down:
            caught, self._in_sostenuto, self._sostenuto_before = self._in_sostenuto, [], None
            for note in caught:
                self._end_unless_held(note, now)

    def _key_up(self, note: MidiNote, now: int) -> None:
        note.key_up = now
        self._end_unless_held(note, now)

    def _end_unless_held(self, note: MidiNote, now: int) -> None:
        if self._sostenuto_before is not None and note.number < self._sostenuto_before:
            self._in_sostenuto.append(note)
        elif self._sustain:
            self._sustained.append(note)
        else:
            note.end = now
