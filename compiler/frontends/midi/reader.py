"""Reads a Standard MIDI File into events.

mido is not used here: it refuses valid files (unknown chunks, running status after a system
message), and gives nothing of a file that is cut off.
"""

import struct
from fractions import Fraction
from typing import NamedTuple

from itmoc.support.diagnostics import CompileError, Report, failure
from itmoc.support.limits import Limits, enforce

NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, CHANNEL_PRESSURE = 0x80, 0x90, 0xB0, 0xC0, 0xD0
TEMPO, TRACK_END = 0x151, 0x12F
"""Meta events, numbered past every status byte."""
_IGNORED = {0xA0: "aftertouch", CHANNEL_PRESSURE: "aftertouch", 0xE0: "pitch bend"}
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}

Event = tuple[int, int, int, int, int, int]
"""Tick, track, kind, channel, and two values."""


class MidiFile(NamedTuple):
    ticks_per_beat: int | None
    ticks_per_second: Fraction | None
    """Given in place of `ticks_per_beat` by files timed in SMPTE frames."""
    songs: list[list[Event]]
    """Each is the events of its tracks, in time order. Only type 2 has more than one."""
    names: dict[int, bytes]
    ignored: set[str]


def _invalid(message: str, hint: str | None = None) -> CompileError:
    return failure("invalid-midi", message, hint)


def read_file(data: bytes, report: Report, limits: Limits) -> MidiFile:
    if data[:4] == b"RIFF" and data[8:12] == b"RMID":
        data = data[20 : 20 + int.from_bytes(data[16:20], "little")]
    if not data:
        raise _invalid("the file is empty")
    if data[:4] != b"MThd":
        raise _invalid(
            "this is not a MIDI file: it does not start with `MThd`",
            "if it is text, name its notation with `--from`",
        )
    if len(data) < 14 or int.from_bytes(data[4:8]) < 6:
        raise _invalid("the MIDI header is cut off")
    size, kind, promised, division = struct.unpack_from(">IHHH", data, 4)
    if kind > 2:
        raise _invalid(f"the header gives MIDI type {kind}, and only 0, 1 and 2 exist")
    file = MidiFile(*_timing(division), [], {}, set())

    offset, track, count, cut_off = 8 + size, 0, 0, False
    while offset + 8 <= len(data):
        name, size = struct.unpack_from(">4sI", data, offset)
        start, offset = offset + 8, offset + 8 + size
        if name != b"MTrk":
            file.ignored.add("unknown chunks")
            continue
        if kind == 2 or not file.songs:
            file.songs.append([])
        before = len(file.songs[-1])
        room = 4 * limits.notes - count
        cut_off |= not _read_track(data[start:offset], start, track, file, room) or offset > len(
            data
        )
        count += len(file.songs[-1]) - before
        enforce(limits, "notes", count, "the file has at least {} events", times=4)
        track += 1
    if not track and promised:
        raise _invalid("the file ends before its first track")
    if cut_off or track < promised:
        report.warning("cut-off-midi", "the file is cut off, and is played as far as it goes")
    for song in file.songs:
        song.sort(key=lambda event: event[0])
    return file


def _timing(division: int) -> tuple[int | None, Fraction | None]:
    if not (division & 0xFF if division & 0x8000 else division):
        raise _invalid("the header gives a time division of 0")
    if not division & 0x8000:
        return division, None
    frames = 256 - (division >> 8)
    return None, (Fraction(30000, 1001) if frames == 29 else Fraction(frames)) * (division & 0xFF)


def _read_track(data: bytes, base: int, track: int, file: MidiFile, room: int) -> bool:
    """Appends the track's events to the latest song, and tells whether all of them were whole."""
    events = file.songs[-1]
    most = len(events) + room
    at = tick = running = 0
    whole = True

    def quantity() -> int:
        nonlocal at
        value = 0
        for _ in range(4):
            value, at = value << 7 | data[at] & 0x7F, at + 1
            if data[at - 1] < 0x80:
                return value
        raise _invalid(f"the number at byte {base + at - 4} is longer than MIDI's 4 bytes")

    try:
        while at < len(data) and len(events) <= most:
            tick += quantity()
            status = running
            if data[at] >= 0x80:
                status, at = data[at], at + 1
            if not status:
                raise _invalid(f"the event at byte {base + at} has no status byte")
            if status < 0xF0:
                running, kind = status, status & 0xF0
                size = 1 if kind in (PROGRAM, CHANNEL_PRESSURE) else 2
                first, second = data[at], data[at + size - 1]
                if (first | second) & 0x80:
                    file.ignored.add("data bytes above 127 (read as 127)")
                    first, second = min(first, 127), min(second, 127)
                at += size
                if kind in _IGNORED:
                    file.ignored.add(_IGNORED[kind])
                else:
                    events.append((tick, track, kind, status & 0x0F, first, second))
            elif status in (0xF0, 0xF7):
                size = quantity()
                at += size
                file.ignored.add("system exclusive messages")
            elif status == 0xFF:
                meta, at = 0x100 | data[at], at + 1
                size = quantity()
                body, at = data[at : at + size], at + size
                if meta == TRACK_END:
                    break
                if meta == TEMPO and len(body) == 3 and any(body):
                    events.append((tick, track, TEMPO, 0, int.from_bytes(body), 0))
                elif meta == 0x103:
                    file.names.setdefault(track, body[:1000])
            else:
                at += _SYSTEM_DATA_BYTES.get(status, 0)
                file.ignored.add("system messages, which do not belong in a file")
    except IndexError:
        whole = False
    events.append((tick, track, TRACK_END, 0, 0, 0))
    return whole and at <= len(data)
