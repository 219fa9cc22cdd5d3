"""A MELO melody as a Python sequence."""

import operator
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple, overload

from attrs import evolve

from itmoc.compiler.frontends.melo.parser import Item, parse_melo
from itmoc.compiler.session import Input
from itmoc.compiler.sounds.tree import Leaf, Tree, layered
from itmoc.files.inputs import Disk
from itmoc.ir.units import exact, hertz
from itmoc.library.diagnostics import errors_in_python_terms
from itmoc.library.sound import Joinable
from itmoc.options import Options, gather
from itmoc.pipeline import Compiled, Job, build
from itmoc.support.diagnostics import Halt, Report
from itmoc.support.limits import Limits
from itmoc.support.text import Document, Span

_NO_LIMITS_HERE = 'use `itmoc.render(text=..., notation="melo")`, which takes `limits=`'


class Note(NamedTuple):
    """One note or rest of a `Melody`."""

    frequency: float
    """The pitch in Hz, or 0 for a rest."""
    duration: float
    """The length in milliseconds."""
    loudness: int
    """The dynamic level: 0 unless it is marked, -3 for ppp, and 3 for fff."""


class Melody(Joinable, Sequence[Note]):
    """A MELO text as a sequence of notes. Repeats are counted, and so take no memory."""

    def __init__(self, score: str = "", tempo: float = 120) -> None:
        self.score = score
        self.tempo = tempo

    @property
    def score(self) -> str:
        """The MELO text. Setting a faulty one raises `CompileError`, and changes nothing."""
        return self._score

    @score.setter
    def score(self, text: str) -> None:
        with errors_in_python_terms(_NO_LIMITS_HERE), Report("<melody>") as report:
            root = parse_melo(Span(Document(text, "<melody>"), 0, len(text)), report, Limits())
            if root is None:
                raise Halt
        self._score, self._root = text, root
        self._ends: dict[Item, list[int]] = {}

    @property
    def tempo(self) -> float:
        """The tempo, in beats a minute."""
        return self._tempo

    @tempo.setter
    def tempo(self, bpm: float) -> None:
        self._tempo = gather({"bpm": bpm}).bpm or 120

    def _compiled(self, options: Options, disk: Disk, format: str = "wav") -> Compiled:
        options = evolve(options, notation="melo", bpm=options.bpm or self._tempo)
        return build(Job(Input("<melody>", self._score), options, disk))

    def _as_tree(self) -> Tree:
        with errors_in_python_terms(_NO_LIMITS_HERE):
            score = self._compiled(Options(), Disk(Limits())).score
        assert score
        (voice,), seconds = score.instruments, score.tempo.seconds_at
        columns = (
            each.tolist() for each in (score.start, score.length, score.frequency, score.velocity)
        )
        notes = [(Fraction(0), Tree(score.seconds))]
        for start, length, frequency, velocity in zip(*columns, strict=True):
            if frequency:
                leaf = Leaf(
                    voice.wave, frequency, velocity / 100, voice.layers[0].envelope, name=voice.name
                )
                notes.append((seconds(start), Tree(seconds(length), leaf=leaf)))
        return layered(notes)

    def __len__(self) -> int:
        return self._root.count

    def __iter__(self) -> Iterator[Note]:
        return map(self.__getitem__, range(self._root.count))

    @overload
    def __getitem__(self, index: int) -> Note: ...
    @overload
    def __getitem__(self, index: slice) -> list[Note]: ...
    def __getitem__(self, index: int | slice) -> Note | list[Note]:
        item = self._root
        if isinstance(index, slice):
            return [self[i] for i in range(item.count)[index]]
        if not -item.count <= operator.index(index) < item.count:
            raise IndexError("melody index out of range")
        beats, semitones, loudness = Fraction(1), 0, 0
        while item.children:
            index %= item.count
            if item not in self._ends:
                self._ends[item] = [0, *accumulate(c.count * c.repeat for c in item.children)]
            place = bisect_right(self._ends[item], index) - 1
            index, item = index - self._ends[item][place], item.children[place]
            beats = beats * item.scale
            semitones = semitones + item.semitones
            loudness = loudness + item.loudness
        frequency = 0.0 if item.key is None else hertz(item.key + semitones)
        return Note(frequency, float(beats * 60_000 / exact(self._tempo)), loudness)

    def __repr__(self) -> str:
        return f"Melody({self._score!r}, tempo={self._tempo!r})"
