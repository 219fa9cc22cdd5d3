"""Recorded sound, held in memory so that rendering a graph reads no file."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Frames: TypeAlias = NDArray[np.float32]


class FilePart(NamedTuple):
    """One `channel` of an audio file, or the sample at an `index` of a SoundFont bank."""

    kind: Literal["channel", "index"]
    number: int


class Sample:
    """One channel of sound. Two samples are equal when their sound is."""

    def __init__(
        self,
        data: Frames,
        rate: int,
        path: str | None = None,
        written: str = "",
        part: FilePart | None = None,
    ) -> None:
        data.flags.writeable = False
        self.data = data
        self.rate = rate
        self.path = path
        """The absolute path of its file, if it has one."""
        self.written = written
        """That path as the score wrote it."""
        self.part = part
        """Without one, it is the mean of the file's channels."""

    def written_as(self, written: str) -> "Sample":
        return Sample(self.data, self.rate, self.path, written, self.part)

    def __len__(self) -> int:
        return len(self.data)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Sample)
            and (self.rate, self.path, self.part) == (other.rate, other.path, other.part)
            and np.array_equal(self.data, other.data)
        )

    def __hash__(self) -> int:
        return hash((self.rate, self.path, self.part, len(self)))

    def __repr__(self) -> str:
        return f"<Sample {self.path or 'in memory'}: {len(self)} frames at {self.rate} Hz>"
