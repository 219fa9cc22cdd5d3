"""Reads a Standard MIDI File into events.

mido is not used here: it refuses valid files (unknown chunks, running status after a system
message), and gives nothing of a file that is cut off.
"""

import struct
from fractions import Fraction
from operator import itemgetter
from typing import NamedTuple

from itmoc.compiler.frontends.midi import events
from itmoc.compiler.frontends.midi.events import CHANNELS_IN_A_PORT, NOTE_OFF, NOTE_ON, Event
from itmoc.compiler.frontends.midi.exclusive import may_be_heard, read_exclusive
from itmoc.ir.midi_part import LOOP_MARKERS, SHORTEST_BEAT
from itmoc.support.diagnostics import CompileError, Report, failure
from itmoc.support.hints import advise, option
from itmoc.support.limits import Limits, enforce

_EXCLUSIVE, _ESCAPE, _META = 0xF0, 0xF7, 0xFF
_NAME, _MARKER, _PORT, _END, _TEMPO, _METER = 0x03, 0x06, 0x21, 0x2F, 0x51, 0x58
_LOOP_EVENTS = {
    text.lower().encode(): kind
    for text, kind in zip(LOOP_MARKERS, (events.LOOP_START, events.LOOP_END), strict=True)
}
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
_MACBINARY_HEADER = 128
_EVENTS_FOR_A_NOTE = 4


class MidiFile(NamedTuple):
    ticks_per_beat: int | None
    ticks_per_second: Fraction | None
    """The time base of a file that is timed in SMPTE frames, in place of `ticks_per_beat`."""
    songs: list[list[Event]]
    """The events of each song's tracks, in time order. Only type 2 has more than one song."""
    names: dict[int, bytes]
    ignored: set[str]


def _invalid(message: str, hint: str | None = None) -> CompileError:
    return failure("invalid-midi", message, hint)


def read_file(data: bytes, report: Report, limits: Limits) -> MidiFile:
    data = _unwrapped(data)
    if not data:
        raise _invalid("the file is empty")
    if data[:4] != b"MThd":
        raise _invalid(
            "this is not a MIDI file: it does not start with `MThd`",
            advise("if it is text, name its notation with {}", option("notation")),
        )
    if len(data) < 14 or int.from_bytes(data[4:8]) < 6:
        raise _invalid("the MIDI header is cut off")
    size, kind, promised, division = struct.unpack_from(">IHHH", data, 4)
    if kind > 2:
        raise _invalid(f"the header gives MIDI type {kind}, and only 0, 1 and 2 exist")

    file = MidiFile(*_timing(division), [], {}, set())
    offset, tracks, count, whole = 8 + size, 0, 0, True
    while offset + 8 <= len(data):
        name, size = struct.unpack_from(">4sI", data, offset)
        start, offset = offset + 8, offset + 8 + size
        if name == b"MTrk":
            track = _TrackReader(data[start:offset], start, tracks, file)
            whole &= track.read(_EVENTS_FOR_A_NOTE * limits.notes - count) and offset <= len(data)
            tracks, count = tracks + 1, count + len(track.events)
            enforce(limits, "notes", count, "the file has at least {} events", _EVENTS_FOR_A_NOTE)
            if kind == 2 or not file.songs:
                file.songs.append([])
            file.songs[-1] += track.events
    if not tracks and promised:
        raise _invalid("the file ends before its first track")
    if not whole or tracks < promised:
        report.warning("cut-off-midi", "the file is cut off, and is played as far as it goes")
    for song in file.songs:
        song.sort(key=itemgetter(0))
    return file


def _unwrapped(data: bytes) -> bytes:
    """Takes a MIDI file out of any RMID or MacBinary container."""
    if data[:4] == b"RIFF" and data[8:12] == b"RMID":
        offset = 12
        while offset + 8 <= len(data):
            name, size = struct.unpack_from("<4sI", data, offset)
            if name == b"data":
                return data[offset + 8 : offset + 8 + size]
            offset += 8 + size + size % 2
    elif data[:1] == b"\0" and data[_MACBINARY_HEADER:].startswith(b"MThd"):
        return data[_MACBINARY_HEADER:][: int.from_bytes(data[83:87]) or None]
    return data


def _timing(division: int) -> tuple[int | None, Fraction | None]:
    if not (division & 0xFF if division & 0x8000 else division):
        raise _invalid("the header gives a time division of 0")
    if not division & 0x8000:
        return division, None
    frames = 256 - (division >> 8)
    return None, (Fraction(30000, 1001) if frames == 29 else Fraction(frames)) * (division & 0xFF)


