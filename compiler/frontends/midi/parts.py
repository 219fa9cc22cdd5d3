"""Makes a MIDI file's Score: a `gm` instrument for each part, with its notes and automation."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from itmoc.compiler.frontends.midi.automation import Activity, ChannelKeys
from itmoc.compiler.frontends.midi.conductor import RAMPS_IN_A_BEAT, Conductor
from itmoc.compiler.frontends.midi.keyboard import PartId
from itmoc.compiler.frontends.midi.sends import EffectSend
from itmoc.compiler.frontends.midi.sequencer import Sequencer
from itmoc.compiler.patches import Patches
from itmoc.compiler.transforms.voicing import patched
from itmoc.ir.changes import Change, Target
from itmoc.ir.curve import Floats
from itmoc.ir.declarations.effects import Filter
from itmoc.ir.declarations.general_midi import GM, KIT_BANK, PROGRAM_NAMES
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.routing import Send
from itmoc.ir.instrument import Instrument, Layer, Routes
from itmoc.ir.midi_part import MidiPart
from itmoc.ir.score import Score
from itmoc.ir.score_builder import ScoreBuilder
from itmoc.ir.tempo import Ticks, tick_type
from itmoc.ir.units import DEFAULT_RATE, hertz
from itmoc.support.limits import Limits, enforce

_LONGEST_NAME, _LONGEST_TITLE = 32, 60
_KEYWORDS = ("master",)
"""The reserved words that cannot name an automated instrument in ITMO Loops text."""


class _Entry(NamedTuple):
    """An instrument of the Score, with its notes' indices, and its automation by parameter."""

    notes: list[int]
    instrument: Instrument
    changes: dict[str, list[Change]]


def build_score(
    sequencer: Sequencer,
    conductor: Conductor,
    names: Mapping[int, str],
    patches: Patches,
    sends: Sequence[EffectSend],
    limits: Limits,
) -> Score:
    """Makes the Score, with a part for each track, channel and program that has notes."""
    tempo, notes = conductor.tempo, sequencer.notes
    enforce(limits, "seconds", tempo.seconds_at(conductor.end), "the piece lasts {} s")
    parts: dict[PartId, list[int]] = {}
    for index, note in enumerate(notes):
        parts.setdefault(note.part, []).append(index)
    enforce(limits, "effects", len(parts), "the piece needs at least {} instruments")
    maker = _PartBuilder(sequencer, conductor, patches, sends, limits)
    instruments = [
        entry
        for part, indices in parts.items()
        for entry in maker.instruments(part, indices, _as_a_name(names.get(part.track, "")))
    ]

    builder = ScoreBuilder(tempo.bpm, tempo.ticks_per_beat, conductor.end)
    builder.changes = changes = dict(conductor.changes)
    fed = {name for each in instruments for name in each.instrument.routes.buses}
    builder.reserve(fed)
    positions = np.zeros(len(notes), np.intp)
    for entry in sorted(instruments, key=lambda each: each.notes[0]):
        positions[entry.notes] = position = builder.add_instrument(entry.instrument)
        changes.update({Target(position, key): each for key, each in entry.changes.items()})
    frequencies, slides = [hertz(note.key) for note in notes], np.zeros(len(notes))
    velocities = 100 * (np.array([note.velocity for note in notes]) / 127) ** 2
    columns = maker.starts, maker.ends - maker.starts, positions, frequencies, slides, velocities

    # The name of a first track that has no notes is that of the piece.
    title = "" if any(part.track == 0 for part in parts) else names.get(0, "")
    keys = patches.master.keys
    keys = evolve(keys, meter=conductor.meter, title=title[:_LONGEST_TITLE] or keys.title)
    score = builder.score(columns, patches.master._replace(keys=keys))
    buses = tuple(each.bus for each in sends if each.bus.name in fed)
    return evolve(score, has_bars=conductor.has_bars, buses=buses)


