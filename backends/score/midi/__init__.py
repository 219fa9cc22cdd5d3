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
from itmoc.backends.score.midi.controllers import ControlEvent, ControllerWriter
from itmoc.backends.score.parts import with_whole_kits
from itmoc.ir import midi_part as cc
from itmoc.ir.declarations.base import name_of
from itmoc.ir.declarations.general_midi import GM, KIT_BANK, Programmed
from itmoc.ir.instrument import Instrument
from itmoc.ir.score import Score
from itmoc.ir.tempo import tick_type
from itmoc.ir.voicing import Ints
from itmoc.support.diagnostics import Report

_CHANNELS = [channel for channel in range(16) if channel != cc.DRUM_CHANNEL]
_PORTS = 128
_PROGRAMS = {"sine": 79, "triangle": 73, "square": 80, "saw": 81, "noise": 122}
"""The program for each wave: ocarina, flute, two leads and seashore. Any other gets a piano."""


class _Order(IntEnum):
    """The order of the events on one tick."""

    HEADING = auto()
    NOTE_OFF = auto()
    CONTROL = auto()
    EMPTY_NOTE = auto()
    NOTE_ON = auto()


class _Event(NamedTuple):
    tick: int
    order: _Order
    message: Any


class _TrackNote(NamedTuple):
    key: int
    start: int
    end: int
    velocity: int


class _MidiTrack(NamedTuple):
    instrument: Instrument
    notes: list[_TrackNote]
    controls: list[ControlEvent]


def write(product: Product, file: BinaryIO) -> None:
    assert product.score
    score, report = with_whole_kits(product.score), product.report
    clock = MidiClock(score)
    parts = _parts(score, clock, report)
    channels = _channels(parts, report)
    with_ports = any(port for port, _ in channels)
    tracks = [
        list(_events(part, port if with_ports else None, channel))
        for part, (port, channel) in zip(parts, channels, strict=True)
    ]
    if tags := texts_of(product.tags):  # They go on a first track that has no notes.
        tracks.insert(0, [_Event(0, _Order.HEADING, _tag(*each)) for each in tags.items()])

    (end,) = clock.ticks(np.array([score.end], tick_type(score.end))).tolist()
    end = max([end, *(event.tick for events in tracks for event in events)])
    first, *others = tracks or [[]]
    first[:0] = _conductor_track(score, clock)
    song = mido.MidiFile(type=1, ticks_per_beat=clock.ticks_per_beat, charset="utf-8")
    song.tracks += (_track(each, end) for each in (first, *others))
    song.save(file=file)


def _tag(name: str, text: str) -> Any:
    """Makes the event for a title or an artist. Players show the copyright as the artist."""
    if name == "title":
        return mido.MetaMessage("track_name", name=text)
    return mido.MetaMessage("copyright", text=text)


def _parts(score: Score, clock: MidiClock, report: Report) -> list[_MidiTrack]:
    """Gathers each instrument's events. A `gm` keeps notes of no length, as a bank plays them."""
    is_gm = np.array([isinstance(each.wave, GM) for each in score.instruments], bool)
    kept = (score.velocity > 0) & ((score.length > 0) | is_gm[score.instrument])
    rows = np.flatnonzero(kept)
    keys = np.zeros(len(kept), np.int64)
    keys[rows] = nearest_keys(score, rows, 0, 127, report)
    levels = np.rint(127 * np.sqrt(score.velocity / 100))
    if levels[rows].max(initial=0) > 127:
        report.warning("clamped-velocity", "notes louder than MIDI's velocity 127 are held to it")

    controllers, parts = ControllerWriter(score, clock), []
    for position, own in enumerate(score.rows_by_instrument()):
        own, instrument = own[kept[own]], score.instruments[position]
        if len(own):
            own = own[np.lexsort((score.length[own], score.start[own]))]
            columns = keys[own], *_times(score, own, clock, instrument), levels[own].clip(1, 127)
            notes = list(map(_TrackNote, *(column.astype(int).tolist() for column in columns)))
            parts.append(_MidiTrack(instrument, notes, controllers.of(position, own)))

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
) -> tuple[Ints, Ints]:
    """Gives the ticks on which notes start and end. A note that sounds lasts at least one."""
    starts = clock.ticks(score.start[rows])
    sounds = (score.length[rows] > 0) | instrument.is_kit
    return starts, np.maximum(clock.ticks(score.start[rows] + score.length[rows]), starts + sounds)


