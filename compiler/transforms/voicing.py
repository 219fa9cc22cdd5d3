"""Changes how the instruments sound. Drums keep their pitch and their wave."""

from collections.abc import Collection

import numpy as np
from attrs import evolve

from itmoc.compiler.patches import Patches, struck_by_key
from itmoc.ir.changes import Target
from itmoc.ir.declarations.banks import Sfz
from itmoc.ir.declarations.effects import Gain
from itmoc.ir.declarations.envelopes import AR
from itmoc.ir.declarations.general_midi import GM
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.waves import Bendable, Wave
from itmoc.ir.instrument import PATCH_LEVEL, Instrument, Layer
from itmoc.ir.score import Score
from itmoc.support.diagnostics import Report
from itmoc.support.wording import quote


def retuned(score: Score, tuning: float) -> Score:
    factors = np.array([1 if each.is_kit else tuning / 440 for each in score.instruments])
    return evolve(score, frequency=score.frequency * factors[score.instrument])


def patched(instrument: Instrument, patches: Patches) -> Instrument:
    """Gives a `gm` instrument with its patches, and a kit's hits, filled in."""
    if not isinstance(instrument.wave, GM):
        return instrument
    if instrument.is_kit:
        names = list(dict.fromkeys(hit.patch for hit in patches.kit.values()))
    else:
        names = [patches.for_program(instrument.wave.number - 1)]
    presets = {
        name: preset
        for name in names
        if patches.soundfont
        and name not in patches.own
        and (preset := patches.soundfont.patch(instrument.wave, name))
    }
    chosen = (presets.get(name) or patches.instruments[name] for name in names)
    return instrument._replace(
        patches=tuple(_with_program(each, instrument.wave.number) for each in chosen),
        hits=struck_by_key(patches.kit, presets) if instrument.is_kit else None,
    )


def _with_program(patch: Instrument, program: int) -> Instrument:
    """Gives an SFZ patch the program that it stands for, unless it has one of its own."""
    if isinstance(patch.wave, Sfz) and patch.wave.program is None:
        return patch._replace(layers=(Layer(evolve(patch.wave, program=program)),))
    return patch


def with_patches(score: Score, patches: Patches) -> Score:
    return evolve(score, instruments=tuple(patched(each, patches) for each in score.instruments))


def with_wave(score: Score, wave: Wave) -> Score:
    def revoiced(instrument: Instrument, *, is_patch: bool = False) -> Instrument:
        if instrument.is_kit:
            return instrument
        if instrument.patches:
            patches = tuple(revoiced(patch, is_patch=True) for patch in instrument.patches)
            return (
                _as_its_patch(instrument, *patches)
                if instrument.midi
                else instrument._replace(patches=patches)
            )
        # The new wave cannot follow a patch's vibrato, which the user never asked for anyway.
        if is_patch and not isinstance(wave, Bendable):
            instrument = instrument._replace(pitch=Pitch(bend=instrument.pitch.bend))
        # A bank is already at full level, so the gain that is added to patches is undone.
        if is_patch and instrument.plays_a_bank:
            instrument = instrument._replace(volume=instrument.volume / PATCH_LEVEL)
        return instrument._replace(layers=tuple(x._replace(wave=wave) for x in instrument.layers))

    return evolve(score, instruments=tuple(map(revoiced, score.instruments)))


def _as_its_patch(part: Instrument, patch: Instrument) -> Instrument:
    """Turns a MIDI part into a plain instrument with its patch's sound, and no program."""
    return patch._replace(
        name=part.name,
        effects=(*patch.effects, Gain(gain=patch.volume * PATCH_LEVEL)),
        pan=patch.pan if part.pan is None else part.pan,
        volume=part.volume,
        pitch=part.pitch.over(patch.pitch),
        midi=part.midi,
        routes=part.routes,
    )


def steadied(score: Score, report: Report) -> Score:
    """Holds the pitch of each MIDI part that is played on a wave which cannot follow it."""
    instruments, changes = list(score.instruments), dict(score.changes)
    for position, instrument in enumerate(instruments):
        if instrument.midi and not all(each.can_bend for each in (instrument, *instrument.patches)):
            moves = [changes.pop(Target(position, key), None) for key in ("bend", "vibrato")]
            if any(moves) or instrument.pitch.vibrato:
                instruments[position] = instrument._replace(pitch=Pitch())
                message = f"not played: the bends of {quote(instrument.name)}, on a plugin's wave"
                report.warning("ignored-midi", message)
    return evolve(score, instruments=tuple(instruments), changes=changes)


def with_release_mode(score: Score, mode: str) -> Score:
    """Sets the release mode of each instrument and patch that does not state its own."""

    def released(instrument: Instrument) -> Instrument:
        if instrument.patches:
            return instrument._replace(patches=tuple(map(released, instrument.patches)))
        return instrument._replace(layers=tuple(map(with_mode, instrument.layers)))

    def with_mode(layer: Layer) -> Layer:
        if isinstance(layer.envelope, AR) and layer.envelope.release_mode is None:
            return layer._replace(envelope=evolve(layer.envelope, release_mode=mode))
        return layer

    return evolve(score, instruments=tuple(map(released, score.instruments)))


def with_only(score: Score, names: Collection[str]) -> Score:
    """Silences the notes of every instrument that is not named."""
    heard = np.array([each.name in names for each in score.instruments], bool)
    return evolve(score, velocity=score.velocity * heard[score.instrument])
