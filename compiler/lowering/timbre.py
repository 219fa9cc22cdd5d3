"""Works out what a layer plays for one note, so that the graph holds only plain values.

A layer's keys may depend on the note: on its pitch through `pace`, `track` and `slices`, on its
velocity through `touch`, and on its start through the changes in a pattern. All of those are
applied here. Notes that come out alike get equal sources, which are then computed once.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from attrs import evolve

from itmoc.ir.curve import Curve, Values
from itmoc.ir.declarations.base import Declaration, Param, params_of, values_of
from itmoc.ir.declarations.pitch import Motion
from itmoc.ir.declarations.timbre import Timbre, VoiceFilter
from itmoc.ir.declarations.waves import FM, Bendable, Partials, Sampler, Square, Wave
from itmoc.ir.instrument import PLAIN_KEYS, Layer, cannot_bend
from itmoc.ir.nodes import Source
from itmoc.ir.sample import Sample
from itmoc.ir.shape import Shape, Shaped
from itmoc.ir.units import HIGHEST_HZ, LOWEST_HZ, describe_pitch, hertz
from itmoc.support.diagnostics import failure
from itmoc.support.wording import quote

_D = TypeVar("_D", bound=Declaration)
_C4 = hertz(60)
_PLAIN = Timbre()


class Onset(NamedTuple):
    """The facts about a note, at its start, that a layer's keys may depend on."""

    frame: int
    frequency: float
    """The pitch as written and transposed, with A4 at 440 Hz whatever the tuning."""
    gain: float
    """The velocity over 100."""
    tuning: float = 440
    bpm: float = 120


def touch_level(gain: Values) -> Values:
    """Gives the level that `touch` reads, in dB: from -60 to 0, and rounded to 2 dB."""
    return 2 * np.rint(10 * np.log10(np.clip(np.abs(gain), 1e-3, 1)))  # type: ignore[no-any-return]


def in_range(layer: Layer, frequency: Any) -> Any:
    """Says whether a layer plays a written pitch, or each of an array of them."""
    lowest, highest = layer.keys.lowest or 0, layer.keys.highest or math.inf
    return (frequency >= lowest * (1 - 1e-9)) & (frequency <= highest * (1 + 1e-9))


def sides_of(layer: Layer) -> tuple[str | None, ...]:
    """Gives the sides that each need a source: two if unison copies are spread, or else None."""
    is_wide = layer.keys.width and layer.keys.unison > 1 and layer.wave.pitched
    return ("left", "right") if is_wide else (None,)


def shapes_of(layer: Layer) -> Iterator[Shape]:
    holders = layer.wave, layer.keys, *layer.filters
    return (v for each in holders for _, v in values_of(each) if isinstance(v, Shape))


def source_of(
    name: str, layer: Layer, onset: Onset, frequency: float, motion: Motion | None, side: str | None
) -> Source:
    """Gives a layer's source for one note, whose bends have given it `frequency` and `motion`."""
    keys, timbre = layer.keys, None
    pace = (onset.frequency / _C4) ** keys.pace
    wave = _wave_for(name, layer.wave, onset, pace)
    if keys is not PLAIN_KEYS or layer.filters:
        keys = _at_onset(keys, onset, pace)
        if isinstance(keys.shift, Shape) and wave.pitched:
            motion = evolve(motion or Motion(), shift=keys.shift)
        elif not isinstance(keys.shift, Shape):
            frequency = min(max(frequency * 2 ** (keys.shift / 12), LOWEST_HZ), HIGHEST_HZ)
        timbre = Timbre(
            level=keys.level if isinstance(keys.level, Shape) else 1.0,
            quality=keys.quality,
            filters=tuple(_tracked(each, "cutoff", onset, pace) for each in layer.filters),
        )
        if keys.unison > 1 and wave.pitched:
            timbre = evolve(
                timbre, unison=keys.unison, detune=keys.detune, width=keys.width, side=side
            )
    if motion and not isinstance(wave, Bendable):
        raise cannot_bend(name, wave)
    return Source((), wave, frequency, motion, None if timbre == _PLAIN else timbre)