def _channels(parts: list[_MidiTrack], report: Report) -> list[tuple[int, int]]:
    """Gives each part a port and a channel. Kits that are set alike share channel 10."""
    kits: dict[Hashable, int] = {}
    channels, melodic = [], 0
    for instrument, _, controls in parts:
        if instrument.is_kit:
            setting = _program_of(instrument), tuple(controls)
            channels.append((kits.setdefault(setting, len(kits)), cc.DRUM_CHANNEL))
        else:
            port, channel = divmod(melodic, len(_CHANNELS))
            channels.append((port, _CHANNELS[channel]))
            melodic += 1
    if any(port >= _PORTS for port, _ in channels):
        message = f"MIDI has too few channels for these {len(parts)} instruments, so some share"
        report.warning("shared-channels", message)
    return [(port % _PORTS, channel) for port, channel in channels]


def _program_of(instrument: Instrument) -> int:
    wave = instrument.wave
    return wave.number - 1 if isinstance(wave, Programmed) else _PROGRAMS.get(name_of(wave), 0)


def _conductor_track(score: Score, clock: MidiClock) -> Iterator[_Event]:
    for tick, tempo in clock.tempos.items():
        yield _Event(tick, _Order.HEADING, mido.MetaMessage("set_tempo", tempo=tempo))
    meters = {start: meter for start, meter in score.meters().items() if start <= score.end}
    ticks = clock.ticks(np.array(list(meters), tick_type(score.end))).tolist()
    for tick, (top, bottom) in zip(ticks, meters.values(), strict=True):
        meter = mido.MetaMessage("time_signature", numerator=top, denominator=bottom)
        yield _Event(tick, _Order.HEADING, meter)


def _events(part: _MidiTrack, port: int | None, channel: int) -> Iterator[_Event]:
    def message(kind: str, **fields: Any) -> Any:
        return mido.Message(kind, channel=channel, **fields)

    instrument, wave = part.instrument, part.instrument.wave
    heading = [mido.MetaMessage("track_name", name=instrument.name)]
    if port is not None:
        heading.append(mido.MetaMessage("midi_port", port=port))
    if isinstance(wave, Programmed) and 0 < wave.bank < KIT_BANK:
        select = {cc.BANK: wave.bank}
        if wave.bank in (cc.GM2_DRUMS, cc.GM2_MELODY):
            select = {cc.BANK: cc.GM2_MELODY, cc.FINE_BANK: wave.bank}
        heading += (message("control_change", control=n, value=v) for n, v in select.items())
    heading.append(message("program_change", program=_program_of(instrument)))
    yield from (_Event(0, _Order.HEADING, each) for each in heading)

    for tick, controller, value in part.controls:
        if controller == cc.BEND:
            yield _Event(tick, _Order.CONTROL, message("pitchwheel", pitch=value - cc.CENTRE))
        elif controller == cc.PRESSURE:
            yield _Event(tick, _Order.CONTROL, message("aftertouch", value=value))
        else:
            control = message("control_change", control=controller, value=value)
            yield _Event(tick, _Order.CONTROL, control)
    for key, start, end, velocity in _joined_overlaps(part.notes):
        on, off = (_Order.NOTE_ON, _Order.NOTE_OFF) if end > start else [_Order.EMPTY_NOTE] * 2
        yield _Event(start, on, message("note_on", note=key, velocity=velocity))
        yield _Event(end, off, message("note_off", note=key, velocity=0))


def _joined_overlaps(notes: list[_TrackNote]) -> Iterator[_TrackNote]:
    """Ends overlapping notes of one key with the last of them, as a note-off stops them all.

    A note of no length within another is dropped, since it could only cut that short or grow.
    """
    groups: list[list[_TrackNote]] = []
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
    events.sort(key=lambda event: (event.tick, event.order))
    events.append(_Event(end, _Order.HEADING, mido.MetaMessage("end_of_track")))
    for tick, _, message in events:
        message.time, now = tick - now, tick
        track.append(message)
    return track
