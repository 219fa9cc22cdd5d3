"""A type 1 MIDI file: one named track for each instrument, written by mido."""

from collections.abc import Iterator
from enum import IntEnum, auto
from typing import Any, BinaryIO, NamedTuple

import mido
import numpy as np
from numpy.typing import NDArray

from itmoc.backends.audio.tags import texts_of
from itmoc.backends.product import Product
from itmoc.backends.score.keyboard import nearest_keys
from itmoc.backends.score.midi.channels import Placement, TrackNotes, placements, shared_controls
from itmoc.backends.score.midi.clock import MidiClock
from itmoc.backends.score.midi.controllers import ControllerWriter
from itmoc.backends.score.parts import with_whole_kits
from itmoc.ir import midi_part as cc
from itmoc.ir.declarations.base import name_of
from itmoc.ir.declarations.general_midi import GM, KIT_BANK, Programmed
from itmoc.ir.declarations.routing import Duck
from itmoc.ir.instrument import Instrument
from itmoc.ir.score import Score
from itmoc.ir.tempo import tick_type
from itmoc.ir.voicing import Ints
from itmoc.support.diagnostics import Report
from itmoc.support.wording import quote

_PROGRAMS = {"sine": 79, "triangle": 73, "square": 80, "saw": 81, "noise": 122}
_PROGRAMS |= {"chipnoise": 122, "fm": 5, "partials": 16}
"""The General MIDI program, from 0, that is most like each wave. Any other gets a piano."""
_CONTROLLED = ("volume", "pan", "bend", "vibrato", "pedal", "bpm", "meter")
"""The keys whose changes a MIDI file can hold."""


class _Order(IntEnum):
    """The order of the events on one tick."""

    MARK = auto()
    HEADING = auto()
    NOTE_OFF = auto()
    CONTROL = auto()
    EMPTY_NOTE = auto()
    NOTE_ON = auto()


class _Event(NamedTuple):
    tick: int
    order: _Order
    message: Any


def write(product: Product, file: BinaryIO) -> None:
    assert product.score
    score, report = with_whole_kits(product.score.as_written()), product.report
    clock = MidiClock(score)
    placed = placements(_parts(score, clock, report), clock, report)
    with_ports = any(each.port for each in placed)
    tracks = [list(_events(each, clock, with_port=with_ports)) for each in placed]
    if tags := texts_of(product.tags):  # They go on a first track that has no notes.
        tracks.insert(0, [_Event(0, _Order.HEADING, _tag(*each)) for each in tags.items()])

    (end,) = clock.ticks(np.array([score.end], tick_type(score.end))).tolist()
    end = max([end, *(event.tick for events in tracks for event in events)])
    first, *others = tracks or [[]]
    first[:0] = _conductor_track(score, clock)
    if product.loop or score.loop_from is not None:
        first += _loop_events(score, clock)
    song = mido.MidiFile(type=1, ticks_per_beat=clock.ticks_per_beat, charset="utf-8")
    song.tracks += (_track(each, end) for each in (first, *others))
    song.save(file=file)


def _tag(name: str, text: str) -> Any:
    """Makes the event for a title or an artist. Players show the copyright as the artist."""
    if name == "title":
        return mido.MetaMessage("track_name", name=text)
    return mido.MetaMessage("copyright", text=text)


def _parts(score: Score, clock: MidiClock, report: Report) -> list[TrackNotes]:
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
            key, start, end, velocity = (column.astype(np.int64) for column in columns)
            controls = controllers.of(position, own)
            parts.append(TrackNotes(instrument, key, start, end, velocity, controls))

    changed = (t.key for t in score.changes if t.effect is not None or t.key not in _CONTROLLED)
    lost = {f"changes of `{key}`" for key in changed} | controllers.left_out
    played = (part.instrument for part in parts)
    if names := [each.name for each in played if each.layers[1:] or not each.layers[0].is_plain]:
        lost.add(f"the layers, filters and shapes of {', '.join(map(quote, names))}")
    if score.buses:
        lost.add("buses")
    if any(isinstance(e, Duck) for each in score.channels().values() for e in each.effects):
        lost.add("ducking")
    waves = (part.instrument.wave for part in parts)
    banks = {
        f"bank {each.bank}"
        for each in waves
        if isinstance(each, Programmed) and each.bank > KIT_BANK
    }
    if lost | banks:
        listed = "; ".join(sorted(lost | banks))
        report.warning("left-out-of-midi", f"the MIDI file does not have: {listed}")
    return parts


def _times(
    score: Score, rows: NDArray[np.intp], clock: MidiClock, instrument: Instrument
) -> tuple[Ints, Ints]:
    """Gives the ticks on which notes start and end. A note that sounds lasts at least one."""
    starts = clock.ticks(score.start[rows])
    sounds = (score.length[rows] > 0) | instrument.is_kit
    return starts, np.maximum(clock.ticks(score.start[rows] + score.length[rows]), starts + sounds)


