"""Builds a Graph a node at a time, keeping track of what each node's readers need to know."""

from collections.abc import Collection, Iterable, Sequence

from itmoc.ir.analysis import channel_counts
from itmoc.ir.curve import Movable
from itmoc.ir.declarations.effects import Effect, Gain
from itmoc.ir.declarations.envelopes import Envelope
from itmoc.ir.graph import Graph, pruned
from itmoc.ir.nodes import (
    Mix,
    Node,
    Notes,
    NoteTable,
    Pan,
    Process,
    Source,
    Voices,
    note_table,
)


class GraphBuilder:
    """A graph under construction. A method that adds nodes gives the index to read from."""

    def __init__(self, rate: int) -> None:
        self.rate = rate
        self.nodes: list[Node] = []
        self.channels: list[int] = []

    def add(self, node: Node) -> int:
        self.channels.append(node.channels([self.channels[index] for index in node.inputs]))
        self.nodes.append(node)
        return len(self.nodes) - 1

    def voices(self, tones: Iterable[Source], envelope: Envelope, notes: NoteTable) -> int:
        """Adds some sources and a table of notes in any order, whose `tone` picks a source."""
        return self.add(Voices(tuple(map(self.add, tones)), envelope, note_table(notes)))

    def end_of_notes(self) -> int:
        """Gives the frame after the last that any note so far sounds on."""
        tables = (node for node in self.nodes if isinstance(node, Notes))
        return max((int(node.ends(self.rate).max(initial=0)) for node in tables), default=0)

    def effects(self, signal: int, effects: Iterable[Effect]) -> int:
        for effect in effects:
            signal = self.process(signal, effect)
        return signal

    def process(self, signal: int, effect: Effect, origin: int = 0, stop: int | None = None) -> int:
        """Runs an effect on a signal, which is first made stereo if the effect is."""
        signal = self.widened(signal, 2 if effect.is_stereo else 1)
        return self.add(Process((signal,), effect, origin, stop))

    def faded(self, signal: int, gain: float, origin: int) -> int:
        """Scales a signal by any factor. A factor above 1000 takes several `gain` effects."""
        while gain != 1:
            share = min(max(gain, -1000), 1000)
            signal = self.add(Process((signal,), Gain(gain=share), origin))
            gain = 1 if share == gain else gain / share
        return signal

    def graft(self, other: "GraphBuilder", later: int) -> int:
        """Adds all the nodes of another builder, moved `later` frames on."""
        first = len(self.nodes)
        for node in other.nodes:
            self.add(node.reading(first + index for index in node.inputs).moved(later))
        return len(self.nodes) - 1

    def pan(self, signal: int, pan: Movable) -> int:
        return self.add(Pan((signal,), pan))

    def on_side(self, signal: int, side: str | None) -> int:
        """Pans a signal fully `left` or `right`, or with no side leaves it as it is."""
        return self.pan(signal, -1.0 if side == "left" else 1.0) if side else signal

    def widened(self, signal: int, channels: int) -> int:
        """Pans a mono signal to the centre, if it needs two channels."""
        return self.pan(signal, 0.0) if self.channels[signal] < channels else signal

    def mix(self, signals: Sequence[int]) -> int:
        """Sums some signals, in stereo if any of them is."""
        if len(signals) == 1:
            return signals[0]
        channels = max((self.channels[signal] for signal in signals), default=1)
        return self.add(Mix(tuple(self.widened(signal, channels) for signal in signals)))

    def silence(self, channels: int) -> int:
        return self.widened(self.add(Mix(())), channels)

    def graph(self, frames: int) -> Graph:
        """Gives the graph whose output is the latest node."""
        return Graph(tuple(self.nodes), self.rate, frames, self.channels[-1])


def silenced(graph: Graph, chosen: Collection[int], nodes: Sequence[Node] | None = None) -> Graph:
    """Replaces the chosen nodes of a graph, or of `nodes` in place of its own, by silence.

    The silence has as many channels as the graph's node had, so that no reader notices.
    """
    nodes = nodes or graph.nodes
    if not chosen:
        return pruned(graph, nodes)
    builder, channels = GraphBuilder(graph.rate), channel_counts(graph.nodes)
    moved: list[int] = []
    for index, node in enumerate(nodes):
        if index in chosen:
            moved.append(builder.silence(channels[index]))
        else:
            moved.append(builder.add(node.reading(moved[other] for other in node.inputs)))
    return pruned(graph, builder.nodes)
