"""The sound of one voice, in the order of its signal.

    source (an oscillator, a sample or a zone) -> filters -> level -> gain on each side

A `Tone` is the stages that do not depend on how long the note is, so that notes can share it. A
`Voice` puts a tone under its envelope, and the player applies the gains.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from attrs import define

from itmoc.ir.curve import Floats
from itmoc.ir.sample import Frames
from itmoc.runtime.context import BLOCK, CHUNK, Factors, Processor, Reader
from itmoc.runtime.dsp.controls import Control, smoothed
from itmoc.runtime.dsp.svf import StateVariableFilter


class Tone(NamedTuple):
    """A source through its filters, and under any tremolo."""

    source: Reader
    filters: Sequence[StateVariableFilter] = ()
    tremolo: Control | None = None

    def fill(self, out: Frames, first: int, gain: float) -> None:
        size = BLOCK if self.filters else CHUNK  # A filter is slow to start on each stretch.
        for start in range(first, first + len(out), size):
            part = out[start - first : start - first + size]
            frames = self.source(start, len(part))
            for run in self.filters:
                frames = run(frames, start)
            np.multiply(frames, gain, part)
            if self.tremolo:
                part *= smoothed(self.tremolo, start, len(part))

    def filter_states(self, frame: int) -> list[Floats]:
        return [each.state for each in self.filters]


class HeldTone(Protocol):
    """A tone while its key is down: a `Tone` that is being computed, or one from the cache."""

    def fill(self, out: Frames, first: int, gain: float) -> None:
        """Writes its frames from `first` on, times `gain`. Calls follow on from each other."""

    def filter_states(self, frame: int) -> list[Floats]:
        """Gives the state of each filter on the frame that it has been filled up to."""
        ...


class Release(NamedTuple):
    """The frame on which a key goes up, and the tone from there on, if that changes the tone."""

    frame: int
    tone: Tone


@define
class Voice:
    """All that it takes to compute one voice."""

    tone: HeldTone
    gain: float
    envelope: Factors
    release: Release | None = None
    ringing_filters: Sequence[Processor] = ()
    """The filters that come after the envelope, and so ring on when it has ended."""

    def render(self, out: Frames, first: int) -> None:
        """Writes the voice's frames from `first` on. Calls follow on from each other."""
        if self.release is None or first + len(out) <= self.release.frame:
            self.tone.fill(out, first, self.gain)
        else:
            self._fill_past_release(out, first, self.release)
        for levels, origin in self.envelope:
            levels.scale(out, first - origin)
        for run in self.ringing_filters:
            for start in range(0, len(out), BLOCK):
                part = out[start : start + BLOCK]
                part[:] = run(part, first + start)

    def _fill_past_release(self, out: Frames, first: int, release: Release) -> None:
        held = max(release.frame - first, 0)
        if first <= release.frame and release.frame:
            self.tone.fill(out[:held], first, self.gain)
            states = self.tone.filter_states(release.frame)
            for each, state in zip(release.tone.filters, states, strict=True):
                each.state = state
        release.tone.fill(out[held:], first + held, self.gain)
