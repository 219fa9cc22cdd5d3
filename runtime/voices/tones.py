"""Sets up the stages of a `Tone` from either form that a graph holds: a `Source` or a `Zone`."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial

import numpy as np

from itmoc.ir.curve import Curve, Values
from itmoc.ir.declarations.timbre import USUAL_Q, VoiceFilter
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
from itmoc.ir.sample import Frames
from itmoc.runtime.context import CHUNK, Context, Reader
from itmoc.runtime.dsp.controls import (
    Control,
    Level,
    control_of,
    level_of,
    lfo_of,
    modulated,
    semitones_of,
    shaped,
    smoothed,
)
from itmoc.runtime.dsp.interpolation import cubic
from itmoc.runtime.dsp.polyphase import stepped_sinc
from itmoc.runtime.dsp.recording import Recording, sample_reader
from itmoc.runtime.dsp.svf import ONE_POLE, ONE_POLE_Q, RESPONSES, StateVariableFilter
from itmoc.runtime.dsp.svf.fixed import Response
from itmoc.runtime.dsp.warp import Clock, Tuner, Warp
from itmoc.runtime.kernels import set_up
from itmoc.runtime.voices.voice import Tone

_HIGHEST_CUTOFF = 0.45
"""The highest cutoff of a voice's filter, as a fraction of the rate."""
_WAVES_KEPT = 64
_Modulators = Sequence[tuple[Sweep | Lfo, Control]]


class Tones:
    """The maker of one render's tones, from the sources and zones of its graph."""

    def __init__(self, context: Context) -> None:
        self._rate, self._quality = context.rate, context.quality
        self._tuner = lru_cache(_WAVES_KEPT)(
            lambda wave, quality: set_up(wave, context._replace(quality=quality))
        )

    def source(self, form: Source | Zone, release: int = ENDLESS) -> Reader:
        """Starts the source of a tone, for a key that goes up at `release`."""
        if isinstance(form, Zone):
            return self._sample(form, self._modulators(form, release), release)
        motion, timbre, rate = form.motion, form.timbre, self._rate
        warp = Warp(semitones_of(motion, rate), motion.span()[1]) if motion else None
        tune: Tuner = self._tuner(form.wave, (timbre and timbre.quality) or self._quality)
        if not timbre:
            return tune(Clock(form.frequency, rate, warp))
        copies = [
            (tune(Clock(form.frequency * 2 ** (semitones / 12), rate, warp, phase)), gain)
            for semitones, phase, gain in timbre.copies()
        ]
        return partial(_summed, copies)

    def start(self, form: Source | Zone, source: Reader, release: int = ENDLESS) -> Tone:
        """Puts a source under its filters and level, for a key that goes up at `release`."""
        if isinstance(form, Zone):
            modulators = self._modulators(form, release)
            filters = [] if form.ring else self._filters(form, modulators)
            return Tone(source, filters, _tremolo(modulators))
        if not (timbre := form.timbre):
            return Tone(source)
        filters = [stage for each in timbre.filters for stage in self._stages(each)]
        return Tone(
            source, filters, None if timbre.level == 1 else level_of(timbre.level, self._rate)
        )

    def _stages(self, filter: VoiceFilter) -> Iterator[StateVariableFilter]:
        """Yields a filter's two-pole stages, of which only the first has its resonance."""
        hertz = shaped(filter.cutoff, self._rate)
        for q in (filter.q, USUAL_Q)[: filter.poles // 2]:
            yield self._filter(RESPONSES[filter.response], hertz, shaped(q, self._rate))

    def _filter(self, response: Response, hertz: Control, q: Control) -> StateVariableFilter:
        """Gives a two-pole filter that reads its cutoff and `q` in the middle of each step."""

        def settings(steps: range) -> tuple[Values, Values]:
            middles = range(steps.start + STEP // 2, steps.stop + STEP // 2, STEP)
            return np.minimum(hertz(middles) / self._rate, _HIGHEST_CUTOFF), q(middles)

        return StateVariableFilter(response, settings, STEP)

    def ringing_filters(self, zone: Zone, release: int) -> list[StateVariableFilter]:
        """Gives a zone's filters, for a voice that runs them after its envelope."""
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
        # At the release, playback leaves the loop from the position that it has reached.
        elif zone.loop == "held" and release:
            reached = int(first + warp.advance(release, 1)[0][0] * STEP)
            first -= reached - looped.wrapped(reached)
        interpolate = stepped_sinc if self._quality == "high" else cubic
        return sample_reader(recording, first, speed, None if is_steady else warp, interpolate)

    def _filters(self, zone: Zone, modulators: _Modulators) -> list[StateVariableFilter]:
        if not (filter := zone.filter):
            return []
        cents = modulated(control_of(filter.cutoff), [(m.to_cutoff, c) for m, c in modulators])
        response, q = RESPONSES[filter.kind], control_of(filter.q)
        if filter.poles == 1:
            response, q = ONE_POLE[filter.kind], control_of(ONE_POLE_Q)

        def hertz(frames: range) -> Values:
            pitch = np.minimum(np.maximum(cents(frames), LOWEST_CUTOFF), HIGHEST_CUTOFF)
            return np.exp2((pitch - 6900) / 1200) * 440  # type: ignore[no-any-return]

        return [self._filter(response, hertz, q) for _ in range(0, filter.poles, 2)]


def _summed(copies: Sequence[tuple[Reader, float]], start: int, count: int) -> Frames:
    """Sums unison copies. They share a `Warp`, so all of them read each chunk before the next."""
    total = np.zeros(count, np.float32)
    for first in range(0, count, CHUNK):
        part = total[first : first + CHUNK]
        for read, gain in copies:
            part += read(start + first, len(part)) * gain
    return total


def _tremolo(modulators: _Modulators) -> Level | None:
    terms = [(m.to_volume, c) for m, c in modulators if isinstance(m, Lfo) and m.to_volume]
    if not terms:
        return None
    decibels = modulated(control_of(0.0), terms)

    def scale(part: Frames, start: int) -> None:
        part *= smoothed(lambda at: np.exp(decibels(at) * (math.log(10) / 20)), start, len(part))

    return scale
