"""Makes the `Zones` node of one instrument's voices."""

from typing import NamedTuple

import numpy as np

from itmoc.compiler.lowering.banks.allocation import BankVoices, VoiceAllocator
from itmoc.compiler.lowering.banks.ringing import envelope_frames, sample_frames
from itmoc.compiler.lowering.banks.rows import VoiceRows
from itmoc.compiler.lowering.notes import TimedNotes
from itmoc.compiler.lowering.sources import distinct_pitches
from itmoc.ir.curve import Floats
from itmoc.ir.declarations.pitch import Motion, Pitch
from itmoc.ir.declarations.zones import Fader, Stages, Zone
from itmoc.ir.midi_part import entries_during
from itmoc.ir.nodes import LOUDEST, ZONE_NOTE, Zones
from itmoc.ir.sample import Sample
from itmoc.ir.voicing import Column, Indexed
from itmoc.support.limits import enforce

_A4 = 440.0
_SOUND_OFF = 0.02
"""The seconds in which an "all sound off" message takes a voice to silence."""


class _FaderColumns(NamedTuple):
    """The gain of each voice on the left and on the right."""

    left: Column
    right: Column


def zones_of(allocator: VoiceAllocator, voices: BankVoices, pitch: Pitch) -> Zones:
    if not len(voices.note):
        return Zones((), (), (), (), np.empty(0, ZONE_NOTE))
    voices = voices.take(np.lexsort((voices.region, voices.note, voices.start)))
    controls, rate = allocator.controls, allocator.rate

    # Each voice has a row for its start, and one for each change of a controller while it sounds.
    moves = controls.change_frames(allocator.program.controls)
    firsts, stops = entries_during(moves, voices.triggered, voices.start + voices.longest)
    counts = stops - firsts
    enforce(allocator.limits, "notes", int(counts.sum()), "the voices hear {} changes")
    voice = np.arange(len(counts)).repeat(counts)
    frames = moves[np.arange(len(voice)) + (stops - counts.cumsum())[voice]]
    rows = VoiceRows(counts, frames - voices.start[voice])
    voicing = allocator.voicing(voices.region[voice], voices.note[voice], frames)

    cents, motions = _own_pitch(allocator, voices, pitch)
    zone = voicing.zone._replace(
        pitch=voicing.zone.pitch + cents[voice] + controls.tuning(frames),
        sample=_samples(allocator, voices),
        motion=motions,
    )
    sound_off = allocator.notes.sound_off[voices.note] - voices.start
    is_stopped = (sound_off <= voices.cut) & (sound_off < voices.longest)
    cut = np.where(is_stopped[voice], _SOUND_OFF, voicing.envelope.cut)
    zones = rows.distinct(Zone, zone)
    envelopes = rows.distinct(Stages, voicing.envelope._replace(cut=cut))
    master = controls.master_gain(frames)
    gains = _FaderColumns(voicing.left * master, voicing.right * master)
    fades = rows.moves(gains.left) | rows.moves(gains.right)
    faders = rows.distinct(Fader, gains, fades[voice])

    notes = np.empty(len(counts), ZONE_NOTE)
    sounding = np.minimum(
        envelope_frames(envelopes, voices.length, voices.cut, rate),
        sample_frames(zones, voices.length, rate),
    )
    sounding += np.array([round(zone.ring * rate) for zone in zones.items])[zones.positions]
    notes["frames"] = sounding = np.minimum(sounding, sound_off + round(_SOUND_OFF * rate))
    notes["start"], notes["length"] = voices.start, np.minimum(voices.length, sounding)
    notes["cut"], notes["zone"] = np.minimum(voices.cut, sounding), zones.positions
    notes["envelope"], notes["fader"] = envelopes.positions, faders.positions
    for side, gain in gains._asdict().items():
        notes[side] = np.where(fades, 1, rows.first(gain).clip(-LOUDEST, LOUDEST))
    return Zones((), tuple(zones.items), tuple(envelopes.items), tuple(faders.items), notes)


def _samples(allocator: VoiceAllocator, voices: BankVoices) -> Indexed[Sample]:
    numbers: dict[Sample, int] = {}
    by_region = [numbers.setdefault(region.sample, len(numbers)) for region in allocator.regions]
    return Indexed(list(numbers), np.array(by_region)[voices.region])


def _own_pitch(
    allocator: VoiceAllocator, voices: BankVoices, pitch: Pitch
) -> tuple[Floats, Indexed[Motion | None]]:
    """Gives each voice's detuning from its MIDI key in cents, and any slide, bend or vibrato."""
    notes, count = allocator.notes, len(voices.note)
    cents, slide = notes.cents[voices.note], notes.slide[voices.note]
    if pitch == Pitch() and not slide.any():
        return cents, Indexed([], np.full(count, -1))
    length = notes.length[voices.note]
    on_a4 = TimedNotes(voices.start, length, np.full(count, _A4), slide, np.ones(count))
    pitches, positions = distinct_pitches(
        pitch, on_a4, voices.start + voices.longest, allocator.limits
    )
    bends = 1200 * np.log2([frequency / _A4 for frequency, _ in pitches])
    return cents + bends[positions], Indexed([motion for _, motion in pitches], positions)
