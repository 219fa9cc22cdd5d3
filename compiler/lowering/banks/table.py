"""Makes the `Zones` node of one instrument's voices."""

import numpy as np

from itmoc.compiler.lowering.banks.drafts import Picks, Rows
from itmoc.compiler.lowering.banks.performance import Performance, Voices
from itmoc.compiler.lowering.banks.ringing import envelope_frames, sample_frames
from itmoc.compiler.lowering.part import Part
from itmoc.compiler.lowering.tones import sources_of
from itmoc.ir.declarations.envelopes import AR
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.waves import Sine
from itmoc.ir.declarations.zones import Fader
from itmoc.ir.instrument import Instrument
from itmoc.ir.midi_part import steps_over
from itmoc.ir.nodes import LOUDEST, ZONE_NOTE, Zones
from itmoc.ir.program import Column, Draft
from itmoc.support.limits import enforce

_A4 = 440.0


def zones_of(performance: Performance, voices: Voices, pitch: Pitch) -> Zones:
    if not len(voices.note):
        return Zones((), (), (), (), np.empty(0, ZONE_NOTE))
    voices = voices.take(np.lexsort((voices.layer, voices.note, voices.start)))
    controls, rate = performance.controls, performance.rate

    # A row for each voice as it is struck, and one for each move of a controller while it sounds.
    moves = controls.moves(performance.program.controls)
    firsts, stops = steps_over(moves, voices.pressed, voices.start + voices.horizon)
    counts = stops - firsts
    enforce(performance.limits, "notes", int(counts.sum()), "the voices hear {} changes")
    voice = np.arange(len(counts)).repeat(counts)
    frames = moves[np.arange(len(voice)) + (stops - counts.cumsum())[voice]]
    rows = Rows(counts, frames - voices.start[voice])
    voicing = performance.voicing(voices.layer[voice], voices.note[voice], frames)

    cents, motions = _own_pitch(performance, voices, pitch)
    own = {
        "sample": _samples(performance, voices),
        "pitch": voicing.zone.fields["pitch"] + cents[voice] + controls.tuning(frames),
        "motion": motions,
    }
    zones = rows.distinct(voicing.zone._replace(fields={**voicing.zone.fields, **own}))
    envelopes = rows.distinct(voicing.envelope)
    master = controls.master_gain(frames)
    gains = {"left": voicing.left * master, "right": voicing.right * master}
    fades = rows.moves(gains["left"]) | rows.moves(gains["right"])
    faders = rows.distinct(Draft(Fader, gains, fades[voice]))

    notes = np.empty(len(counts), ZONE_NOTE)
    sounding = np.minimum(
        envelope_frames(envelopes, voices.length, voices.cut, rate),
        sample_frames(zones, voices.length, rate),
    )
    sounding += np.array([round(zone.ring * rate) for zone in zones.items])[zones.positions]
    notes["frames"] = sounding
    notes["start"], notes["length"] = voices.start, np.minimum(voices.length, sounding)
    notes["cut"], notes["zone"] = np.minimum(voices.cut, sounding), zones.positions
    notes["envelope"], notes["fader"] = envelopes.positions, faders.positions
    for side, gain in gains.items():
        notes[side] = np.where(fades, 1, rows.first(gain).clip(-LOUDEST, LOUDEST))
    return Zones((), tuple(zones.items), tuple(envelopes.items), tuple(faders.items), notes)


def _samples(performance: Performance, voices: Voices) -> Picks:
    numbers: dict[object, int] = {}
    by_layer = [numbers.setdefault(layer.sample, len(numbers)) for layer in performance.layers]
    return Picks(list(numbers), np.array(by_layer)[voices.layer])


def _own_pitch(performance: Performance, voices: Voices, pitch: Pitch) -> tuple[Column, Picks]:
    """What a score adds to each voice's key: cents that hold still, and any motion.

    Both are those of a sine that plays A4 with the same keys and slide.
    """
    strokes, count = performance.strokes, len(voices.note)
    cents, slide = strokes.cents[voices.note], strokes.slide[voices.note]
    if pitch == Pitch() and not slide.any():
        return cents, Picks([], np.full(count, -1))
    length = strokes.length[voices.note]
    part = Part(voices.start, length, np.full(count, _A4), slide, np.ones(count))
    sine, last_frame = Instrument("", Sine(), AR()), voices.start + voices.horizon
    sources, positions = sources_of(sine, pitch, part, last_frame, performance.limits)
    bends = 1200 * np.log2([source.frequency / _A4 for source in sources])
    return cents + bends[positions], Picks([source.motion for source in sources], positions)
