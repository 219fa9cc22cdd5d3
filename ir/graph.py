"""The Graph: a flat DAG of frozen nodes, in frames. Inputs are indices of earlier nodes."""

from collections.abc import Callable, Iterable, Sequence
from typing import Self

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from itmoc.ir.declarations.effects import Effect
from itmoc.ir.declarations.envelopes import Envelope
from itmoc.ir.declarations.waves import Wave
from itmoc.support.diagnostics import Diagnostic
from itmoc.support.wording import plural

NOTE = np.dtype([("start", "i8"), ("length", "i8"), ("tone", "i8"), ("gain", "f8")])
"""A row of a note table. `tone` is a position among the inputs of the table's node."""


@frozen
class Node:
    inputs: tuple[int, ...]

    def reading(self, inputs: Iterable[int]) -> Self:
        """The same node on other inputs."""
        inputs = tuple(inputs)
        return self if inputs == self.inputs else evolve(self, inputs=inputs)


@frozen
class Source(Node):
    """A wave at one frequency, counted from the start of a note. Only `Voices` read it."""

    wave: Wave
    frequency: float


@frozen
class Voices(Node):
    """The sum of a table of notes: each is a source, from its first frame, under the envelope."""

    envelope: Envelope
    notes: NDArray[np.void] = field(eq=np.ndarray.tobytes)

    def ends(self, rate: int) -> NDArray[np.int64]:
        """The frame after the last of each voice."""
        ends: NDArray[np.int64] = self.notes["start"] + self.notes["length"]
        return ends + self.envelope.overhang(rate)


@frozen
class Process(Node):
    """Its input through an effect, which runs from frame `origin`, its time 0, to `stop`."""

    effect: Effect
    origin: int = 0
    stop: int | None = None


@frozen
class Contour(Node):
    """Its input under one envelope, as if that were a note."""

    envelope: Envelope
    start: int
    length: int


@frozen
class Pan(Node):
    """Its input placed between two channels or, if it has two already, shifted between them."""

    pan: float


@frozen
class Track(Node):
    """Its input unchanged: the finished sound of the named instrument."""

    name: str


@frozen
class Mix(Node):
    """The sum of its inputs, or silence."""


@frozen(repr=False)
class Graph:
    """A compiled piece. Its sound is the first `frames` frames of the last node."""

    nodes: tuple[Node, ...]
    rate: int
    frames: int
    channels: int = 1
    diagnostics: tuple[Diagnostic, ...] = field(default=(), eq=False)
    """The warnings from compiling it."""

    def __repr__(self) -> str:
        size = plural(len(self.nodes), "node")
        return f"<Graph: {size}, {self.frames} frames at {self.rate} Hz>"


def note_table(rows: NDArray[np.void]) -> NDArray[np.void]:
    """Puts notes in time order. Ties have a fixed order too, so that sums always round alike."""
    table = rows[np.lexsort((rows["gain"], rows["length"], rows["tone"], rows["start"]))]
    table.flags.writeable = False
    return table


def tracks(graph: Graph) -> dict[str, int]:
    return {node.name: i for i, node in enumerate(graph.nodes) if isinstance(node, Track)}


def readers(nodes: Sequence[Node]) -> list[int]:
    """How many times each node is an input."""
    counts = [0] * len(nodes)
    for node in nodes:
        for index in node.inputs:
            counts[index] += 1
    return counts


def upstream(nodes: Sequence[Node], last: int) -> list[int]:
    """A node and all that it depends on, in graph order."""
    found, stack = {last}, [last]
    while stack:
        new = set(nodes[stack.pop()].inputs) - found
        found |= new
        stack += new
    return sorted(found)


def pruned(graph: Graph, nodes: Sequence[Node], last: int | None = None) -> Graph:
    """The graph remade from `nodes`, with only those that lead to the last."""
    kept = upstream(nodes, len(nodes) - 1 if last is None else last)
    if len(kept) == len(nodes):
        return evolve(graph, nodes=tuple(nodes))
    moved: Callable[[int], int] = {old: new for new, old in enumerate(kept)}.__getitem__
    return evolve(graph, nodes=tuple(nodes[i].reading(map(moved, nodes[i].inputs)) for i in kept))


def widths(nodes: Sequence[Node]) -> list[int]:
    """The channels of each node; 0 for one that is silent by its shape, and so fits anywhere."""
    found: list[int] = []
    for node in nodes:
        own = 2 if isinstance(node, Pan) else 1 if isinstance(node, Source) else 0
        found.append(own or max((found[index] for index in node.inputs), default=0))
    return found
