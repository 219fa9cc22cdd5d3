"""Works out, before any sound is made, which voices are alike and what is worth caching.

Music repeats itself: a song of 5,000 notes has about a hundred tones. Every note of a tone starts
with the same frames, so a tone is computed once, as far as its longest note needs it. So is a
source that several tones filter differently, as when velocity opens the filter.

Adding a cached voice takes less time than making it from its tone, so the voices that save the most
for their memory are cached too. Rows of the table play one distinct voice if they differ only in
when they start and stop or, where the voice is costly to make, in their gains too.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.curve import Floats
from itmoc.ir.declarations.zones import Zone
from itmoc.ir.nodes import Source
from itmoc.ir.voicing import Ints
from itmoc.runtime.context import LONGEST_CACHED
from itmoc.runtime.voices.releases import release_moves_source
from itmoc.runtime.voices.table import VoiceTable
from itmoc.support.rows import group_rows

_ALIKE = ("tone", "amplifier", "length", "cut", "release")
"""The columns in which all the rows that play one voice agree."""
Recipe: TypeAlias = tuple[int, float, int, int, int, int, int, int]
"""The inputs of a voice: its number, gain, tone, amplifier, length, cut, release and frames."""
_ROWS_AT_A_TIME = 1024
"""The rows that are converted to Python numbers at a time, which are quick to use but large."""


class Keeping(NamedTuple):
    """The frames to cache of each source or tone, and the frame after which none are read again."""

    frames: list[int]
    until: list[int]


class _Cost(NamedTuple):
    """A rough time in nanoseconds. A poor guess costs speed, and never changes the sound."""

    to_start: float
    for_a_frame: float

    def of(self, frames: NDArray[np.int64]) -> Floats:
        return self.to_start + self.for_a_frame * frames


_ADDING, _CACHING = _Cost(3000, 0.3), _Cost(8000, 1.5)
"""Most of the cost of caching is the system's, which must clear each page of fresh memory."""
_PLAIN_ENVELOPE, _BANK_ENVELOPE = _Cost(6000, 0.3), _Cost(40_000, 1.5)
_FILTER, _RELEASED_TONE = _Cost(50_000, 3), _Cost(300_000, 12)


def _cost_of(tone: Source | Zone) -> _Cost:
    if isinstance(tone, Zone):
        return _Cost(200_000, 12 if tone.sweeps or tone.lfos else 7)
    return _Cost(100_000 * tone.weight, (20 if tone.motion else 4) * tone.weight)


