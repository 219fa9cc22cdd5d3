"""What the measures share: the songs, a folder to work in, and the two files that sides write."""

from collections.abc import Callable, Sequence
from pathlib import Path

import workloads
from timing import ITMOC, process

GIVEN_SONGS = ("virtual", "badapple", "ghoul")


class Bench:
    def __init__(self, folder: Path, work: Path, runs: int, pedal: Path | None = None) -> None:
        self.work = work
        self.runs = runs
        self.ours, self.theirs = work / "ours.wav", work / "theirs.wav"
        self.scores = [
            *(folder / f"{name}.txt" for name in GIVEN_SONGS),
            self.write("samplers.txt", workloads.dozen_samplers(work)),
            self.write("chiptune.txt", workloads.dense_chiptune()),
        ]
        self.virtual = self.scores[0]
        self.pedal = pedal or work / "pedal.mid"
        if not pedal:
            self.pedal.write_bytes(workloads.under_the_pedal())

    def write(self, name: str, text: str) -> Path:
        (self.work / name).write_text(text)
        return self.work / name

    def itmoc(self, score: Path, *flags: object, cores: Sequence[str] = ()) -> Callable[[], float]:
        return process(*cores, ITMOC, score, "-o", self.ours, *flags, output=self.ours)
