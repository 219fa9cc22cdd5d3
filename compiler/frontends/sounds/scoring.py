"""The notes of a sound as a Score, for MIDI and the piano roll, and what that leaves out."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from attrs import evolve

from itmoc.compiler.frontends.sounds.buses import Bus, Note
from itmoc.compiler.frontends.sounds.presets import opened
from itmoc.compiler.frontends.sounds.tree import Panning, Trim
from itmoc.compiler.session import Session
from itmoc.ir.curve import Curve
from itmoc.ir.declarations.base import Declaration, name_of
from itmoc.ir.declarations.envelopes import AR
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.waves import Noise, Sampler
from itmoc.ir.instrument import Instrument
from itmoc.ir.score import Score
from itmoc.ir.score_builder import ScoreBuilder

_BPM = Fraction(120)


class _Above(NamedTuple):
    """What the buses above a note do to it, of the things that a Score can say."""

    gain: float = 1.0
    pan: float | None = None
    first: float = 0
    stop: float = np.inf


def score_of(buses: list[Bus], session: Session) -> tuple[Score, list[str]]:
    """A tick is a frame."""
    lost: dict[str, None] = {}
    above: dict[Bus | None, _Above] = {None: _Above()}
    builder = ScoreBuilder(_BPM, session.rate * 60 / _BPM, buses[0].end)
    positions: dict[object, int] = {}
    rows = []
    for bus in buses:
        gain, pan, first, stop = above[bus] = _through(bus, above[bus.parent], lost)
        for note in reversed(bus.notes):
            start, end = max(note.start, first), min(note.start + note.length, stop)
            if start < end or first <= note.start < stop:
                pitch = _steadied(note, lost)
                player = note.tone.wave, note.tone.name, pan, pitch
                if player not in positions:
                    wave = opened(note.tone.wave, session)
                    name = note.tone.name or name_of(wave)
                    instrument = Instrument(name, wave, AR(), pan=pan, pitch=pitch)
                    positions[player] = builder.add_instrument(instrument)
                velocity = 100 * abs(note.tone.gain * note.gain * gain)
                slide = round(note.tone.slide)
                rows.append(
                    (start, end - start, positions[player], note.frequency, slide, velocity)
                )
                builder.end = max(builder.end, int(end))
    if rows:
        names = "start", "length", "instrument", "frequency", "slide", "velocity"
        builder.add_notes(**dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True)))
    return evolve(builder.score(), has_bars=False), list(lost)


def _through(bus: Bus, above: _Above, lost: dict[str, None]) -> _Above:
    match bus.treatment:
        case Panning(pan=Curve()):
            lost["a pan that moves"] = None
        case Panning(pan=int() | float() as pan):
            return above._replace(pan=min(max(pan + (above.pan or 0), -1), 1))
        case Trim(end=end):
            stop = above.stop if end is None else min(above.stop, bus.end)
            return above._replace(first=max(above.first, bus.start), stop=stop)
        case Declaration() as treatment:
            lost[f"`{name_of(treatment)}`"] = None
    return above._replace(gain=above.gain * bus.gain)


def _steadied(note: Note, lost: dict[str, None]) -> Pitch:
    """The note's pitch keys, without those that move."""
    tone, pitch = note.tone, note.pitch
    if tone.envelope and not tone.name:
        lost[f"`{name_of(tone.envelope)}`"] = None
    if isinstance(tone.wave, Sampler | Noise):
        lost["recordings" if isinstance(tone.wave, Sampler) else "noise"] = None
    if abs(tone.slide - round(tone.slide)) > 1e-6:
        lost["the fraction of a semitone in a slide"] = None
    for key in ("bend", "vibrato"):
        if isinstance(getattr(pitch, key), Curve):
            lost[f"a {key} that moves"] = None
            pitch = evolve(pitch, **{key: 0.0})
    return pitch