class Plan:
    """The distinct voices of a table. Each column but `voice` has a row for each of them."""

    def __init__(self, table: VoiceTable) -> None:
        self._table, rows = table, table.rows
        on_a_bank = np.array([isinstance(each, Zone) for each in table.tones], bool)[rows["tone"]]
        filters = np.array([len(each.filters) for each in table.amplifiers], int)[rows["amplifier"]]
        gain = np.where(np.abs(rows["gain"]) < 1e-12, 1, rows["gain"])
        own_gain = np.where(on_a_bank | (filters > 0), 1, gain)
        self.voice, examples = group_rows([*(rows[name] for name in _ALIKE), own_gain])
        """The number of the distinct voice that each row of the table plays."""
        self.examples = rows[examples]
        """One of the rows that play each voice, with the frames of the longest of them."""
        self.examples["frames"] = _highest(rows["frames"], self.voice, len(examples))
        self.gain = gain[examples]
        """The gain that each voice is computed at. A row that has this gain only needs adding."""
        self.until = _highest(rows["start"] + rows["frames"], self.voice, len(examples))
        """The frame after which each voice is not played again."""

        self._uses = np.bincount(self.voice)
        self._tone, frames = self.examples["tone"], self.examples["frames"]
        self._held = np.minimum(self.examples["release"], frames)
        """The frames that each voice takes from its tone before the key goes up."""
        self._cost = (
            np.where(on_a_bank[examples], _BANK_ENVELOPE.of(frames), _PLAIN_ENVELOPE.of(frames))
            + filters[examples] * _FILTER.of(frames)
            + (frames > self._held) * _RELEASED_TONE.of(frames - self._held)
        )
        """The time that it takes to make each voice from its tone."""

    def voices_to_cache(self, capacity: int) -> NDArray[np.bool_]:
        """Picks the voices that save the most time for their memory, up to `capacity` frames."""
        frames, end = self.examples["frames"], self.until.max(initial=0)
        first_start = end - _highest(end - self._table.rows["start"], self.voice, len(frames))
        lifetime = self.until - first_start
        memory = frames * (lifetime / max(lifetime.max(initial=0), 1))
        saved = (self._uses - 1) * self._cost - _CACHING.of(frames)
        chosen = np.flatnonzero((saved > 0) & (frames <= LONGEST_CACHED))
        chosen = chosen[np.argsort(-saved[chosen] / memory[chosen].clip(1), kind="stable")]
        cached = np.zeros(len(frames), bool)
        cached[chosen[memory[chosen].cumsum() <= capacity]] = True
        return cached

    def stages_to_cache(self, cached_voices: NDArray[np.bool_]) -> tuple[Keeping, Keeping]:
        """Says what to cache of each source, and of each tone: whatever is read more than once."""
        made, table = np.where(cached_voices, 1, self._uses), self._table
        tones = self._keeping(self._tone, self._held, made)

        # A source is read once by each cached tone, whose voices each count as a share of that. It
        # is read again by each voice that runs a tone of its own, before or after its release.
        size = np.array(tones.frames, np.int64)[self._tone]
        is_shared = self._held <= size
        sharers = np.bincount(self._tone, is_shared)[self._tone].clip(1)
        moves = np.array(list(map(release_moves_source, table.tones)), bool)[self._tone]
        has_a_tail = (self._held < self.examples["frames"]) & ~moves
        readers = np.where(is_shared, 1 / sharers, made) + has_a_tail * made
        frames = np.maximum(np.where(has_a_tail, self.examples["frames"], self._held), size)
        return self._keeping(table.sources[self._tone], frames, readers), tones

    def _keeping(self, stage: NDArray[Any], frames: Ints, readers: NDArray[Any]) -> Keeping:
        """Keeps each source or tone that is read twice or more, as far as it is read.

        The columns say, for each voice, which one it reads, for how many frames, and how often.
        """
        short, count = frames <= LONGEST_CACHED, len(self._table.tones)
        is_shared = np.bincount(stage, readers * short, count) > 1.5
        longest = _highest(frames * short, stage, count) * is_shared
        return Keeping(longest.tolist(), _highest(self.until, stage, count).tolist())

    def rows_of(self, nodes: Sequence[int]) -> Iterator[tuple[int, int, float, int, int, Recipe]]:
        """Gives the rows of some nodes in time order, as start, end, gain, pan, fader and voice.

        The gain is a factor on the one that the voice is computed at.
        """
        places, table = [self._table.places[node] for node in nodes], self._table.rows
        own = (each.start + np.flatnonzero(table["frames"][each]) for each in places)
        heard = np.concatenate([np.empty(0, int), *own])
        heard = heard[table["start"][heard].argsort(kind="stable")]
        for first in range(0, len(heard), _ROWS_AT_A_TIME):
            some = heard[first : first + _ROWS_AT_A_TIME]
            rows, voice = table[some], self.voice[some]
            gain, end = self.gain[voice], rows["start"] + rows["frames"]
            placing = rows["start"], end, rows["gain"] / gain, rows["pan"], rows["fader"]
            recipe = voice, gain, *(rows[name] for name in _ALIKE), self.examples["frames"][voice]
            recipes = zip(*(column.tolist() for column in recipe), strict=True)
            yield from zip(*(column.tolist() for column in placing), recipes, strict=True)

    def efforts(self) -> Floats:
        """Gives each row's share of the time that the whole table takes."""
        tones, rows = self._table.tones, self._table.rows
        longest = _highest(self._held, self._tone, len(tones))
        to_start, for_a_frame = np.reshape(list(map(_cost_of, tones)), (-1, 2)).T
        of_tones = to_start + for_a_frame * longest
        of_tones = of_tones / np.bincount(rows["tone"], minlength=len(tones)).clip(1)
        shared: Floats = (self._cost / self._uses)[self.voice] + of_tones[rows["tone"]]
        return _ADDING.of(rows["frames"]) + shared


def _highest(values: NDArray[np.int64], groups: NDArray[Any], count: int) -> NDArray[np.int64]:
    """Gives the highest value in each of `count` groups, and at least 0."""
    highest = np.zeros(count, np.int64)
    np.maximum.at(highest, groups, values)
    return highest
