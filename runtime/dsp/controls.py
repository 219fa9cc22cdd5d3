"""Values that move within a note. Curves, envelopes, LFOs and sums of them are all a `Control`."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from itmoc.ir.curve import Curve, Floats, Movable, Values, sampled
from itmoc.ir.declarations.pitch import Motion
from itmoc.ir.declarations.zones import STEP, Lfo
from itmoc.ir.piecewise import Piecewise
from itmoc.ir.sample import Frames
from itmoc.ir.shape import Shape, Shaped
from itmoc.ir.units import exact
from itmoc.runtime.dsp.generators import Phasor, sine
from itmoc.runtime.dsp.shapes import ShapeControl, as_envelope

Control: TypeAlias = Callable[[range], Values]
"""Gives a value on each of some frames of a note, or one number if it holds still over them."""
Level: TypeAlias = Callable[[Frames, int], None]
"""`level(frames, start)` multiplies the frames of a note from `start` on by a gain, in place."""

_FADES = np.array([1 - np.arange(STEP) / STEP, np.arange(STEP) / STEP], np.float32)


def shaped(value: Shaped, rate: int) -> Control:
    """Gives the control of a parameter that is a number or a shape."""
    return ShapeControl(value, rate) if isinstance(value, Shape) else control_of(value)


def level_of(value: Shaped, rate: int) -> Level:
    """Gives the level that follows a number or a shape."""
    if isinstance(value, Shape) and value.repeat is None:
        return as_envelope(value, rate).scale  # This is several times as fast as a control.
    control = shaped(value, rate)

    def scale(frames: Frames, start: int) -> None:
        frames *= control(range(start, start + len(frames)))

    return scale


def control_of(value: Movable | Piecewise) -> Control:
    def control(frames: range) -> Values:
        if isinstance(value, Curve) and frames.step == 1:
            return sampled(value, frames.start, len(frames), np.float64)  # type: ignore[no-any-return]
        return value.at(_array(frames)) if isinstance(value, Curve | Piecewise) else value

    return control


def modulated(base: Control, terms: Sequence[tuple[Movable, Control]], scale: float = 1) -> Control:
    """Gives a control that is a base plus `depth * modulator * scale` for each modulator."""
    heard = [(control_of(depth), modulator) for depth, modulator in terms if depth]

    def control(frames: range) -> Values:
        total = base(frames)
        for depth, modulator in heard:
            total = total + depth(frames) * scale * modulator(frames)
        return total

    return control if heard else base


def semitones_of(motion: Motion, rate: int) -> Control:
    """Gives the semitones that a note's slide, bend, shift, `pitch_from` and vibrato add."""
    onset = motion.pitch_from and Curve([0, motion.pitch_time * rate], [motion.pitch_from, 0])
    ramps = [control_of(each) for each in (motion.slide, motion.bend, onset) if each]
    ramps += [shaped(motion.shift, rate)] if motion.shift else []
    delay = exact(motion.vibrato_delay) * rate
    phasor, first = Phasor(float(motion.vibrato_rate), rate, delay), math.ceil(delay)

    def vibrato(frames: range) -> Values:
        heights = sine(phasor.phases(frames.start, len(frames), frames.step))
        heights[: len(range(frames.start, first, frames.step))] = 0
        return heights  # type: ignore[return-value]

    return modulated(lambda frames: sum(r(frames) for r in ramps), [(motion.vibrato, vibrato)])


def lfo_of(lfo: Lfo, rate: int) -> Control:
    """Gives the height of a low-frequency oscillator, from -1 to 1."""
    origin = lfo.delay * rate

    def control(frames: range) -> Values:
        times = np.maximum(_array(frames), origin)
        cycles = _integral(lfo.freq, origin, times) / rate
        heights: Floats = np.abs((cycles - 0.25) % 1 * 4 - 2) - 1
        if lfo.wave == "parabola":
            heights *= 2 - np.abs(heights)
        if lfo.fade:
            heights *= np.minimum((times - origin) / (lfo.fade * rate), 1)
        return heights

    return control


def _integral(value: Movable, origin: float, frames: Floats) -> Floats:
    """Integrates a value from `origin` to each frame. That is exact where a curve is level."""
    if not isinstance(value, Curve):
        return value * (frames - origin)
    corners = np.concatenate([[origin], value.frames.clip(origin, frames[-1]), frames[-1:]])
    areas = np.diff(corners) * value.at((corners[:-1] + corners[1:]) / 2)
    under: Floats = np.interp(frames, corners, np.append(0, areas.cumsum()))
    return under


def smoothed(control: Control, start: int, count: int) -> Frames | float:
    """Reads a gain once a step and interpolates it linearly, so that it never clicks."""
    lead = start % STEP
    edges = control(range(start - lead, start + count + STEP, STEP))
    if not isinstance(edges, np.ndarray):
        return edges
    ends = np.empty((len(edges) - 1, 2), np.float32)
    ends[:, 0], ends[:, 1] = edges[:-1], edges[1:]
    gains: Frames = (ends @ _FADES).ravel()[lead : lead + count]
    return gains


def _array(frames: range) -> Floats:
    return np.arange(frames.start, frames.stop, frames.step, dtype=np.float64)