def _preset_of(instrument: Instrument) -> tuple[int, int]:
    """Gives the bank and the program, from 0, that an instrument is written as."""
    wave = instrument.wave
    if isinstance(wave, Programmed):
        return wave.bank if wave.bank < KIT_BANK else 0, wave.number - 1
    return 0, _PROGRAMS.get(name_of(wave), 0)


def _conductor_track(score: Score, clock: MidiClock) -> Iterator[_Event]:
    for tick, tempo in clock.tempos.items():
        yield _Event(tick, _Order.HEADING, mido.MetaMessage("set_tempo", tempo=tempo))
    meters = {start: meter for start, meter in score.meters().items() if start <= score.end}
    ticks = clock.ticks(np.array(list(meters), tick_type(score.end))).tolist()
    for tick, (top, bottom) in zip(ticks, meters.values(), strict=True):
        meter = mido.MetaMessage("time_signature", numerator=top, denominator=bottom)
        yield _Event(tick, _Order.HEADING, meter)


def _loop_events(score: Score, clock: MidiClock) -> Iterator[_Event]:
    """Marks the loop in both of the ways that games read: with markers, and with a controller."""
    ends = [score.loop_from or 0, score.period or score.end]
    ticks = clock.ticks(np.array(ends, tick_type(score.end))).tolist()
    for tick, text in zip(ticks, cc.LOOP_MARKERS, strict=True):
        yield _Event(tick, _Order.MARK, mido.MetaMessage("marker", text=text))
    yield _Event(ticks[0], _Order.MARK, mido.Message("control_change", control=cc.LOOP_START))


def _events(placement: Placement, clock: MidiClock, *, with_port: bool) -> Iterator[_Event]:
    port, channel, track, shared_by = placement

    def message(kind: str, **fields: Any) -> Any:
        return mido.Message(kind, channel=channel, **fields)

    yield _Event(0, _Order.HEADING, mido.MetaMessage("track_name", name=track.instrument.name))
    if with_port:
        yield _Event(0, _Order.HEADING, mido.MetaMessage("midi_port", port=port))
    bank, program = _preset_of(track.instrument)
    presets = {_preset_of(each.instrument) for each in shared_by}
    select = {cc.BANK: bank} if any(each for each, _ in presets) else {}
    if bank in (cc.GM2_DRUMS, cc.GM2_MELODY):
        select = {cc.BANK: cc.GM2_MELODY, cc.FINE_BANK: bank}
    for tick in np.unique(track.start).tolist() if len(presets) > 1 else [0]:
        for n, value in select.items():
            yield _Event(tick, _Order.HEADING, message("control_change", control=n, value=value))
        yield _Event(tick, _Order.HEADING, message("program_change", program=program))

    for tick, controller, value in shared_controls(placement, clock):
        if controller == cc.BEND:
            yield _Event(tick, _Order.CONTROL, message("pitchwheel", pitch=value - cc.CENTRE))
        elif controller == cc.PRESSURE:
            yield _Event(tick, _Order.CONTROL, message("aftertouch", value=value))
        else:
            control = message("control_change", control=controller, value=value)
            yield _Event(tick, _Order.CONTROL, control)
    for key, start, end, velocity in _joined_overlaps(track):
        on, off = (_Order.NOTE_ON, _Order.NOTE_OFF) if end > start else [_Order.EMPTY_NOTE] * 2
        yield _Event(start, on, message("note_on", note=key, velocity=velocity))
        yield _Event(end, off, message("note_off", note=key, velocity=0))


def _joined_overlaps(track: TrackNotes) -> Iterator[tuple[int, int, int, int]]:
    """Ends overlapping notes of one key with the last of them, as a note-off stops them all.

    A note of no length within another is dropped, since it could only cut that short or grow.
    """
    notes = sorted(np.stack([track.key, track.start, track.end, track.velocity], 1).tolist())
    group: list[list[int]] = []
    last_end = 0
    for key, start, end, velocity in [*notes, (-1, 0, 0, 0)]:
        if group and (key != group[0][0] or start >= last_end):
            yield from ((key, start, last_end, velocity) for key, start, velocity in group)
            group, last_end = [], 0
        if start < end or not group:
            group.append([key, start, velocity])
            last_end = max(last_end, end)


def _track(events: list[_Event], end: int) -> Any:
    track, now = mido.MidiTrack(), 0
    events.sort(key=lambda event: (event.tick, event.order))
    events.append(_Event(end, _Order.HEADING, mido.MetaMessage("end_of_track")))
    for tick, _, message in events:
        message.time, now = tick - now, tick
        track.append(message)
    return track
