"""The keys and pedals of one MIDI channel, which decide when each note ends."""

from collections import deque
from typing import NamedTuple


class Part(NamedTuple):
    """What decides the instrument of a note."""

    track: int
    channel: int
    bank: int
    program: int


class Played:
    __slots__ = ("end", "key", "number", "part", "start", "velocity")

    def __init__(self, part: Part, key: int, velocity: int, start: int) -> None:
        self.part, self.key, self.velocity, self.start = part, key, velocity, start
        self.end = start
        self.number = 0
        """How many keys of its channel were pressed before it."""


class Keyboard:
    """A note is down, then perhaps held by a pedal, and then ended."""

    def __init__(self) -> None:
        self._down: dict[int, dict[int, deque[Played]]] = {}
        """By key and then by track, oldest first."""
        self._sustained: list[Played] = []
        self._caught: list[Played] = []
        """Those whose keys have come up under the sostenuto pedal."""
        self._pressed = 0
        self._sustain = False
        self._caught_before: int | None = None
        """While the sostenuto pedal is down, the number of the first note that it does not hold."""

    def press(self, note: Played) -> None:
        note.number, self._pressed = self._pressed, self._pressed + 1
        self._down.setdefault(note.key, {}).setdefault(note.part.track, deque()).append(note)

    def release(self, track: int, key: int, now: int) -> None:
        """Lets go of the oldest note of the key, from the same track if that has one."""
        if queues := self._down.get(key):
            track = track if track in queues else next(iter(queues))
            self._let_go(queues[track].popleft(), now)
            if not queues[track]:
                del queues[track]
            if not queues:
                del self._down[key]

    def is_down(self, key: int) -> bool:
        return key in self._down

    def sounds(self) -> bool:
        return bool(self._down or self._sustained or self._caught)

    def release_all(self, now: int) -> None:
        down, self._down = self._down, {}
        for queues in down.values():
            for queue in queues.values():
                for note in queue:
                    self._let_go(note, now)

    def silence(self, now: int) -> None:
        """Ends every note, whatever the pedals do."""
        self.release_all(now)
        for note in (*self._sustained, *self._caught):
            note.end = now
        self._sustained, self._caught = [], []

    def sustain(self, down: bool, now: int) -> None:
        self._sustain = down
        if not down:
            for note in self._sustained:
                note.end = now
            self._sustained = []

    def sostenuto(self, down: bool, now: int) -> None:
        """Holds the keys that are down as it is pressed, and no later ones."""
        if down and self._caught_before is None:
            self._caught_before = self._pressed
        elif not down:
            caught, self._caught, self._caught_before = self._caught, [], None
            for note in caught:
                self._let_go(note, now)

    def _let_go(self, note: Played, now: int) -> None:
        if self._caught_before is not None and note.number < self._caught_before:
            self._caught.append(note)
        elif self._sustain:
            self._sustained.append(note)
        else:
            note.end = now
