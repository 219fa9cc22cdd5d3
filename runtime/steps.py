"""What each kind of node does to one stretch of a block."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from itmoc.ir.curve import sampled
from itmoc.ir.nodes import Contour, Node, Pan, Process, Track
from itmoc.ir.sample import Frames
from itmoc.runtime.context import Context, Processor, Shaper
from itmoc.runtime.kernels import set_up
from itmoc.runtime.players import Playing


class Piece(NamedTuple):
    """Sound that is shaped `(channels, frames)`, and is never changed once it is handed on."""

    start: int
    frames: Frames


Step: TypeAlias = Callable[[list[Piece], int, int], Frames | None]
"""`step(inputs, start, count)` gives those frames of a node, or None for silence."""


def laid_out(pieces: Sequence[Piece], start: int, count: int) -> Frames | None:
    """The sum of the pieces, over those frames."""
    if not pieces:
        return None
    first, frames = pieces[0]
    if len(pieces) == 1 and first <= start and start + count <= first + frames.shape[1]:
        return frames[:, start - first : start - first + count]
    return _summed(pieces, len(frames), start, count)


def _summed(pieces: Sequence[Piece], channels: int, start: int, count: int) -> Frames:
    """A new array. Most often the first piece fills it, and then it need not be cleared."""
    if pieces and (pieces[0].start, pieces[0].frames.shape[1]) == (start, count):
        bus, pieces = pieces[0].frames.copy(), pieces[1:]
    else:
        bus = np.zeros((channels, count), np.float32)
    for first, frames in pieces:
        part = frames[:, max(start - first, 0) : max(start + count - first, 0)]
        at = max(first - start, 0)
        bus[:, at : at + part.shape[1]] += part
    return bus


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
            return laid_out
    raise AssertionError(f"{type(node).__name__} has no step")


def summing(players: list[Playing], channels: int) -> Step:
    """The sum of the inputs and of the players' notes."""

    def step(pieces: list[Piece], start: int, count: int) -> Frames | None:
        playing = [player for player in players if player.sounds_before(start + count)]
        if not playing:
            return laid_out(pieces, start, count)
        bus = _summed(pieces, channels, start, count)
        for player in playing:
            player.add_to(bus, start)
        return bus

    return step


def _panning(node: Pan) -> Step:
    """Left is `cos a` and right is `sin a`. As `sin(pi/2 - a)`, the cosine reaches exactly 0."""
    sides = np.array([[-1], [1]], np.float32)

    def step(pieces: list[Piece], start: int, count: int) -> Frames | None:
        block = laid_out(pieces, start, count)
        if block is None:
            return None
        gains = np.sin((1 + sides * sampled(node.pan, start, count)) * (math.pi / 4))
        placed: Frames = gains * (block if len(block) == 1 else block * math.sqrt(2))
        return placed

    return step


def _contouring(node: Contour, context: Context) -> Step:
    shape: Shaper = set_up(node.envelope, context)

    def step(pieces: list[Piece], start: int, count: int) -> Frames | None:
        if not pieces:
            return None
        shaped = _summed(pieces, len(pieces[0].frames), start, count)
        for channel in shaped:
            shape(channel, start - node.start, node.length)
        return shaped

    return step


class _Processing:
    """Runs an effect on each channel, or on all at once if it is linked.

    Once its input has been silent for as long as its memory, the effect can only give silence. It
    is then dropped, with its buffers, and set up afresh when sound comes again.
    """

    def __init__(self, node: Process, channels: int, context: Context) -> None:
        self.node, self.channels, self.context = node, channels, context
        self.memory = node.effect.memory(context.rate)
        self.lookahead = node.effect.lookahead(context.rate)
        self.awake_until = math.inf if self.memory is None else 0
        self.processors: list[Processor] = []

    def __call__(self, pieces: list[Piece], start: int, count: int) -> Frames | None:
        block = laid_out(pieces, start, count + self.lookahead)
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
