"""A type 1 MIDI file: one named track for each instrument, written by mido."""

from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import mido
import numpy as np

from itmoc.backends.product import Product
from itmoc.backends.score.keyboard import nearest_keys
from itmoc.backends.score.midi_clock import MidiClock
from itmoc.ir.changes import BPM_TARGET, METER_TARGET
from itmoc.ir.declarations.base import name_of
from itmoc.ir.declarations.general_midi import GM, KIT_BANK
from itmoc.ir.instrument import Instrument, MasterKeys
from itmoc.ir.score import Score
from itmoc.ir.tempo import tick_type
from itmoc.support.diagnostics import Report

_BANK, _VOLUME, _PAN = 0, 7, 10
_DRUM_CHANNEL = 9
_CHANNELS = [channel for channel in range(16) if channel != _DRUM_CHANNEL]
_PROGRAMS = {"sine": 79, "triangle": 73, "square": 80, "saw": 81, "noise": 122}
"""Ocarina, flute, the square and sawtooth leads, and seashore. Anything else is a piano."""


class _Event(NamedTuple):
    tick: int
    message: Any


def write(product: Product, file: BinaryIO) -> None:
    score, report = product.score, product.report
    assert score
    timing, rows = MidiClock(score), score.sounding()
    starts = timing.ticks(score.start[rows])
    ends = np.maximum(timing.ticks(score.start[rows] + score.length[rows]), starts + 1)
    (end,) = timing.ticks(np.array([score.end], tick_type(score.end))).tolist()
    keys = nearest_keys(score, rows, 0, 127, report)
    levels = np.rint(127 * np.sqrt(score.velocity[rows] / 100))
    if levels.max(initial=0) > 127:
        report.warning("clamped-velocity", "notes louder than MIDI's velocity 127 are held to it")
    velocities = levels.clip(1, 127).astype(int)

    tracks: list[list[_Event]] = []
    melodic = 0
    for position in np.unique(score.instrument[rows]).tolist():
        instrument, own = score.instruments[position], score.instrument[rows] == position
        channel = _DRUM_CHANNEL if instrument.is_drums else _CHANNELS[melodic % len(_CHANNELS)]
        melodic += not instrument.is_drums
        own_keys = keys[own].tolist()
        if instrument.drum_keys is not None:
            own_keys = [instrument.drum_keys[f] for f in score.frequency[rows][own].tolist()]
        notes = _notes(
            channel, own_keys, starts[own].tolist(), ends[own].tolist(), velocities[own].tolist()
        )
        tracks.append([*_opening(instrument, channel), *notes])
    if melodic > len(_CHANNELS):
        message = (
            f"MIDI has {len(_CHANNELS)} channels for these {melodic} instruments, so some share"
        )
        report.warning("shared-channels", message)
    _warn_of_what_is_lost(score, report)

    first, *others = tracks or [[]]
    song = mido.MidiFile(type=1, ticks_per_beat=timing.ticks_per_beat, charset="utf-8")
    for events in ([*_conducting(score, timing), *first], *others):
        song.tracks.append(_track(events, max(end, int(ends.max(initial=0)))))
    song.save(file=file)


def _conducting(score: Score, timing: MidiClock) -> Iterator[_Event]:
    for tick, tempo in timing.tempos.items():
        yield _Event(tick, mido.MetaMessage("set_tempo", tempo=tempo))
    meters = {start: meter for start, meter in score.meters().items() if start <= score.end}
    if set(meters.values()) != {MasterKeys().meter}:
        ticks = timing.ticks(np.array(list(meters), tick_type(score.end))).tolist()
        for tick, (top, bottom) in zip(ticks, meters.values(), strict=True):
            yield _Event(
                tick, mido.MetaMessage("time_signature", numerator=top, denominator=bottom)
            )


def _opening(instrument: Instrument, channel: int) -> list[_Event]:
    def control(number: int, value: int) -> Any:
        return mido.Message("control_change", channel=channel, control=number, value=value)

    program = instrument.program
    if program is None:
        program = _PROGRAMS.get(name_of(instrument.wave), 0)
    messages = [mido.MetaMessage("track_name", name=instrument.name)]
    if (
        isinstance(instrument.wave, GM)
        and 0 < instrument.wave.bank < KIT_BANK
        and not instrument.is_kit
    ):
        messages.append(control(_BANK, instrument.wave.bank))
    messages += (
        mido.Message("program_change", channel=channel, program=program),
        control(_VOLUME, 127),
    )
    if instrument.pan is not None:
        messages.append(control(_PAN, round(64 + 63 * instrument.pan)))
    return [_Event(0, message) for message in messages]


def _notes(
    channel: int, keys: list[int], starts: list[int], ends: list[int], velocities: list[int]
) -> Iterator[_Event]:
    """On one tick, the notes that end come first."""
    offs = zip(ends, [0] * len(ends), keys, strict=True)
    for tick, velocity, key in sorted([*offs, *zip(starts, velocities, keys, strict=True)]):
        kind = "note_on" if velocity else "note_off"
        yield _Event(tick, mido.Message(kind, channel=channel, note=key, velocity=velocity))


def _warn_of_what_is_lost(score: Score, report: Report) -> None:
    lost = {f"changes of `{t.key}`" for t in score.changes if t not in (BPM_TARGET, METER_TARGET)}
    lost |= {"slides"} if score.slide.any() else set()
    lost |= {"`bend`" for each in score.instruments if each.pitch.bend}
    if lost:
        report.warning(
            "left-out-of-midi", f"the MIDI file does not have: {', '.join(sorted(lost))}"
        )


def _track(events: list[_Event], end: int) -> Any:
    track, now = mido.MidiTrack(), 0
    events.sort(key=lambda event: event.tick)
    for tick, message in [*events, _Event(end, mido.MetaMessage("end_of_track"))]:
        message.time, now = tick - now, tick
        track.append(message)
    return track
