"""A take's sound as the page asks for it: in numbered chunks, and as an outline to draw.

Nothing holds the whole sound. A `Reader` is a render that is paused between chunks, and since the
page nearly always wants the next chunk, a few are kept for it to go on with. Any other chunk starts
a new reader.
"""

from collections.abc import Iterator
from itertools import islice
from threading import Event

import numpy as np

from itmoc.ir.sample import Frames
from itmoc.output.listening import warn_of_clipping
from itmoc.preview.take import Take
from itmoc.runtime.meters.peak import Peak
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import Diagnostic

CHUNK = 1 << 16
"""In frames."""
_BROWSER_RATES = range(8000, 96001)
"""Those that Web Audio promises to play."""
_OTHERWISE = 48000
_FINEST_STEP, _MOST_COLUMNS = 128, 1 << 19
_OUTLINED_AT_A_TIME = 8
_KEPT_READERS, _FURTHEST_SKIP = 3, 8


def page_rate(signal: Signal) -> int:
    return signal.rate if signal.rate in _BROWSER_RATES else _OTHERWISE


def page_frames(signal: Signal) -> int:
    return signal.frames * page_rate(signal) // signal.rate


def outline_step(signal: Signal) -> int:
    """The frames in one column of the outline: a power of two, so that it divides a chunk."""
    return min(max(_FINEST_STEP, 1 << (page_frames(signal) // _MOST_COLUMNS).bit_length()), CHUNK)


class Reader:
    """Renders a take without some of its parts, from one chunk on."""

    def __init__(self, take: Take, silent: frozenset[int], first: int = 0) -> None:
        self.take, self.silent, self.next = take, silent, first
        self.abandoned = Event()
        self._export = take.export(self.abandoned)
        self._peak = Peak(take.signal.rate)
        self._chunks = self._render(first * CHUNK)

    def _render(self, first: int) -> Iterator[Frames]:
        signal = self._export.signal(self.take.without(self.silent))
        rate, skipped = page_rate(signal), first * signal.rate // page_rate(signal)
        rest = signal.between(skipped, signal.frames).watched(
            lambda start, block: self._peak(skipped + start, block)
        )
        blocks = rest.blocks() if rate == signal.rate else _resampled(rest, rate)
        yield from _in_chunks(blocks, signal.channels, page_frames(signal) - first)

    def samples(self, number: int) -> bytes:
        """A chunk that is not behind the reader: float32, one channel after the other."""
        with self._export.piece.report:
            while self.next <= number:
                chunk, self.next = next(self._chunks), self.next + 1
        return chunk.clip(-1, 1).astype("<f4").tobytes()

    def outline(self) -> bytes:
        """The lowest and highest value of each column in the next chunks. Empty at the end."""
        step, found = outline_step(self.take.signal), []
        with self._export.piece.report:
            for chunk in islice(self._chunks, _OUTLINED_AT_A_TIME):
                edges = np.arange(0, chunk.shape[1], step)
                low = np.minimum.reduceat(chunk, edges, axis=1).min(axis=0)
                high = np.maximum.reduceat(chunk, edges, axis=1).max(axis=0)
                found.append(np.column_stack([low, high]).astype("<f4").tobytes())
        return b"".join(found)

    def warnings(self) -> tuple[Diagnostic, ...]:
        """Those that writing the file would give, once all of the sound has been read."""
        options, report = self.take.options, self._export.piece.report
        with report:
            if options.bits != "float":
                warn_of_clipping(self._peak, report, start=options.start or 0.0)
            self._export.check_for_silence(self._peak)
        return report.diagnostics


class Readers:
    """Those that are paused. One that is in use is not here, so no two threads share it."""

    def __init__(self) -> None:
        self._paused: list[Reader] = []

    def borrow(self, take: Take, silent: frozenset[int], number: int) -> Reader:
        self._paused = [each for each in self._paused if each.take is take]
        near = [
            each
            for each in self._paused
            if each.silent == silent and 0 <= number - each.next <= _FURTHEST_SKIP
        ]
        if not near:
            return Reader(take, silent, number)
        nearest = max(near, key=lambda each: each.next)
        self._paused.remove(nearest)
        return nearest

    def give_back(self, reader: Reader) -> None:
        self._paused = [*self._paused, reader][-_KEPT_READERS:]


def _in_chunks(blocks: Iterator[Frames], channels: int, frames: int) -> Iterator[Frames]:
    """Exactly that many frames: resampling may leave the blocks one short, or one over."""
    held = np.empty((channels, 0), np.float32)
    for start in range(0, frames, CHUNK):
        size = min(CHUNK, frames - start)
        while held.shape[1] < size:
            block = next(blocks, None)
            block = np.zeros((channels, size), np.float32) if block is None else block
            held = np.concatenate([held, block], axis=1) if held.size else block
        yield held[:, :size]
        held = held[:, size:]


def _resampled(signal: Signal, rate: int) -> Iterator[Frames]:
    import soxr

    stream = soxr.ResampleStream(signal.rate, rate, signal.channels)
    for start, block in signal.placed():
        last = start + block.shape[1] == signal.frames
        yield stream.resample_chunk(np.ascontiguousarray(block.T), last).T
