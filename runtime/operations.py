"""Implements each kind of node as an operation, which computes one stretch of a block."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from itmoc.ir.curve import sampled
from itmoc.ir.nodes import Branch, Contour, Node, Pan, Process, Stream, Track
from itmoc.ir.sample import Frames
from itmoc.runtime.context import Context, Factors, Processor
from itmoc.runtime.kernels import set_up
from itmoc.runtime.voices.player import Player


class Fragment(NamedTuple):
    """Sound from frame `start`, shaped `(channels, frames)`. It is never changed once handed on."""

    start: int
    frames: Frames


Operation: TypeAlias = Callable[[list[Fragment], int, int], Frames | None]
"""`operation(inputs, start, count)` gives those frames of a node, or None for silence."""


def overlaid(inputs: Sequence[Fragment], start: int, count: int) -> Frames | None:
    """Gives the sum of some fragments over those frames, with no copy if one of them is enough."""
    if not inputs:
        return None
    first, frames = inputs[0]
    if len(inputs) == 1 and first <= start and start + count <= first + frames.shape[1]:
        return frames[:, start - first : start - first + count]
    return _summed(inputs, len(frames), start, count)


def _summed(inputs: Sequence[Fragment], channels: int, start: int, count: int) -> Frames:
    """Sums some fragments into a new array, which needs no clearing if the first one fills it."""
    if inputs and (inputs[0].start, inputs[0].frames.shape[1]) == (start, count):
        total, inputs = inputs[0].frames.copy(), inputs[1:]
    else:
        total = np.zeros((channels, count), np.float32)
    for first, frames in inputs:
        part = frames[:, max(start - first, 0) : max(start + count - first, 0)]
        at = max(first - start, 0)
        total[:, at : at + part.shape[1]] += part
    return total


def operation_of(node: Node, channels: int, context: Context) -> Operation:
    """Gives the operation of any node that neither mixes nor plays notes."""
    match node:
        case Process():
            return _Processing(node, channels, context)
        case Contour():
            return _contouring(node, context)
        case Pan():
            return _panning(node)
        case Track() | Branch():
            return overlaid
        case Stream():
            return lambda inputs, start, count: next(node.blocks)
    raise AssertionError(f"{type(node).__name__} has no operation")


def summing(player: Player, channels: int) -> Operation:
    """Gives the operation that sums its inputs and the player's voices."""

    def operation(inputs: list[Fragment], start: int, count: int) -> Frames | None:
        if not player.sounds_before(start + count):
            return overlaid(inputs, start, count)
        total = _summed(inputs, channels, start, count)
        player.add_to(total, start)
        return total

    return operation


def _panning(node: Pan) -> Operation:
    """Pans at constant power. The left gain is `cos a` as `sin(pi/2 - a)`, which does reach 0."""
    sides = np.array([[-1], [1]], np.float32)

    def operation(inputs: list[Fragment], start: int, count: int) -> Frames | None:
        block = overlaid(inputs, start, count)
        if block is None:
            return None
        gains = np.sin((1 + sides * sampled(node.pan, start, count)) * (math.pi / 4))
        placed: Frames = gains * (block if len(block) == 1 else block * math.sqrt(2))
        return placed

    return operation


def _contouring(node: Contour, context: Context) -> Operation:
    envelope: Factors = set_up(node.envelope, context)(node.length, node.length)

    def operation(inputs: list[Fragment], start: int, count: int) -> Frames | None:
        if not inputs:
            return None
        shaped = _summed(inputs, len(inputs[0].frames), start, count)
        for channel in shaped:
            for levels, origin in envelope:
                levels.scale(channel, start - node.start - origin)
        return shaped

    return operation


class _Processing:
    """Runs an effect on each channel, or on all at once if it is linked.

    Once its input has been silent for as long as its memory, the effect can only give silence. It
    is then dropped, with its buffers, and set up again when sound comes.
    """

    def __init__(self, node: Process, channels: int, context: Context) -> None:
        self.node, self.channels, self.context = node, channels, context
        self.memory = node.effect.memory(context.rate)
        self.lookahead = node.effect.lookahead(context.rate)
        self.awake_until = math.inf if self.memory is None else 0
        self.processors: list[Processor] = []

    def __call__(self, inputs: list[Fragment], start: int, count: int) -> Frames | None:
        block = overlaid(inputs, start, count + self.lookahead)
        if block is None and start >= self.awake_until:
            self.processors = []
            return None
        if block is None:
            block = np.zeros((self.channels, count + self.lookahead), np.float32)
        elif self.memory is not None:
            self.awake_until = start + count + self.memory
        return self.process(block, start - self.node.origin)

    def process(self, block: Frames, time: int) -> Frames:
        effect = self.node.effect
        if not self.processors:
            channels = range(1 if effect.linked else self.channels)
            self.processors = [set_up(effect, self.context._replace(channel=n)) for n in channels]
        if effect.linked:
            return self.processors[0](block, time)
        outputs = [run(row, time) for run, row in zip(self.processors, block, strict=True)]
        return outputs[0][np.newaxis] if len(outputs) == 1 else np.stack(outputs)