class _TrackReader:
    """Reads the track that starts at the byte `base`. Reading past its end raises `IndexError`."""

    def __init__(self, data: bytes, base: int, number: int, file: MidiFile) -> None:
        self.data, self.base, self.number, self.file = data, base, number, file
        self.events: list[Event] = []
        self.at = self.tick = self.running_status = self.first_channel = 0
        self.ended = False

    def read(self, most: int) -> bool:
        """Reads the track, stopping once past `most` events. Gives False if it is truncated."""
        try:
            while self.at < len(self.data) and not self.ended and len(self.events) <= most:
                self.event()
                self.plain_notes(most - len(self.events))
        except IndexError:
            self.at = len(self.data) + 1
        self.add(events.TRACK_END)
        return self.at <= len(self.data)

    def add(self, kind: int, channel: int = 0, first: int = 0, second: int = 0) -> None:
        channel += self.first_channel
        self.events.append((self.tick, self.number, kind, channel, first, second))

    def event(self) -> None:
        self.tick += self.quantity()
        status = self.running_status
        if self.data[self.at] >= 0x80:
            status, self.at = self.data[self.at], self.at + 1
        if not status:
            raise _invalid(f"the event at byte {self.base + self.at} has no status byte")
        if status < _EXCLUSIVE:
            self.channel_message(status)
        elif status == _META:
            kind, self.at = self.data[self.at], self.at + 1
            self.meta_event(kind, self.counted_bytes())
        elif status == _EXCLUSIVE:
            self.exclusive(self.counted_bytes())
        elif status == _ESCAPE:
            self.counted_bytes()
        else:  # A system message, which does not belong in a file.
            self.at += _SYSTEM_DATA_BYTES.get(status, 0)

    def channel_message(self, status: int) -> None:
        self.running_status, kind = status, status & 0xF0
        size = 1 if kind in (events.PROGRAM, events.CHANNEL_PRESSURE) else 2
        first, second = self.data[self.at], self.data[self.at + size - 1]
        if (first | second) & 0x80:
            self.file.ignored.add("data bytes above 127 (read as 127)")
            first, second = min(first, 127), min(second, 127)
        self.at += size
        self.add(kind, status & 0x0F, first, second)

    def plain_notes(self, most: int) -> None:
        """Reads a run of well-formed notes with one-byte delta times: the fast path."""
        data, at, tick, running = self.data, self.at, self.tick, self.running_status
        stop = 0 if self.ended else min(len(data) - 4, at + 3 * most)
        while at < stop:
            wait, status, key, velocity = data[at : at + 4]
            size = 4
            if status < 0x80:
                size, status, key, velocity = 3, running, status, key
            if (wait | key | velocity) & 0x80 or (kind := status & 0xF0) not in (NOTE_ON, NOTE_OFF):
                break
            at, tick, running = at + size, tick + wait, status
            channel = self.first_channel + (status & 0x0F)
            self.events.append((tick, self.number, kind, channel, key, velocity))
        self.at, self.tick, self.running_status = at, tick, running

    def meta_event(self, kind: int, body: bytes) -> None:
        if kind == _END:
            self.ended = True
        elif kind == _TEMPO and len(body) == 3 and any(body):
            self.add(events.TEMPO, first=max(int.from_bytes(body), SHORTEST_BEAT))
        elif kind == _METER and len(body) >= 2 and 0 < body[0] < 100 and body[1] <= 6:
            self.add(events.METER, first=body[0], second=1 << body[1])
        elif kind == _PORT and body:
            self.first_channel = body[0] * CHANNELS_IN_A_PORT
        elif kind == _MARKER and (mark := _LOOP_EVENTS.get(body.strip(b"\0 ").lower())):
            self.add(mark)
        elif kind == _NAME:
            self.file.names.setdefault(self.number, body[:1000])

    def exclusive(self, body: bytes) -> None:
        if message := read_exclusive(body):
            self.add(*message)
        elif may_be_heard(body):
            self.file.ignored.add("system exclusive messages")

    def quantity(self) -> int:
        """Reads a variable-length quantity: 7 bits to a byte, whose top bit says more follow."""
        value = 0
        for _ in range(4):
            byte, self.at = self.data[self.at], self.at + 1
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value
        raise _invalid(
            f"the number at byte {self.base + self.at - 4} is longer than MIDI's 4 bytes"
        )

    def counted_bytes(self) -> bytes:
        size = self.quantity()
        self.at += size
        return self.data[self.at - size : self.at]
