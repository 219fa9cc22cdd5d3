"""Allocates a bank's voices: the regions that each note plays, and when each voice ends."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.lowering.banks import cutting
from itmoc.compiler.lowering.banks.controls import Controls
from itmoc.compiler.lowering.banks.notes import NEVER
from itmoc.compiler.lowering.banks.parameters import RowParameters
from itmoc.compiler.lowering.banks.ringing import QUIETEST, envelope_frames
from itmoc.compiler.lowering.banks.rows import VoiceRows
from itmoc.ir.declarations.zones import FASTEST, SLOWEST, Stages
from itmoc.ir.program import MonoRegion, Program, Region
from itmoc.ir.voicing import Indices, Ints, Voicing, ZoneColumns
from itmoc.support.limits import Limits, enforce

_BEND_ALLOWANCE = 4
"""How many times its sample's length a voice may last: enough for a bend of two octaves down."""


class BankVoices(NamedTuple):
    """A table of voices, each of which is one note playing one `MonoRegion`.

    `triggered` and `start` are frames of the piece. `length` (until the release), `cut` and
    `longest` count frames from `start`.
    """

    note: Indices
    region: Indices
    triggered: Ints
    """The frame of the key press or release that triggers the voice. `start` adds any delay."""
    start: Ints
    length: Ints
    cut: Ints
    longest: Ints
    """The most frames that the voice may sound for, during which it follows the controllers."""

    def take(self, rows: NDArray[Any]) -> "BankVoices":
        return BankVoices._make(column[rows] for column in self)


class VoiceAllocator:
    """Works out the `voices` of all the notes on one program, and loads their `regions`."""

    def __init__(self, program: Program, controls: Controls, limits: Limits) -> None:
        self.program, self.controls, self.limits = program, controls, limits
        self.notes, self.rate = controls.notes, controls.rate
        self.regions: list[MonoRegion] = []
        self.voices = BankVoices._make(np.zeros((len(BankVoices._fields), 0), np.int64))

        what, matches, count = "the notes have {} voices", [], 0
        for region, matching in self._matches():
            matches.append((region, matching))
            enforce(limits, "notes", count := count + len(matching), what)
        if program.preload:
            program.preload([region.sample for region, _ in matches])

        # A region with a stereo sample has two voices, so they are counted again once loaded.
        notes, owners, count = [], [], 0
        for region, matching in matches:
            for mono in region.load():
                self.regions.append(mono)
                notes.append(matching)
                owners.append(region)
                enforce(limits, "notes", count := count + len(matching), what)
        if notes:
            regions = np.arange(len(notes)).repeat(list(map(len, notes)))
            self.voices = self._timed(np.concatenate(notes), regions, owners)

    def voicing(self, regions: Indices, notes: Indices, frames: Ints) -> Voicing:
        """Gives the synthesis parameters of `notes[i]` playing `regions[i]` at `frames[i]`."""
        rows = RowParameters(self.program, self.regions, self.controls, regions, notes, frames)
        return self.program.voicing(rows)

    def _matches(self) -> Iterator[tuple[Region, Indices]]:
        """Yields each region that is played, with its notes in time order."""
        key, start, in_range = self.notes.key, self.notes.start, {}
        ends = {True: start + self.notes.length, False: start + self.notes.key_length}
        for region in self.program.regions:
            keys = region.keys
            frames = start if region.trigger == "press" else ends[region.follows_pedals]
            if keys not in in_range:
                in_range[keys] = np.flatnonzero((key >= keys.start) & (key < keys.stop))
            notes = in_range[keys][region.round_robin]
            for control, lowest, highest in region.conditions:
                if len(notes):
                    value = self.controls.value(control, notes, frames[notes])
                    is_met = (value >= lowest) & (value <= highest)
                    notes = notes[np.broadcast_to(is_met, len(notes))]
            if len(notes):
                yield region, notes

    def _timed(self, note: Indices, region: Indices, owners: list[Region]) -> BankVoices:
        """Works out when each voice starts, is released and is cut off, and drops silent ones.

        `owners` has the `Region` that each of `self.regions` was loaded from.
        """
        notes, rate, rows = self.notes, self.rate, VoiceRows(np.ones(len(note), np.intp))
        trigger = np.array([each.trigger for each in owners])[region]
        follows_pedals = np.array([each.follows_pedals for each in owners])[region]
        length = np.where(follows_pedals, notes.length[note], notes.key_length[note])
        triggered = notes.start[note] + (trigger != "press") * length
        if self.program.releases_repeats:
            length = cutting.until_repeated(notes, rate)[note]
        voicing = self.voicing(region, note, triggered)
        envelopes = rows.distinct(Stages, voicing.envelope)
        delay = np.rint(rows.first(voicing.delay) * rate).astype(np.int64)

        # A voice that would never end by itself must end with its key, even if it is a one-shot.
        looped = rows.first(voicing.zone.loop) > 0
        sustains = np.array([each.sustain > QUIETEST for each in envelopes.items])
        one_shot = rows.first(voicing.one_shot) | notes.one_shot[note] | (trigger != "press")
        one_shot &= ~(looped & sustains[envelopes.positions])
        length = np.where(one_shot, NEVER, length - delay)
        never = np.full(len(note), NEVER)
        by_envelope = envelope_frames(envelopes, np.maximum(length, 0), never, rate)
        by_sample = np.where(looped, NEVER, self._sample_frames(voicing.zone, region))
        longest = np.minimum(by_envelope, _BEND_ALLOWANCE * by_sample)
        voices = BankVoices(note, region, triggered, triggered + delay, length, never, longest)
        ends = voices.start + np.minimum(by_envelope, by_sample)

        # Some release samples play only if their note's attack is still sounding.
        attack_ends = np.full(len(notes.start), -1)
        np.maximum.at(attack_ends, note[trigger == "press"], ends[trigger == "press"])
        has_died = (attack_ends[note] >= 0) & (attack_ends[note] < triggered)
        heard = (length > 0) & ~((trigger == "release if sounding") & has_died)

        numbers = np.array([each.number for each in self.regions])[region]
        limits = [owners[each].limits for each in region.tolist()]
        uncut = cutting.UncutVoices(note, triggered, ends, heard, numbers, limits)
        cut = cutting.cut_frames(notes, uncut, voicing, rate)
        cut = np.minimum(cut, notes.sound_off[note]) - voices.start
        return voices._replace(length=np.minimum(length, cut), cut=cut).take(heard & (cut > 0))

    def _sample_frames(self, zone: ZoneColumns, region: Indices) -> Ints:
        """Counts the frames that each voice's sample lasts at its starting pitch, with no loop."""
        rates = np.array([each.sample.rate for each in self.regions])[region]
        cents = (zone.pitch + 1200 * np.log2(rates / self.rate)).clip(SLOWEST, FASTEST)
        return np.asarray(np.ceil((zone.stop - zone.first) / np.exp2(cents / 1200)), np.int64)
