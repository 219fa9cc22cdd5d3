"""Recorded sound, held in memory so that rendering a graph reads no file."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Frames: TypeAlias = NDArray[np.float32]
"""Sound, as an array with a value for each frame."""


class FilePart(NamedTuple):
    """One `channel` of an audio file, or the sample at an `index` of a SoundFont or DLS bank."""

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
        """The absolute path of the sample's file, if it has one."""
        self.written = written
        """The path of the sample's file, as the score wrote it."""
        self.part = part
        """The part of its file that the sample is, or None for the mean of the channels."""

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