class _PartBuilder:
    def __init__(
        self,
        sequencer: Sequencer,
        conductor: Conductor,
        patches: Patches,
        sends: Sequence[EffectSend],
        limits: Limits,
    ) -> None:
        self.channels, self.notes = sequencer.channels, sequencer.notes
        self.conductor, self.patches, self.sends, self.limits = conductor, patches, sends, limits
        dtype = tick_type(conductor.end)
        self.starts: Ticks = np.array([each.start for each in self.notes], dtype) * conductor.scale
        self.ends: Ticks = np.array([each.end for each in self.notes], dtype) * conductor.scale
        self.channel_keys: dict[tuple[int, bool], ChannelKeys] = {}
        self.change_count = 0

    def instruments(self, part: PartId, indices: list[int], name: str) -> Iterator[_Entry]:
        """Makes the instrument of a part, or one for each drum of a kit, named for its patch."""
        instrument = patched(Instrument(name, (Layer(_wave_of(part)),)), self.patches)
        tempo = self.conductor.tempo
        first, last = tempo.in_seconds(self.starts[indices]), tempo.in_seconds(self.ends[indices])
        by_patch: dict[str, list[int]] = {}
        if instrument.is_kit:
            hits = [instrument.hit(self.notes[index].key) for index in indices]
            last, name = first + [float(hit.seconds) for hit in hits], ""
            for index, hit in zip(indices, hits, strict=True):
                by_patch.setdefault(hit.patch, []).append(index)
        else:
            by_patch[instrument.patches[0].name] = indices

        channel = self.keys_of(part.channel, is_kit=instrument.is_kit)
        sounding = Activity(first, last + max(map(_tail_seconds, instrument.patches)))
        keys = [each.heard_by(sounding) for each in channel.keys]
        self.count(len(by_patch) * sum(len(each.ticks) - 1 for each in keys))
        ramp = max(1, int(tempo.ticks_per_beat / RAMPS_IN_A_BEAT))
        changes = {each.key: each.changes(sounding, ramp) for each in keys if len(each.ticks) > 1}

        initial = {each.key: float(each.values[0]) for each in keys}
        if "pan" in changes and not instrument.is_kit and (own_pan := instrument.patches[0].pan):
            # A centred pan that is set between notes stands for the patch's own pan.
            initial["pan"] = initial["pan"] or own_pan
            changes["pan"] = [
                c if c.value or c.end > c.start else c._replace(value=own_pan)
                for c in changes["pan"]
            ]
        sends = (each for each in self.sends if initial[each.key] or each.key in changes)
        instrument = instrument._replace(
            routes=Routes(sends=tuple((s.bus.name, Send(gain=initial[s.key])) for s in sends)),
            volume=initial["volume"],
            pan=initial["pan"] or None,
            pitch=Pitch(bend=initial["bend"], vibrato=initial["vibrato"]),
        )
        for patch, own in by_patch.items():
            only = tuple(each for each in instrument.patches if each.name == patch)
            notes = [self.notes[index] for index in own]
            midi = MidiPart(
                number=indices[0],
                controllers=channel.controllers,
                is_set=channel.is_set,
                channel=part.channel,
                order=np.array(own),
                key_ups=self.seconds([n.key_up if n.key_up < n.end else None for n in notes]),
                sound_offs=self.seconds([each.sound_off for each in notes]),
            )
            drum_or_part = instrument._replace(name=name or patch, patches=only, midi=midi)
            yield _Entry(own, drum_or_part, changes)

    def seconds(self, ticks: list[int | None]) -> Floats:
        """Converts the file's ticks to seconds, and None to infinity."""
        known = np.array([each or 0 for each in ticks], self.starts.dtype) * self.conductor.scale
        is_none = [each is None for each in ticks]
        return np.where(is_none, np.inf, self.conductor.tempo.in_seconds(known))

    def keys_of(self, number: int, *, is_kit: bool) -> ChannelKeys:
        if (number, is_kit) not in self.channel_keys:
            channel = self.channels[number]
            self.count(sum(len(ticks) for ticks, _ in channel.port.history.changes.values()))
            self.channel_keys[number, is_kit] = ChannelKeys(
                channel, self.conductor, self.sends, is_kit=is_kit
            )
        return self.channel_keys[number, is_kit]

    def count(self, changes: int) -> None:
        """Counts automation events against the limit. Each part on a channel gets its own copy."""
        self.change_count += changes
        enforce(self.limits, "notes", self.change_count, "the parts hear {} changes", times=4)


def _wave_of(part: PartId) -> GM:
    if part.bank != KIT_BANK:
        return GM(program=PROGRAM_NAMES[part.program], bank=part.bank)
    return GM(program=part.program + 1, bank=KIT_BANK) if part.program else GM(program="drums")


def _tail_seconds(patch: Instrument) -> float:
    """Gives the seconds for which a patch can be heard after a note."""
    tails = (each.tail(DEFAULT_RATE) for each in patch.effects if not isinstance(each, Filter))
    return (patch.overhang(DEFAULT_RATE) + sum(tails)) / DEFAULT_RATE


def _as_a_name(text: str) -> str:
    """Turns a MIDI track's name into a valid instrument name for ITMO Loops text."""
    name = "-".join(re.findall(r"\w+", text))[:_LONGEST_NAME].strip("-")
    return f"{name}-part" if name.lower() in _KEYWORDS else name
