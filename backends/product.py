"""The input of every backend."""

from typing import BinaryIO, NamedTuple

from itmoc.ir.graph import Graph, Tags
from itmoc.ir.score import Score
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import Report


class Product(NamedTuple):
    """Everything that a backend may write from. `BACKENDS` says which fields each one needs."""

    format: str
    report: Report
    signal: Signal
    bits: str = "16"
    graph: Graph | None = None
    score: Score | None = None
    title: str = ""
    start: float = 0.0
    """The time in seconds at which the signal starts within the piece."""
    folder: str | None = None
    """The folder of the output, if the output is a file."""
    tags: Tags = Tags()
    loop: range = range(0)
    """The frames at the end of the signal that a player should repeat, if any."""


def write_lines(lines: list[str], file: BinaryIO) -> None:
    file.write("".join(f"{line}\n" for line in lines).encode("utf-8", "surrogateescape"))
