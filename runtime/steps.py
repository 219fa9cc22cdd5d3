"""What each kind of node does to one block."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from itmoc.ir.curve import sampled
from itmoc.ir.nodes import Contour, Node, Pan, Process, Track
from itmoc.ir.sample import Frames
from itmoc.runtime.context import Context, Processor, Shaper
from itmoc.runtime.kernels import set_up
from itmoc.runtime.players import Playing

Block: TypeAlias = Frames | None
"""Shaped `(channels, frames)`, or None for silence. It is never changed once it is handed on."""
Step: TypeAlias = Callable[[list[Block], int, int], Block]
"""`step(inputs, start, count)` gives a node's next block."""


def step_of(node: Node, channels: int, context: Context) -> Step:
    """The step of a node that has one input."""
    match node:
        case Process():
            return _Processing(node, channels, context)
        case Contour():
            return _contouring(node, context)
        case Pan():
            return _panning(node)
        case Track():
            return lambda blocks, start, count: blocks[0]
    raise AssertionError(f"{type(node).__name__} has no step")


def summing(players: list[Playing], channels: int) -> Step:
    """The sum of the input blocks and of the players' notes."""

    def step(blocks: list[Block], start: int, count: int) -> Block:
        terms = [block for block in blocks if block is not None]
        playing = [player for player in players if player.sounds_before(start + count)]
        if not playing and len(terms) < 2:
            return terms[0] if terms else None
        if len(terms) < 2:
            bus = terms[0].copy() if terms else np.zeros((channels, count), np.float32)
        else:
            bus = terms[0] + terms[1]
        for term in terms[2:]:
            bus += term
        for player in playing:
            player.add_to(bus, start)
        return bus

    return step


def _panning(node: Pan) -> Step:
    """Left is `cos a` and right is `sin a`. As `sin(pi/2 - a)`, the cosine reaches exactly 0."""
    sides = np.array([[-1], [1]], np.float32)

    def step(blocks: list[Block], start: int, count: int) -> Block:
        (block,) = blocks
        if block is None:
            return None
        gains = np.sin((1 + sides * sampled(node.pan, start, count)) * (math.pi / 4))
        placed: Frames = gains * (block if len(block) == 1 else block * math.sqrt(2))
        return placed

    return step


def _contouring(node: Contour, context: Context) -> Step:
    shape: Shaper = set_up(node.envelope, context)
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


class _Processing:
    """Runs an effect on each channel, over the part of each block that lies in its window.

    Once its input has been silent for as long as its memory, the effect can only give silence. It
    is then dropped, with its buffers, and set up afresh when sound comes again.
    """

    def __init__(self, node: Process, channels: int, context: Context) -> None:
        self.node = node
        self.contexts = [context._replace(channel=channel) for channel in range(channels)]
        self.memory = node.effect.memory(context.rate)
        self.awake_until = math.inf if self.memory is None else 0
        self.processors: list[Processor] = []

    def __call__(self, blocks: list[Block], start: int, count: int) -> Block:
        (block,), node = blocks, self.node
        first = max(start, node.origin)
        stop = start + count if node.stop is None else min(start + count, node.stop)
        if first >= stop or (block is None and start >= self.awake_until):
            self.processors = []
            return None
        if block is None:
            block = np.zeros((len(self.contexts), count), np.float32)
        elif self.memory is not None:
            self.awake_until = stop + self.memory

        if stop - first == count:
            return self.process(block, first)
        window, output = slice(first - start, stop - start), np.zeros_like(block)
        output[:, window] = self.process(block[:, window], first)
        return output

    def process(self, block: Frames, first: int) -> Frames:
        if not self.processors:
            self.processors = [set_up(self.node.effect, context) for context in self.contexts]
        time = first - self.node.origin
        outputs = [run(row, time) for run, row in zip(self.processors, block, strict=True)]
        return outputs[0][np.newaxis] if len(outputs) == 1 else np.stack(outputs)
