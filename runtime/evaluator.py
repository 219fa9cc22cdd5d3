"""Runs a verified graph one block at a time, skipping whatever is silent."""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from itmoc.ir.graph import Contour, Graph, Mix, Node, Pan, Process, Track, Voices, readers, widths
from itmoc.ir.sample import Frames
from itmoc.runtime.context import KERNELS, Context, Processor, Shaper
from itmoc.runtime.kernels import effects, envelopes, oscillators, sampler  # noqa: F401 (their kernels)
from itmoc.runtime.voices.player import Library, Player

Block: TypeAlias = Frames | None
"""Shaped `(channels, frames)`, or None for silence. It is never changed once it is handed on."""
Step: TypeAlias = Callable[[list[Block], int, int], Block]
"""`step(inputs, start, count)` gives a node's next block."""


def evaluate(graph: Graph, context: Context) -> Iterator[Frames]:
    """The graph's sound, in blocks shaped `(channels, frames)`."""
    library = Library(graph, context)
    schedule = _schedule(graph, library)
    last_reader = {other: index for index, inputs, _ in schedule for other in inputs}
    for start in range(0, graph.frames, context.block):
        count = min(context.block, graph.frames - start)
        library.expire(start)
        blocks: dict[int, Block] = {}
        with np.errstate(over="ignore", invalid="ignore"):  # The output's meter reports these.
            for index, inputs, step in schedule:
                blocks[index] = step([blocks[other] for other in inputs], start, count)
                for other in inputs:
                    if last_reader[other] == index:
                        blocks[other] = None
        output = blocks[len(graph.nodes) - 1]
        yield np.zeros((graph.channels, count), np.float32) if output is None else output


def _schedule(graph: Graph, library: Library) -> list[tuple[int, list[int], Step]]:
    """A step for each node, except that voices bound only for a mix are played straight into it."""
    nodes, context = graph.nodes, library.context
    uses, channels = readers(nodes), widths(nodes)
    players = {i: Player(i, n, library) for i, n in enumerate(nodes) if isinstance(n, Voices)}
    steps: dict[int, tuple[list[int], Step]] = {}
    for index, node in enumerate(nodes):
        inputs = list(node.inputs)
        match node:
            case Voices():
                steps[index] = [], _sum([players[index]], 1)
            case Mix():
                direct = []
                for other in node.inputs:
                    path = _bare_path(nodes, uses, other)
                    if path and channels[index] == 1:
                        direct.append(players[path[-1]])
                        inputs.remove(other)
                        for skipped in path:
                            del steps[skipped]
                steps[index] = inputs, _sum(direct, channels[index])
            case Process():
                steps[index] = inputs, _Effect(node, channels[index] or graph.channels, context)
            case Contour():
                steps[index] = inputs, _contour(node, context)
            case Pan():
                steps[index] = inputs, _pan(node)
            case Track():
                steps[index] = inputs, lambda blocks, start, count: blocks[0]
    return [(index, inputs, step) for index, (inputs, step) in steps.items()]


def _bare_path(nodes: tuple[Node, ...], uses: list[int], index: int) -> list[int]:
    """The nodes from `index` back to a note table, if none changes the sound or is shared."""
    path = [index, *nodes[index].inputs] if isinstance(nodes[index], Track) else [index]
    return path if isinstance(nodes[path[-1]], Voices) and all(uses[i] == 1 for i in path) else []


def _sum(players: list[Player], channels: int) -> Step:
    def step(blocks: list[Block], start: int, count: int) -> Block:
        terms = [block for block in blocks if block is not None]
        active = [player for player in players if player.sounds_before(start + count)]
        if not active and len(terms) < 2:
            return terms[0] if terms else None
        if len(terms) < 2:
            bus = terms[0].copy() if terms else np.zeros((channels, count), np.float32)
        else:
            bus = terms[0] + terms[1]
        for term in terms[2:]:
            bus += term
        for player in active:
            player.add_to(bus[0], start)
        return bus

    return step


def _pan(node: Pan) -> Step:
    angle = (node.pan + 1) * math.pi / 4
    gains = np.array([[math.sin(math.pi / 2 - angle)], [math.sin(angle)]], np.float32)

    def step(blocks: list[Block], start: int, count: int) -> Block:
        (block,) = blocks
        if block is None:
            return None
        return gains * (block if len(block) == 1 else block * math.sqrt(2))

    return step


def _contour(node: Contour, context: Context) -> Step:
    shape: Shaper = KERNELS[type(node.envelope)](node.envelope, context)
    end = node.start + node.length + node.envelope.overhang(context.rate)

    def step(blocks: list[Block], start: int, count: int) -> Block:
        (block,) = blocks
        first, stop = max(start, node.start), min(start + count, end)
        if block is None or first >= stop:
            return None
        shaped = np.zeros_like(block)
        inside = slice(first - start, stop - start)
        shaped[:, inside] = block[:, inside]
        for channel in shaped:
            shape(channel[inside], first - node.start, node.length)
        return shaped

    return step


class _Effect:
    """Runs an effect on each channel while it has something to say, and frees it in between."""

    def __init__(self, node: Process, channels: int, context: Context) -> None:
        self.node = node
        self.contexts = [context._replace(channel=channel) for channel in range(channels)]
        self.memory = node.effect.memory(context.rate)
        self.awake_until = math.inf if self.memory is None else 0
        self.processors: list[Processor] = []

    def __call__(self, blocks: list[Block], start: int, count: int) -> Block:
        (block,) = blocks
        effect, origin = self.node.effect, self.node.origin
        stop = start + count if self.node.stop is None else self.node.stop
        if (
            start + count <= origin
            or start >= stop
            or (block is None and start >= self.awake_until)
        ):
            self.processors = []
            return None
        if block is None:
            block = np.zeros((len(self.contexts), count), np.float32)
        elif self.memory is not None:
            self.awake_until = start + count + self.memory
        if not self.processors:
            self.processors = [KERNELS[type(effect)](effect, c) for c in self.contexts]
        outputs = [run(x, start - origin) for run, x in zip(self.processors, block, strict=False)]
        if origin <= start and start + count <= stop and len(outputs) == 1:
            return outputs[0][np.newaxis]
        output = np.stack(outputs)
        output[:, : max(origin - start, 0)] = output[:, stop - start :] = 0
        return output
