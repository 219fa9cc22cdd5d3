"""Makes a Score of a sound's notes, for MIDI and the piano roll, and lists what that leaves out."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from attrs import evolve

from itmoc.compiler.session import Session
from itmoc.compiler.sounds.presets import opened
from itmoc.compiler.sounds.submixes import PlacedNote, Submix
from itmoc.compiler.sounds.tree import Ducking, Panning, Trim
from itmoc.ir.curve import Curve
from itmoc.ir.declarations.base import Declaration, name_of
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.waves import Noise, Sampler, Wave
from itmoc.ir.instrument import Instrument, Layer
from itmoc.ir.score import Score
from itmoc.ir.score_builder import ScoreBuilder

_BPM = Fraction(120)


class _Above(NamedTuple):
    """The gain, pan and trim that the submixes above a note apply to it."""

    gain: float = 1.0
    pan: float | None = None
    first: float = 0
    stop: float = np.inf


def score_of(submixes: list[Submix], session: Session) -> tuple[Score, list[str]]:
    """Gives a Score in which a tick is a frame, and the things that it could not hold."""
    lost: dict[str, None] = {}
    above: dict[Submix | None, _Above] = {None: _Above()}
    builder = ScoreBuilder(_BPM, session.rate * 60 / _BPM, submixes[0].end)
    positions: dict[object, int] = {}
    rows = []
    for submix in submixes:
        gain, pan, first, stop = above[submix] = _through(submix, above[submix.parent], lost)
        for note in reversed(submix.notes):
            start, end = max(note.start, first), min(note.start + note.length, stop)
            if start < end or first <= note.start < stop:
                pitch = _steadied(note, lost)
                player = note.leaf.wave, note.leaf.name, pan, pitch
                if player not in positions:
                    wave = opened(note.leaf.wave, session)
                    name = note.leaf.name or name_of(wave)
                    instrument = Instrument(name, (Layer(wave),), pan=pan, pitch=pitch)
                    positions[player] = builder.add_instrument(instrument)
                velocity = 100 * abs(note.leaf.gain * note.gain * gain)
                row = int(start), int(end - start), positions[player], note.frequency
                rows.append((*row, round(note.leaf.slide), velocity))
                builder.end = max(builder.end, int(end))
    return evolve(builder.score(list(zip(*rows, strict=True))), has_bars=False), list(lost)


def _through(submix: Submix, above: _Above, lost: dict[str, None]) -> _Above:
    match submix.modifier:
        case Panning(pan=Curve()):
            lost["a pan that moves"] = None
        case Panning(pan=int() | float() as pan):
            return above._replace(pan=min(max(pan + (above.pan or 0), -1), 1))
        case Trim(end=end):
            stop = above.stop if end is None else min(above.stop, submix.end)
            return above._replace(first=max(above.first, submix.start), stop=stop)
        case Ducking():
            lost["`duck`"] = None
        case Declaration() as modifier:
            lost[f"`{name_of(modifier)}`"] = None
    return above._replace(gain=above.gain * submix.gain)


def _steadied(note: PlacedNote, lost: dict[str, None]) -> Pitch:
    """Gives a note's pitch keys without those that move, and adds what is dropped to `lost`."""
    leaf, pitch = note.leaf, note.pitch
    if leaf.envelope and not leaf.name:
        lost[f"`{name_of(leaf.envelope)}`"] = None
    if isinstance(leaf.wave, Sampler | Noise):
        lost["recordings" if isinstance(leaf.wave, Sampler) else "noise"] = None
    if isinstance(leaf.wave, Wave) and not leaf.layer.is_plain:
        lost["a layer's keys, filters and shapes"] = None
    if abs(leaf.slide - round(leaf.slide)) > 1e-6:
        lost["the fraction of a semitone in a slide"] = None
    for key in ("bend", "vibrato"):
        if isinstance(getattr(pitch, key), Curve):
            lost[f"a {key} that moves"] = None
            pitch = evolve(pitch, **{key: 0.0})
    return pitch
