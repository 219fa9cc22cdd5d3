"""The Graph: a flat DAG of frozen nodes, in frames. Inputs are indices of earlier nodes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from attrs import evolve, field, frozen

from itmoc.ir.nodes import Node, Track
from itmoc.support.diagnostics import Diagnostic
from itmoc.support.wording import plural


class Tags(NamedTuple):
    """The title and the artist that are written into a piece's files."""

    title: str | None = None
    artist: str | None = None


@frozen(repr=False)
class Graph:
    """A compiled piece. Its sound is `frames` frames of the last node, from frame `start`."""

    nodes: tuple[Node, ...]
    rate: int
    frames: int
    channels: int = 1
    diagnostics: tuple[Diagnostic, ...] = field(default=(), eq=False)
    """The warnings from compiling the piece."""
    start: int = 0
    loop: bool = False
    """Whether the piece repeats for ever, so that what rings past its end is at its start."""
    tags: Tags = Tags()
    intro: int = 0
    """The frames that a loop plays once, before its first pass."""
    settling: int = 0
    """The frames after a loop's first pass in which the intro can be heard, or tails build up."""

    @property
    def period(self) -> int:
        """The frames in one pass of a loop."""
        return self.frames - self.intro - self.settling

    @property
    def loop_marks(self) -> range:
        """The frames that a player repeats: the last `period` of a loop, and otherwise none."""
        return range(self.frames - self.period, self.frames) if self.loop else range(0)

    def __repr__(self) -> str:
        size = plural(len(self.nodes), "node")
        return f"<Graph: {size}, {self.frames} frames at {self.rate} Hz>"


def tracks(graph: Graph) -> dict[str, int]:
    return {node.name: i for i, node in enumerate(graph.nodes) if isinstance(node, Track)}


def upstream(nodes: Sequence[Node], last: int) -> list[int]:
    """Lists a node and all that it depends on, in graph order."""
    found, stack = {last}, [last]
    while stack:
        new = set(nodes[stack.pop()].inputs) - found
        found |= new
        stack += new
    return sorted(found)


def pruned(graph: Graph, nodes: Sequence[Node], last: int | None = None) -> Graph:
    """Gives a graph of only the `nodes` that feed the node `last`, by default the final one."""
    kept = upstream(nodes, len(nodes) - 1 if last is None else last)
    if len(kept) == len(nodes):
        return evolve(graph, nodes=tuple(nodes))
    moved: Callable[[int], int] = {old: new for new, old in enumerate(kept)}.__getitem__
    return evolve(graph, nodes=tuple(nodes[i].reading(map(moved, nodes[i].inputs)) for i in kept))