def fixed_level(layer: Layer) -> float:
    """Gives a layer's `level` if it is a number, which then goes into the gains of its notes."""
    return 1.0 if isinstance(layer.keys.level, Shape) else layer.keys.level


def _wave_for(name: str, wave: Wave, onset: Onset, pace: float) -> Wave:
    match wave:
        case Square() if isinstance(wave.duty, Curve | Shape):
            return _at_onset(wave, onset, pace)
        case FM():
            return _tracked(wave, "index", onset, pace)
        case Partials() if wave.ring:
            return _scaled(wave, "ring", 1 / pace)
        case Sampler() if wave.beats or wave.slices:
            return _sampler_for(name, wave, onset)
    return wave


def _at_onset(declared: _D, onset: Onset, pace: float) -> _D:
    """Replaces each curve by its value at the note's start, and speeds each shape up by `pace`."""
    values: dict[str, Shaped] = {}
    for spec, value in values_of(declared):
        if isinstance(value, Curve):
            values[spec.name] = _clamped(value.at(np.array([onset.frame]))[0], spec)
        elif isinstance(value, Shape) and pace != 1:
            values[spec.name] = value.faster(pace)
    return evolve(declared, **values) if values else declared


_Tracking = TypeVar("_Tracking", FM, VoiceFilter)


def _tracked(declared: _Tracking, key: str, onset: Onset, pace: float) -> _Tracking:
    """Gives a declaration at a note's start, with `track` and `touch` applied to one key."""
    declared = _at_onset(declared, onset, pace)
    if not (declared.track or declared.touch):
        return declared
    factor = (onset.frequency / _C4) ** declared.track
    factor *= 10 ** (touch_level(onset.gain) * declared.touch / 20)
    return evolve(_scaled(declared, key, factor), track=0.0, touch=0.0)


def _scaled(declared: _D, key: str, factor: float) -> _D:
    """Multiplies one key's number, or each value of its shape, but keeps it in the key's range."""
    spec, value = params_of(type(declared))[key], getattr(declared, key)
    if isinstance(value, Shape):
        steps = (step._replace(value=_clamped(step.value * factor, spec)) for step in value.steps)
        return evolve(declared, **{key: evolve(value, steps=tuple(steps))})
    return evolve(declared, **{key: _clamped(value * factor, spec)})


def _clamped(value: float, spec: Param) -> float:
    assert spec.at_least is not None and spec.at_most is not None
    return float(min(max(value, spec.at_least), spec.at_most))


def _sampler_for(name: str, wave: Sampler, onset: Onset) -> Sampler:
    """Turns `beats` and `slices` into a plain sample, and the root that gives it its speed."""
    sample, root = wave.sample, wave.root
    speed = len(sample) / sample.rate / (wave.beats * 60 / onset.bpm) if wave.beats else 1
    if wave.slices:
        number = slice_number(name, wave, onset.frequency)
        first, stop = (len(sample) * each // wave.slices for each in (number, number + 1))
        sample = Sample(sample.data[first:stop], sample.rate, written=sample.written)
        root = onset.frequency
    plain = evolve(wave, sample=sample, root=root, beats=None, slices=None)
    return _scaled(plain, "root", onset.tuning / 440 / speed)


def slice_number(name: str, wave: Sampler, frequency: float) -> int:
    """Gives the position of the slice that a written pitch plays, and fails if it has none."""
    assert wave.slices
    number = round(12 * math.log2(frequency / wave.root))
    if not 0 <= number < wave.slices:
        first, last = (describe_pitch(wave.root * 2 ** (n / 12)) for n in (0, wave.slices - 1))
        message = f"{quote(name)} has no slice at {describe_pitch(frequency)}"
        raise failure("no-such-slice", message, f"its slices are on the keys {first} to {last}")
    return number
