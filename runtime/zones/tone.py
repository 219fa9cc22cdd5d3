"""The sound of a zone before its envelope: the sample at its pitch, filtered, and under tremolo.

Pitch and cutoff hold still for a step of 64 frames, on a grid that starts with the note. All that
one step hands to the next is a `Mark`, so a tone can be taken up from the mark of any step.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.declarations.zones import FASTEST, HIGHEST_CUTOFF, LOWEST_CUTOFF, SLOWEST, STEP, Zone
from itmoc.ir.sample import Frames
from itmoc.runtime.context import CHUNK, Context
from itmoc.runtime.dsp import cubic, modal
from itmoc.runtime.dsp.cubic import FRACTION_BITS
from itmoc.runtime.dsp.generators import progression
from itmoc.runtime.dsp.modal import States
from itmoc.runtime.zones.envelope import NoteEnvelope
from itmoc.runtime.zones.movement import Movement, movement
from itmoc.runtime.zones.recording import Recording

_ONE = 1 << FRACTION_BITS
_MOST_STEPS = 1024
_WITHIN_A_STEP = np.arange(STEP)
_SLOPES = np.array([1 - _WITHIN_A_STEP / STEP, _WITHIN_A_STEP / STEP], np.float32)
_HIGHEST_SHARE = 0.45
"""Of the rate, for a cutoff."""


class Mark(NamedTuple):
    step: int
    position: int
    """In the sample, in fixed point."""
    states: tuple[complex, ...]
    """Of each section of the filter."""


class Trail(NamedTuple):
    """The marks of consecutive steps."""

    first: int
    positions: NDArray[np.int64]
    states: list[States]

    def mark(self, step: int) -> Mark:
        at = step - self.first
        return Mark(step, int(self.positions[at]), tuple(each[at] for each in self.states))


class Tone:
    """The key goes up at the start of the step `release`, if ever.

    A zone whose filter rings is given its note's `envelope`, which then comes before the filter.
    """

    def __init__(
        self,
        zone: Zone,
        release: int | None,
        context: Context,
        mark: Mark | None = None,
        envelope: NoteEnvelope | None = None,
    ) -> None:
        self.zone, self.release, self.context = zone, release, context
        self.envelope = envelope
        sections = (zone.filter.poles + 1) // 2 if zone.filter else 0
        self.mark = mark or Mark(0, zone.first * _ONE, (0j,) * sections)
        self._ahead: Frames = np.empty(0, np.float32)

    def read(self, count: int) -> Frames:
        """The next frames, which the caller may change."""
        if (missing := count - len(self._ahead)) > 0:
            frames = np.empty(count + -missing % STEP, np.float32)
            frames[: len(self._ahead)] = self._ahead
            self.fill(frames[len(self._ahead) :])
            self._ahead = frames
        frames, self._ahead = self._ahead[:count], self._ahead[count:].copy()
        return frames

    def fill(self, out: Frames) -> list[Trail]:
        """With the next whole steps."""
        trails = []
        while len(out):
            steps = min(len(out) // STEP, _MOST_STEPS)
            if self.zone.loop == "held" and self.release and self.mark.step < self.release:
                steps = min(steps, self.release - self.mark.step)
            trails.append(self._compute(out[: steps * STEP]))
            self.mark, out = trails[-1].mark(self.mark.step + steps), out[steps * STEP :]
        return trails

    def _compute(self, out: Frames) -> Trail:
        zone, first = self.zone, self.mark.step
        moved = movement(zone, first, len(out) // STEP, self.release, self.context.rate)
        positions = self._resample(moved.pitch, out)
        if self.envelope:
            self.envelope.apply(out, first * STEP, out)
        states = self._filter(moved, out)
        if np.ndim(moved.decibels):
            out *= ramped(np.exp(moved.decibels * (math.log(10) / 20)))
        return Trail(first, positions, states)

    def _resample(self, pitch: Any, out: Frames) -> NDArray[np.int64]:
        """Gives the position before each step, and after the last."""
        zone, mark, steps = self.zone, self.mark, len(out) // STEP
        cents = pitch + 1200 * math.log2(zone.sample.rate / self.context.rate)
        speed = np.exp2(np.minimum(np.maximum(cents, SLOWEST), FASTEST) / 1200)
        strides = np.rint(speed * _ONE).astype(np.int64)
        positions = np.empty(steps + 1, np.int64)
        positions[0], positions[1:] = mark.position, strides * STEP
        positions.cumsum(out=positions)

        held = self.release is None or mark.step < self.release
        recording = Recording.of(
            zone, looping=zone.loop == "always" or (zone.loop == "held" and held)
        )
        for at in range(0, steps, CHUNK // STEP):
            some = slice(at, at + CHUNK // STEP)
            own = strides[some] if strides.ndim else int(strides)
            self._interpolate(recording, positions[:-1][some], own, out[at * STEP :][:CHUNK])

        # A position is kept within the sample, from where a release may leave the loop.
        end = len(recording.data) * _ONE
        if period := recording.period * _ONE:
            return np.where(positions < end, positions, end - period + (positions - end) % period)
        return np.minimum(positions, end + CHUNK * _ONE)

    def _interpolate(
        self, recording: Recording, starts: NDArray[np.int64], strides: Any, out: Frames
    ) -> None:
        """`starts` is the position of each step, and `strides` the way from frame to frame."""
        whole, fraction = divmod(int(starts[0]), _ONE)
        if isinstance(strides, int):
            if strides == _ONE and not fraction:
                out[:] = recording.stretch(whole, len(out))
                return
            positions = progression(fraction, strides, len(out)).view(np.int64)
        else:
            positions = np.multiply.outer(strides, _WITHIN_A_STEP)
            positions += (starts - whole * _ONE)[:, np.newaxis]
            positions = positions.ravel()

        if self.context.quality != "high":
            reach = (int(positions[-1]) >> FRACTION_BITS) + 4
            cubic.interpolate(recording.stretch(whole - 1, reach), positions, out)
            return
        from itmoc.runtime.dsp.sinc import interpolate

        speeds = np.broadcast_to(strides / _ONE, len(starts)).repeat(STEP)
        out[:] = interpolate(
            lambda near: recording.stretch(whole + int(near[0]), len(near)),
            positions / _ONE,
            speeds,
        )

    def _filter(self, moved: Movement, out: Frames) -> list[States]:
        if not (filter := self.zone.filter):
            return []
        cents = np.minimum(np.maximum(moved.cutoff, LOWEST_CUTOFF), HIGHEST_CUTOFF)
        share = np.exp2((cents - 6900) / 1200) * (440 / self.context.rate)
        g = np.tan(np.pi * np.minimum(share, _HIGHEST_SHARE))
        section = modal.section(filter.kind, g, moved.q if filter.poles > 1 else None)
        return [modal.run(section, out, state) for state in self.mark.states]


def ramped(edges: NDArray[Any]) -> Frames:
    """Straight lines between values that lie a step apart."""
    ends = np.empty((len(edges) - 1, 2), np.float32)
    ends[:, 0], ends[:, 1] = edges[:-1], edges[1:]
    frames: Frames = (ends @ _SLOPES).ravel()
    return frames
