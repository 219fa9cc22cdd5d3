"""Works out, before any sound is made, which voices are alike and what is worth caching.

Music repeats itself: a song of 5,000 notes has about a hundred tones. Every note of a tone starts
with the same frames, so a tone is computed once, as far as its longest note needs it.

Voices are alike if they differ only in their start and their gains. Adding a cached voice takes
less time than making it from its tone, so those that save the most for their memory are cached too.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats
from itmoc.ir.declarations.zones import Zone
from itmoc.ir.nodes import Source
from itmoc.runtime.context import LONGEST_CACHED
from itmoc.runtime.voices.table import VoiceTable
from itmoc.support.rows import group_rows

NOT_CACHED = -1


class _Cost(NamedTuple):
    """A rough time in nanoseconds. A poor guess costs speed, and never changes the sound."""

    to_start: float
    for_a_frame: float

    def of(self, frames: NDArray[np.int64]) -> Floats:
        return self.to_start + self.for_a_frame * frames


_ADDING, _CACHING = _Cost(3000, 0.5), _Cost(8000, 0.5)
_PLAIN_ENVELOPE, _BANK_ENVELOPE = _Cost(6000, 0.3), _Cost(50_000, 2)
_FILTER, _RELEASED_TONE = _Cost(50_000, 4), _Cost(300_000, 16)


def _cost_of_a_frame(tone: Source | Zone) -> float:
    return 12 if isinstance(tone, Zone) else 25 if tone.motion else 5


class Survey:
    """The distinct voices of a table. Each column but `voice` has a row for each of them."""

    def __init__(self, table: VoiceTable) -> None:
        self.table, rows = table, table.rows
        alike = [rows[name] for name in ("tone", "shaping", "length", "cut", "frames")]
        self.voice, examples = group_rows(alike)
        """The number of the distinct voice that each row of the table plays."""
        self.uses = np.bincount(self.voice)
        self.tone, shaping, self.frames = (rows[n][examples] for n in ("tone", "shaping", "frames"))
        self.held = np.minimum(rows["release"][examples], self.frames)
        """The frames that it takes from its tone before the key goes up."""

        on_a_bank = np.array([isinstance(each, Zone) for each in table.tones], bool)[self.tone]
        filters = np.array([len(each.filters) for each in table.shapings])[shaping]
        released = self.frames - self.held
        self.cost = (
            np.where(on_a_bank, _BANK_ENVELOPE.of(self.frames), _PLAIN_ENVELOPE.of(self.frames))
            + filters * _FILTER.of(self.frames)
            + (released > 0) * _RELEASED_TONE.of(released)
        )
        """The time that making it from its tone takes."""

    def efforts(self) -> Floats:
        """Gives each row's share of the time that the whole table takes."""
        tones, rows = self.table.tones, self.table.rows
        longest = _highest(self.held, self.tone, len(tones))
        of_tones = longest * np.array([_cost_of_a_frame(each) for each in tones])
        of_tones = of_tones / np.bincount(rows["tone"], minlength=len(tones)).clip(1)
        of_voices = self.cost / self.uses
        shared: Floats = of_voices[self.voice] + of_tones[rows["tone"]]
        return _ADDING.of(rows["frames"]) + shared


class Plan:
    """What to cache of a table's sound, if its voices may take `capacity` frames at a time."""

    def __init__(self, table: VoiceTable, capacity: int) -> None:
        survey, rows = Survey(table), table.rows
        voice, ends = survey.voice, rows["start"] + rows["frames"]
        until = _highest(ends, voice, len(survey.uses))
        cached = _worth_caching(survey, until, capacity)
        self.voice = np.where(cached[voice], voice, NOT_CACHED)
        """The number under which each row's voice is cached."""
        self.voice_until = until[voice]
        """The frame after which each row's voice is not played again."""
        gain = np.where(np.abs(rows["left"]) < np.abs(rows["right"]), rows["right"], rows["left"])
        gain = np.where(cached[voice], _commonest(gain, voice)[voice], gain)
        self.gain = np.where(np.abs(gain) > 1e-12, gain, 1)
        """The gain that each row's voice is computed at. A side at that gain is only added."""

        short, count = survey.held <= LONGEST_CACHED, len(table.tones)
        readers = np.bincount(survey.tone, np.where(cached, 1, survey.uses) * short, count)
        self.tone_frames = _highest(survey.held * short, survey.tone, count) * (readers > 1)
        """The frames to cache of each tone."""
        self.tone_until = _highest(until * short, survey.tone, count)
        """The frame after which the cache's copy of each tone is not read again."""


def _worth_caching(survey: Survey, until: NDArray[np.int64], capacity: int) -> NDArray[np.bool_]:
    """Picks the voices that save the most time for the memory that they hold, while it lasts."""
    starts, frames = survey.table.rows["start"], survey.frames
    end = until.max(initial=0)
    lifetime = until - end + _highest(end - starts, survey.voice, len(until))
    memory = frames * (lifetime / max(lifetime.max(initial=0), 1))
    saved = ((survey.uses - 1) * survey.cost - _CACHING.of(frames)) * (frames <= LONGEST_CACHED)
    order = np.argsort(-saved / memory.clip(1), kind="stable")
    fits = np.empty(len(order), bool)
    fits[order] = memory[order].cumsum() <= capacity
    fits &= saved > 0
    return fits


def _highest(values: NDArray[np.int64], groups: NDArray[np.intp], count: int) -> NDArray[np.int64]:
    """Gives the highest value in each of `count` groups, and at least 0."""
    highest = np.zeros(count, np.int64)
    np.maximum.at(highest, groups, values)
    return highest


def _commonest(values: Floats, groups: NDArray[np.intp]) -> Floats:
    """Gives the value that comes most often in each group."""
    pairs, examples = group_rows([values, groups])
    order = examples[np.bincount(pairs).argsort(kind="stable")]
    commonest = np.zeros(groups.max(initial=-1) + 1)
    commonest[groups[order]] = values[order]  # The last of each group wins.
    return commonest
