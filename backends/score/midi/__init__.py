"""A type 1 MIDI file: one named track for each instrument, written by mido."""

from collections.abc import Hashable, Iterator
from enum import IntEnum, auto
from typing import Any, BinaryIO, NamedTuple

import mido
import numpy as np
from numpy.typing import NDArray

from itmoc.backends.audio.tags import texts_of
from itmoc.backends.product import Product
from itmoc.backends.score.keyboard import nearest_keys
from itmoc.backends.score.midi.clock import MidiClock
from itmoc.backends.score.midi.controllers import Control, Controllers
from itmoc.backends.score.parts import with_whole_kits
from itmoc.ir.declarations.base import name_of
from itmoc.ir.declarations.general_midi import GM, KIT_BANK, Programmed
from itmoc.ir.instrument import Instrument
from itmoc.ir.midi_part import (
    BANK,
    BEND,
    CENTRE,
    DRUM_CHANNEL,
    FINE_BANK,
    GM2_DRUMS,
    GM2_MELODY,
    PRESSURE,
)
from itmoc.ir.score import Score
from itmoc.ir.tempo import tick_type
from itmoc.support.diagnostics import Report

_CHANNELS = [channel for channel in range(16) if channel != DRUM_CHANNEL]
_PORTS = 128
_PROGRAMS = {"sine": 79, "triangle": 73, "square": 80, "saw": 81, "noise": 122}
"""Ocarina, flute, the square and sawtooth leads, and seashore. Anything else is a piano."""


class _Turn(IntEnum):
    """The order of the events on one tick."""

    HEADING = auto()
    NOTE_OFF = auto()
    CONTROL = auto()
    NOTE_OF_NO_LENGTH = auto()
    NOTE_ON = auto()


class _Event(NamedTuple):
    tick: int
    turn: _Turn
    message: Any


class _Note(NamedTuple):
    key: int
    start: int
    end: int
    velocity: int


class _Part(NamedTuple):
    instrument: Instrument
    notes: list[_Note]
    controls: list[Control]


def write(product: Product, file: BinaryIO) -> None:
    assert product.score
    score, report = with_whole_kits(product.score), product.report
    clock = MidiClock(score)
    parts = _parts(score, clock, report)
    places = _places(parts, report)
    with_ports = any(port for port, _ in places)
    tracks = [
        list(_events(part, port if with_ports else None, channel))
        for part, (port, channel) in zip(parts, places, strict=True)
    ]
    if tags := texts_of(product.tags):  # They go on a first track that has no notes.
        tracks.insert(0, [_Event(0, _Turn.HEADING, _tag(*each)) for each in tags.items()])

    (end,) = clock.ticks(np.array([score.end], tick_type(score.end))).tolist()
    end = max([end, *(event.tick for events in tracks for event in events)])
    first, *others = tracks or [[]]
    song = mido.MidiFile(type=1, ticks_per_beat=clock.ticks_per_beat, charset="utf-8")
    song.tracks += (_track(each, end) for each in ([*_conducting(score, clock), *first], *others))
    song.save(file=file)


def _tag(name: str, text: str) -> Any:
    """MIDI has no event for an artist, and players show the copyright in its place."""
    if name == "title":
        return mido.MetaMessage("track_name", name=text)
    return mido.MetaMessage("copyright", text=text)


def _parts(score: Score, clock: MidiClock, report: Report) -> list[_Part]:
    """A `gm` instrument keeps its notes of no length, which a sound bank may make heard."""
    is_gm = np.array([isinstance(each.wave, GM) for each in score.instruments], bool)
    kept = (score.velocity > 0) & ((score.length > 0) | is_gm[score.instrument])
    rows = np.flatnonzero(kept)
    keys = np.zeros(len(kept), np.int64)
    keys[rows] = nearest_keys(score, rows, 0, 127, report)
    levels = np.rint(127 * np.sqrt(score.velocity / 100))
    if levels[rows].max(initial=0) > 127:
        report.warning("clamped-velocity", "notes louder than MIDI's velocity 127 are held to it")

    controllers, parts = Controllers(score, clock), []
    for position, own in enumerate(score.rows_by_instrument()):
        own, instrument = own[kept[own]], score.instruments[position]
        if len(own):
            own = own[np.lexsort((score.length[own], score.start[own]))]
            columns = keys[own], *_times(score, own, clock, instrument), levels[own].clip(1, 127)
            notes = list(map(_Note, *(column.astype(int).tolist() for column in columns)))
            parts.append(_Part(instrument, notes, controllers.of(position, own)))

    of_effects = {f"changes of `{t.key}`" for t in score.changes if t.effect is not None}
    waves = (part.instrument.wave for part in parts)
    banks = {
        f"bank {each.bank}"
        for each in waves
        if isinstance(each, Programmed) and each.bank > KIT_BANK
    }
    if lost := sorted(of_effects | banks | controllers.left_out):
        report.warning("left-out-of-midi", f"the MIDI file does not have: {'; '.join(lost)}")
    return parts


