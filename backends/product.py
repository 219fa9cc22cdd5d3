"""What every backend is given."""

from typing import BinaryIO, NamedTuple

from itmoc.ir.graph import Graph, Tags
from itmoc.ir.score import Score
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import Report


class Product(NamedTuple):
    """All that a backend may write from. `BACKENDS` says which parts each one needs."""

    format: str
    report: Report
    signal: Signal
    bits: str = "16"
    graph: Graph | None = None
    score: Score | None = None
    title: str = ""
    start: float = 0.0
    """Where the signal starts within the piece, in seconds."""
    folder: str | None = None
    """Where the output goes, if it is a file."""
    tags: Tags = Tags()
    loops: bool = False
    """Whether the end of the signal leads back to its start."""


def write_lines(lines: list[str], file: BinaryIO) -> None:
    file.write("".join(f"{line}\n" for line in lines).encode("utf-8", "surrogateescape"))
