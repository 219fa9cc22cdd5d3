"""The sound of one voice, in the order of its signal.

    source (an oscillator, a sample or a zone) -> filters -> level -> gain on each side

A `Tone` is the stages that do not depend on how long the note is, so that notes can share it. A
`Voice` puts a tone under its envelope, and the player applies the gains.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from attrs import define

from itmoc.ir.curve import Floats
from itmoc.ir.declarations.zones import STEP
from itmoc.ir.nodes import ENDLESS
from itmoc.ir.sample import Frames
from itmoc.runtime.context import BLOCK, CHUNK, Factors, Processor, Reader
from itmoc.runtime.dsp.controls import Level
from itmoc.runtime.dsp.svf import StateVariableFilter


class Tone(NamedTuple):
    """A source through its filters, and under any `level` shape or tremolo."""

    source: Reader
    filters: Sequence[StateVariableFilter] = ()
    level: Level | None = None

    def fill(self, out: Frames, first: int, gain: float) -> None:
        """Writes the tone's frames from `first` on, times `gain`. Calls are consecutive."""
        size = BLOCK if self.filters else CHUNK  # Each call of a filter has a high overhead.
        for start in range(first, first + len(out), size):
            part = out[start - first : start - first + size]
            frames = self.source(start, len(part))
            for run in self.filters:
                frames = run(frames, start)
            np.multiply(frames, gain, part)
            if self.level:
                self.level(part, start)

    def filter_states(self, frame: int) -> list[Floats]:
        """Gives each filter's state on the frame that the tone has been filled up to."""
        return [each.state for each in self.filters]


class CachedTone:
    """A tone's first frames, and its filters' states on each step, for a release to start from."""

    def __init__(self, tone: Tone, memory: Frames) -> None:
        self._frames = memory
        self._states: list[list[Floats]] = []
        for first in range(0, len(memory), BLOCK):
            tone.fill(memory[first : first + BLOCK], first, 1.0)
            self._states.append([each.states for each in tone.filters])

    def fill(self, out: Frames, first: int, gain: float) -> None:
        np.multiply(self._frames[first : first + len(out)], gain, out)

    def filter_states(self, frame: int) -> list[Floats]:
        block, step = divmod(frame // STEP - 1, BLOCK // STEP)
        return [states[step + 1] for states in self._states[block]]


@define
class Voice:
    """One note's tone under its envelope, with all the state that rendering it needs."""

    tone: Tone | CachedTone
    gain: float
    envelope: Factors
    release: int = ENDLESS
    """The frame on which the key goes up, if that changes the tone to `released`."""
    released: Tone | None = None
    ringing_filters: Sequence[Processor] = ()
    """The filters that come after the envelope, and so ring on when it has ended."""

    def render(self, out: Frames, first: int) -> None:
        """Writes the voice's frames from `first` on. Each call starts where the last one ended."""
        if self.released and first + len(out) > self.release:
            self._fill_past_release(out, first, self.released)
        else:
            self.tone.fill(out, first, self.gain)
        for levels, origin in self.envelope:
            levels.scale(out, first - origin)
        for run in self.ringing_filters:
            for start in range(0, len(out), BLOCK):
                part = out[start : start + BLOCK]
                part[:] = run(part, first + start)

    def _fill_past_release(self, out: Frames, first: int, released: Tone) -> None:
        held = max(self.release - first, 0)
        # The released tone's filters take over the state of the held tone's.
        if first <= self.release and self.release:
            self.tone.fill(out[:held], first, self.gain)
            states = self.tone.filter_states(self.release)
            for each, state in zip(released.filters, states, strict=True):
                each.state = state
        released.fill(out[held:], first + held, self.gain)