def _times(
    score: Score, rows: NDArray[np.intp], clock: MidiClock, instrument: Instrument
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """A note that sounds lasts at least a tick."""
    starts = clock.ticks(score.start[rows])
    sounds = (score.length[rows] > 0) | instrument.is_kit
    return starts, np.maximum(clock.ticks(score.start[rows] + score.length[rows]), starts + sounds)


def _places(parts: list[_Part], report: Report) -> list[tuple[int, int]]:
    """A port and a channel for each. Kits that are set alike share channel 10."""
    kits: dict[Hashable, int] = {}
    places, melodic = [], 0
    for instrument, _, controls in parts:
        if instrument.is_kit:
            setting = _program_of(instrument), tuple(controls)
            places.append((kits.setdefault(setting, len(kits)), DRUM_CHANNEL))
        else:
            port, channel = divmod(melodic, len(_CHANNELS))
            places.append((port, _CHANNELS[channel]))
            melodic += 1
    if any(port >= _PORTS for port, _ in places):
        message = f"MIDI has too few channels for these {len(parts)} instruments, so some share"
        report.warning("shared-channels", message)
    return [(port % _PORTS, channel) for port, channel in places]


def _program_of(instrument: Instrument) -> int:
    wave = instrument.wave
    return wave.number - 1 if isinstance(wave, Programmed) else _PROGRAMS.get(name_of(wave), 0)


def _conducting(score: Score, clock: MidiClock) -> Iterator[_Event]:
    for tick, tempo in clock.tempos.items():
        yield _Event(tick, _Turn.HEADING, mido.MetaMessage("set_tempo", tempo=tempo))
    meters = {start: meter for start, meter in score.meters().items() if start <= score.end}
    ticks = clock.ticks(np.array(list(meters), tick_type(score.end))).tolist()
    for tick, (top, bottom) in zip(ticks, meters.values(), strict=True):
        meter = mido.MetaMessage("time_signature", numerator=top, denominator=bottom)
        yield _Event(tick, _Turn.HEADING, meter)


def _events(part: _Part, port: int | None, channel: int) -> Iterator[_Event]:
    def message(kind: str, **fields: int) -> Any:
        return mido.Message(kind, channel=channel, **fields)

    instrument, wave = part.instrument, part.instrument.wave
    heading = [mido.MetaMessage("track_name", name=instrument.name)]
    if port is not None:
        heading.append(mido.MetaMessage("midi_port", port=port))
    if isinstance(wave, Programmed) and 0 < wave.bank < KIT_BANK:
        is_taken = wave.bank in (GM2_DRUMS, GM2_MELODY)
        select = {BANK: GM2_MELODY, FINE_BANK: wave.bank} if is_taken else {BANK: wave.bank}
        heading += (message("control_change", control=n, value=v) for n, v in select.items())
    heading.append(message("program_change", program=_program_of(instrument)))
    yield from (_Event(0, _Turn.HEADING, each) for each in heading)

    for tick, controller, value in part.controls:
        if controller == BEND:
            yield _Event(tick, _Turn.CONTROL, message("pitchwheel", pitch=value - CENTRE))
        elif controller == PRESSURE:
            yield _Event(tick, _Turn.CONTROL, message("aftertouch", value=value))
        else:
            control = message("control_change", control=controller, value=value)
            yield _Event(tick, _Turn.CONTROL, control)
    for key, start, end, velocity in _held_together(part.notes):
        on, off = (_Turn.NOTE_ON, _Turn.NOTE_OFF) if end > start else [_Turn.NOTE_OF_NO_LENGTH] * 2
        yield _Event(start, on, message("note_on", note=key, velocity=velocity))
        yield _Event(end, off, message("note_off", note=key, velocity=0))


def _held_together(notes: list[_Note]) -> Iterator[_Note]:
    """A note-off stops every note of its key, so those that overlap all end with the last.

    A note of no length within another is dropped, since it could only cut that short or grow.
    """
    groups: list[list[_Note]] = []
    ends: list[int] = []
    for note in sorted(notes):
        if not groups or note.key != groups[-1][0].key or note.start >= ends[-1]:
            groups.append([])
            ends.append(note.end)
        elif note.start == note.end:
            continue
        groups[-1].append(note)
        ends[-1] = max(ends[-1], note.end)
    for group, end in zip(groups, ends, strict=True):
        yield from (note._replace(end=end) for note in group)


def _track(events: list[_Event], end: int) -> Any:
    track, now = mido.MidiTrack(), 0
    events.sort(key=lambda event: (event.tick, event.turn))
    for tick, _, message in [*events, _Event(end, _Turn.HEADING, mido.MetaMessage("end_of_track"))]:
        message.time, now = tick - now, tick
        track.append(message)
    return track
