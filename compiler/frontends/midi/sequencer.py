"""Plays MIDI events as a synthesiser would, and writes down the notes that sound."""

from collections import deque
from fractions import Fraction
from typing import NamedTuple

from itmoc.compiler.frontends.midi.reader import (
    CONTROL,
    NOTE_OFF,
    NOTE_ON,
    PROGRAM,
    TEMPO,
    TRACK_END,
    MidiFile,
)
from itmoc.support.diagnostics import Report
from itmoc.support.limits import Limits, enforce

_VOLUME = 7
_PAN = 10
_EXPRESSION = 11
_PEDAL = 64
_ALL_SOUND_OFF = 120
_RESET = 121
_ALL_NOTES_OFF = 123
_CONTROL_NAMES = {0: "bank select", 32: "bank select", 1: "modulation", 91: "reverb", 93: "chorus"}
_DEFAULT_TEMPO = 500_000
"""Microseconds in a beat."""


class Part(NamedTuple):
    """What decides the instrument of a note."""

    track: int
    channel: int
    program: int
    pan: int


class Played:
    __slots__ = ("end", "key", "level", "part", "start")

    def __init__(self, part: Part, key: int, level: float, start: int) -> None:
        self.part = part
        self.key = key
        self.level = level
        """Its amplitude, from 0 to 1."""
        self.start = start
        self.end: int | None = None


class Performance(NamedTuple):
    bpm: Fraction
    """The tempo that lasts longest."""
    tick: Fraction
    end: int
    notes: list[Played]
    names: dict[int, bytes]


class _Channel:
    def __init__(self) -> None:
        self.program = 0
        self.controls = {_VOLUME: 100, _PAN: 64, _EXPRESSION: 127, _PEDAL: 0}
        self.down: dict[int, dict[int, deque[Played]]] = {}
        """The notes whose keys are down, by key and then by track, oldest first."""
        self.sustained: list[Played] = []

    def press(self, track: int, number: int, key: int, velocity: int, now: int) -> Played:
        level = (velocity * self.controls[_VOLUME] * self.controls[_EXPRESSION] / 127**3) ** 2
        note = Played(Part(track, number, self.program, self.controls[_PAN]), key, level, now)
        self.down.setdefault(key, {}).setdefault(track, deque()).append(note)
        return note

    def release(self, track: int, key: int, now: int) -> None:
        """Lets go of the oldest note of the key, from the same track if that has one."""
        queues = self.down.get(key)
        if not queues:
            return
        track = track if track in queues else next(iter(queues))
        self.sustained.append(queues[track].popleft())
        if not queues[track]:
            del queues[track]
        self.damp(now)

    def damp(self, now: int, *, despite_pedal: bool = False) -> None:
        if despite_pedal or self.controls[_PEDAL] < 64:
            for note in self.sustained:
                note.end = now
            self.sustained = []

    def control(self, number: int, value: int, now: int) -> bool:
        """Tells whether the controller is one that we play."""
        if number in self.controls:
            self.controls[number] = value
        elif number == _RESET:
            self.controls |= {_EXPRESSION: 127, _PEDAL: 0}
        elif number == _ALL_SOUND_OFF or number >= _ALL_NOTES_OFF:
            self.sustained += [
                n for queues in self.down.values() for q in queues.values() for n in q
            ]
            self.down = {}
        else:
            return False
        self.damp(now, despite_pedal=number == _ALL_SOUND_OFF)
        return number <= _ALL_NOTES_OFF


def sequence(file: MidiFile, report: Report, limits: Limits) -> Performance:
    """Time is counted in MIDI ticks times the tempo, which stays whole through tempo changes."""
    unit = 1 / (file.ticks_per_second or Fraction(10**6 * (file.ticks_per_beat or 1)))
    notes: list[Played] = []
    track_ends: dict[int, int] = {}
    time_at_tempo = {_DEFAULT_TEMPO: 0}
    now = 0
    for song in file.songs:
        channels: dict[int, _Channel] = {}
        tempo, last_tick = _DEFAULT_TEMPO, 0
        for tick, track, kind, number, first, second in song:
            elapsed = (tick - last_tick) * (1 if file.ticks_per_second else tempo)
            now, last_tick = now + elapsed, tick
            time_at_tempo[tempo] = time_at_tempo.get(tempo, 0) + elapsed
            channel = channels.get(number) or channels.setdefault(number, _Channel())
            if kind == NOTE_ON and second:
                notes.append(channel.press(track, number, first, second, now))
            elif kind in (NOTE_ON, NOTE_OFF):
                channel.release(track, first, now)
            elif kind == CONTROL:
                if not channel.control(first, second, now):
                    file.ignored.add(_CONTROL_NAMES.get(first, "other controllers"))
            elif kind == PROGRAM:
                channel.program = first
            elif kind == TEMPO:
                tempo = first
            elif kind == TRACK_END:
                track_ends[track] = now
    for note in notes:
        if note.end is None:
            note.end = track_ends[note.part.track]

    enforce(limits, "notes", len(notes), "the piece has {} notes")
    enforce(limits, "seconds", now * unit, "the piece lasts {} s")
    if file.ignored:
        report.warning("ignored-midi", f"not played: {', '.join(sorted(file.ignored))}")
    if not notes:
        report.warning("no-notes", "the file has no notes, so the piece is silence")
    bpm = Fraction(60 * 10**6, max(time_at_tempo, key=time_at_tempo.__getitem__))
    return Performance(bpm, unit, now, notes, file.names)
