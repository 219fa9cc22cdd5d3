"""Gives each track a MIDI channel, and lets tracks share one where a port has too few.

Many players ignore ports, so sharing comes first. Two tracks can share a channel if their
controllers agree whenever both sound, and they never hold one key at once. Their programs may
differ, since a program change only affects the notes that follow it.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.backends.score.midi.clock import MidiClock
from itmoc.backends.score.midi.controllers import ControlEvent
from itmoc.ir import midi_part as cc
from itmoc.ir.instrument import Instrument
from itmoc.ir.voicing import Ints
from itmoc.support.diagnostics import Report

_MELODIC = [channel for channel in range(16) if channel != cc.DRUM_CHANNEL]
_PORTS = 128
_RING = 2.0
"""The seconds after its end for which a note may still be heard."""
_MOST_TRACKS = 256
"""The most tracks for which channel sharing is tried, since every pair may have to be compared."""


class TrackNotes(NamedTuple):
    """An instrument's notes, as columns in time order, and its controllers, all in ticks."""

    instrument: Instrument
    key: Ints
    start: Ints
    end: Ints
    velocity: Ints
    controls: list[ControlEvent]

    def sounds(self, ticks: Ints, clock: MidiClock) -> NDArray[np.bool_]:
        """Tells for each tick whether a note that has started by then may still be heard."""
        until = clock.seconds(np.maximum.accumulate(self.end).astype(float)) + _RING
        latest = self.start.searchsorted(ticks, "right")
        return np.append(-1, until)[latest] > clock.seconds(ticks.astype(float))

    def values(self, controller: int, ticks: Ints) -> Ints:
        own = [(0, 2 if controller == cc.DATA else cc.default_of(controller))]  # Bend range.
        own += [(tick, value) for tick, number, value in self.controls if number == controller]
        times, values = np.array(own).T
        return np.asarray(values[times.searchsorted(ticks, "right") - 1])


class Placement(NamedTuple):
    port: int
    channel: int
    track: TrackNotes
    shared_by: list[TrackNotes]
    """All the tracks of the channel."""


def placements(tracks: list[TrackNotes], clock: MidiClock, report: Report) -> list[Placement]:
    """Assigns each track a MIDI port and channel, and warns if more than one port is needed."""
    found = {}
    for is_kit, channels in ((False, _MELODIC), (True, [cc.DRUM_CHANNEL])):
        own = {n: each for n, each in enumerate(tracks) if each.instrument.is_kit == is_kit}
        groups = _grouped(own, len(channels), clock)
        if len(groups) > len(channels):
            at_one_volume = _grouped(_at_one_volume(own), len(channels), clock)
            groups = at_one_volume if len(at_one_volume) <= len(channels) else groups
        for position, group in enumerate(groups):
            port, index = divmod(position, len(channels))
            members = list(group.values())
            for n, track in group.items():
                found[n] = Placement(port % _PORTS, channels[index], track, members)
    if any(each.port for each in found.values()):
        message = f"these {len(tracks)} instruments need more than one MIDI port"
        hint = "a player that ignores ports, as FluidSynth does, will mix their settings up"
        report.warning("shared-channels", message, hint=hint)
    return [found[n] for n in sorted(found)]


def _grouped(
    tracks: dict[int, TrackNotes], channels: int, clock: MidiClock
) -> list[dict[int, TrackNotes]]:
    """Groups tracks that can share a channel, first fit, until there are only `channels` groups."""
    surplus = len(tracks) - channels if len(tracks) <= _MOST_TRACKS else 0
    groups: list[dict[int, TrackNotes]] = []
    for n in sorted(tracks, key=lambda n: tracks[n].start[0]) if surplus > 0 else tracks:
        fitting = (g for g in groups if all(_can_share(tracks[n], t, clock) for t in g.values()))
        if surplus > 0 and (group := next(fitting, None)):
            group[n], surplus = tracks[n], surplus - 1
        else:
            groups.append({n: tracks[n]})
    return groups


def _can_share(one: TrackNotes, other: TrackNotes, clock: MidiClock) -> bool:
    controls = one.controls + other.controls
    ticks = np.concatenate([one.start, other.start, [each.tick for each in controls]])
    ticks = ticks[one.sounds(ticks, clock) & other.sounds(ticks, clock)]
    for controller in {each.controller for each in controls}:
        if (one.values(controller, ticks) != other.values(controller, ticks)).any():
            return False
    for key in () if one.instrument.is_kit else set(one.key.tolist()) & set(other.key.tolist()):
        own, theirs = one.key == key, other.key == key
        started = other.start[theirs].searchsorted(one.end[own], "right")
        if (started > np.sort(other.end[theirs]).searchsorted(one.start[own])).any():
            return False
    return True


def _at_one_volume(tracks: dict[int, TrackNotes]) -> dict[int, TrackNotes]:
    """Raises each constant track volume to the highest of them, and lowers velocities to match."""
    volumes = {n: [c for c in t.controls if c.controller == cc.VOLUME] for n, t in tracks.items()}
    steady = {n: events[0] for n, events in volumes.items() if len(events) == 1 and events[0].value}
    tracks = dict(tracks)
    for n, volume in steady.items():
        highest, track = max(steady.values()), tracks[n]
        velocity = np.rint(track.velocity * volume.value / highest.value).clip(1).astype(np.int64)
        controls = [highest if each is volume else each for each in track.controls]
        tracks[n] = track._replace(velocity=velocity, controls=controls)
    return tracks


def shared_controls(placement: Placement, clock: MidiClock) -> list[ControlEvent]:
    """Gives the controller events to write for a track whose channel may be shared.

    If the channel's tracks differ in their events, this track keeps only those sent while it
    sounds, and sets every controller again whenever it comes in after a rest.
    """
    _, _, track, members = placement
    if all(each.controls == track.controls for each in members):
        return track.controls
    entries = np.unique(track.start[~track.sounds(track.start - 1, clock)])
    restated = [
        ControlEvent(tick, controller, value)
        for controller in dict.fromkeys(c.controller for each in members for c in each.controls)
        for tick, value in np.stack([entries, track.values(controller, entries)], 1).tolist()
    ]
    heard = track.sounds(np.array([each.tick for each in track.controls]), clock)
    return restated + list(compress(track.controls, heard))
