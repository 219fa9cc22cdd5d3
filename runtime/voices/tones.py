"""Sets up the stages of a `Tone` from either form that a graph holds: a `Source` or a `Zone`."""

import math
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from itmoc.ir.curve import Curve, Values
from itmoc.ir.declarations.zones import (
    FASTEST,
    HIGHEST_CUTOFF,
    LOWEST_CUTOFF,
    SLOWEST,
    STEP,
    Lfo,
    Sweep,
    Zone,
)
from itmoc.ir.nodes import ENDLESS, Source
from itmoc.runtime.context import Context, Reader
from itmoc.runtime.dsp.controls import Control, control_of, lfo_of, modulated, semitones_of
from itmoc.runtime.dsp.interpolation import cubic, sinc
from itmoc.runtime.dsp.recording import Recording, sample_reader
from itmoc.runtime.dsp.svf import ONE_POLE, ONE_POLE_Q, RESPONSES, StateVariableFilter
from itmoc.runtime.dsp.warp import Warp
from itmoc.runtime.kernels import set_up
from itmoc.runtime.voices.voice import Tone

_HIGHEST_CUTOFF = 0.45
"""The highest cutoff of a voice's filter, as a fraction of the rate."""
_Modulators = Sequence[tuple[Sweep | Lfo, Control]]


class Tones:
    """The maker of one render's tones, from the sources and zones of its graph."""

    def __init__(self, context: Context) -> None:
        self._rate, self._quality = context.rate, context.quality
        self._tuner = cache(partial(set_up, context=context))

    def start(self, form: Source | Zone, release: int = ENDLESS) -> Tone:
        """Gives a tone to read from frame 0 or, if it has a `release`, from there."""
        if isinstance(form, Source):
            motion = form.motion
            warp = Warp(semitones_of(motion, self._rate), motion.span()[1]) if motion else None
            return Tone(self._tuner(form.wave)(form.frequency, warp))
        modulators = self._modulators(form, release)
        filters = [] if form.ring else self._filters(form, modulators)
        return Tone(self._sample(form, modulators, release), filters, _tremolo(modulators))

    def ringing_filters(self, zone: Zone, release: int) -> list[StateVariableFilter]:
        """Gives the filters of a zone that has them after its envelope."""
        return self._filters(zone, self._modulators(zone, release))

    def _modulators(self, zone: Zone, release: int) -> _Modulators:
        modulators: list[tuple[Sweep | Lfo, Control]] = []
        for sweep in zone.sweeps:
            stages, levels = sweep.stages, sweep.stages.held(self._rate)
            if release < ENDLESS:
                levels = stages.falling(levels, release, stages.release * self._rate)
            modulators.append((sweep, control_of(levels)))
        return modulators + [(lfo, lfo_of(lfo, self._rate)) for lfo in zone.lfos]

    def _sample(self, zone: Zone, modulators: _Modulators, release: int) -> Reader:
        terms = [(each.to_pitch, control) for each, control in modulators if each.to_pitch]
        if zone.motion:
            terms.append((100.0, semitones_of(zone.motion, self._rate)))
        cents = modulated(control_of(zone.pitch), terms)
        resampling = 1200 * math.log2(zone.sample.rate / self._rate)

        def semitones(frames: range) -> Values:
            return np.minimum(np.maximum(cents(frames) + resampling, SLOWEST), FASTEST) / 100

        warp, speed = Warp(semitones, FASTEST / 100, STEP), 1.0
        if is_steady := not (terms or isinstance(zone.pitch, Curve)):
            speed = 2 ** (float(semitones(range(1))) / 12)

        first, recording = zone.first, Recording(zone.sample.data[: zone.stop])
        looped = Recording(zone.sample.data[: zone.loop_stop], zone.loop_stop - zone.loop_first)
        if zone.loop == "always" or (zone.loop == "held" and release == ENDLESS):
            recording = looped
        elif zone.loop == "held" and release:  # It leaves the loop from wherever it has got to.
            reached = int(first + warp.advance(release, 1)[0][0] * STEP)
            first -= reached - looped.wrapped(reached)
        interpolate = sinc if self._quality == "high" else cubic
        return sample_reader(recording, first, speed, None if is_steady else warp, interpolate)

    def _filters(self, zone: Zone, modulators: _Modulators) -> list[StateVariableFilter]:
        if not (filter := zone.filter):
            return []
        cents = modulated(control_of(filter.cutoff), [(m.to_cutoff, c) for m, c in modulators])
        response, q = RESPONSES[filter.kind], control_of(filter.q)
        if filter.poles == 1:
            response, q = ONE_POLE[filter.kind], control_of(ONE_POLE_Q)

        def settings(steps: range) -> tuple[Values, Values]:
            middles = range(steps.start + STEP // 2, steps.stop + STEP // 2, STEP)
            pitch = np.minimum(np.maximum(cents(middles), LOWEST_CUTOFF), HIGHEST_CUTOFF)
            cutoff = np.exp2((pitch - 6900) / 1200) * (440 / self._rate)
            return np.minimum(cutoff, _HIGHEST_CUTOFF), q(middles)

        return [StateVariableFilter(response, settings, STEP) for _ in range(0, filter.poles, 2)]


def _tremolo(modulators: _Modulators) -> Control | None:
    terms = [(m.to_volume, c) for m, c in modulators if isinstance(m, Lfo) and m.to_volume]
    decibels = modulated(control_of(0.0), terms)
    return (lambda frames: np.exp(decibels(frames) * (math.log(10) / 20))) if terms else None
