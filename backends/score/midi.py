"""A type 1 MIDI file: one named track for each instrument, written by mido."""

import math
from fractions import Fraction
from typing import BinaryIO

import mido
import numpy as np

from itmoc.backends.product import Product
from itmoc.backends.score.keyboard import nearest_keys
from itmoc.ir.declarations.base import name_of
from itmoc.ir.score import Instrument, rescale

_DRUM_CHANNEL = 9
_CHANNELS = [channel for channel in range(16) if channel != _DRUM_CHANNEL]
_PROGRAMS = {"sine": 79, "triangle": 73, "square": 80, "saw": 81, "noise": 122}
"""Ocarina, flute, the square and sawtooth leads, and seashore. Anything else is a piano."""


def write(product: Product, file: BinaryIO) -> None:
    score, report = product.score, product.report
    assert score
    tempo = round(60_000_000 / score.bpm)
    if not 100_000 <= tempo <= 8_000_000:
        tempo = 500_000
    ticks_per_beat = 960 * math.ceil(tempo / 500_000)  # A tick is then about half a millisecond.
    scale = score.tick * Fraction(10**6 * ticks_per_beat, tempo)

    rows = score.sounding()
    starts = rescale(score.start[rows], scale)
    ends = np.maximum(rescale(score.start[rows] + score.length[rows], scale), starts + 1)
    end = max(round(score.end * scale), int(ends.max(initial=0)))
    keys = nearest_keys(score, rows, 0, 127, report)
    levels = np.rint(127 * np.sqrt(score.velocity[rows] / 100))
    if levels.max(initial=0) > 127:
        report.warning("clamped-velocity", "notes louder than MIDI's velocity 127 are held to it")
    velocities = levels.clip(1, 127).astype(int)

    song = mido.MidiFile(type=1, ticks_per_beat=ticks_per_beat, charset="utf-8")
    melodic = 0
    for position in np.unique(score.instrument[rows]).tolist():
        instrument = score.instruments[position]
        own = score.instrument[rows] == position
        own_keys = keys[own].tolist()
        if instrument.drum_keys is None:
            channel, melodic = _CHANNELS[melodic % len(_CHANNELS)], melodic + 1
        else:
            channel = _DRUM_CHANNEL
            own_keys = [instrument.drum_keys[f] for f in score.frequency[rows][own].tolist()]
        events = sorted(
            [(tick, 0, key) for tick, key in zip(ends[own].tolist(), own_keys, strict=True)]
            + list(zip(starts[own].tolist(), velocities[own].tolist(), own_keys, strict=True))
        )
        song.tracks.append(_track(instrument, channel, events, end))
    if melodic > len(_CHANNELS):
        message = (
            f"MIDI has {len(_CHANNELS)} channels for these {melodic} instruments, so some share"
        )
        report.warning("shared-channels", message)
    if not song.tracks:
        song.tracks.append(mido.MidiTrack([mido.MetaMessage("end_of_track", time=end)]))
    song.tracks[0].insert(0, mido.MetaMessage("set_tempo", tempo=tempo))
    song.save(file=file)


def _track(
    instrument: Instrument, channel: int, events: list[tuple[int, int, int]], end: int
) -> object:
    """An event is a tick, a velocity, which is 0 for the end of a note, and a key."""
    program = instrument.program
    if program is None:
        program = _PROGRAMS.get(name_of(instrument.wave), 0)
    track = mido.MidiTrack([
        mido.MetaMessage("track_name", name=instrument.name),
        mido.Message("program_change", channel=channel, program=program),
        mido.Message("control_change", channel=channel, control=7, value=127),
    ])  # fmt: skip
    if instrument.pan is not None:
        pan = round(64 + 63 * instrument.pan)
        track.append(mido.Message("control_change", channel=channel, control=10, value=pan))
    now = 0
    for tick, velocity, key in events:
        kind = "note_on" if velocity else "note_off"
        track.append(
            mido.Message(kind, channel=channel, note=key, velocity=velocity, time=tick - now)
        )
        now = tick
    track.append(mido.MetaMessage("end_of_track", time=end - now))
    return track
