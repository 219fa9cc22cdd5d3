"""Renders a compiled score on the page's demand: as numbered chunks, and as a waveform to draw.

Nothing holds the whole sound. A `Reader` is a render that is paused between chunks. The page nearly
always wants the next chunk, so a few readers are kept. Any other chunk starts a new reader.
"""

from collections.abc import Iterator
from itertools import islice
from threading import Event

import numpy as np

from itmoc.ir.graph import Graph
from itmoc.ir.sample import Frames
from itmoc.output.export import Export
from itmoc.preview.take import Buttons, Take
from itmoc.runtime.meters.peak import Peak
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import Diagnostic

CHUNK = 1 << 16
"""The number of frames in a chunk."""
_BROWSER_RATES = range(8000, 96001)
"""The sample rates that Web Audio promises to play."""
_FALLBACK_RATE = 48000
_NARROWEST_COLUMN, _MOST_COLUMNS = 128, 1 << 19
_OUTLINED_AT_A_TIME = 8
_KEPT_READERS, _FURTHEST_SKIP = 3, 8


def page_rate(signal: Signal) -> int:
    return signal.rate if signal.rate in _BROWSER_RATES else _FALLBACK_RATE


def page_frames(signal: Signal) -> int:
    return signal.frames * page_rate(signal) // signal.rate


def column_frames(signal: Signal) -> int:
    """Returns the frames in one column of the waveform: a power of two, so it divides a chunk."""
    frames = 1 << (page_frames(signal) // _MOST_COLUMNS).bit_length()
    return min(max(_NARROWEST_COLUMN, frames), CHUNK)


class Reader:
    """A resumable render of a compiled score, a chunk at a time, as the `buttons` mix it."""

    def __init__(self, take: Take, buttons: Buttons, first: int = 0) -> None:
        self.take, self.buttons, self.next = take, buttons, first
        self.abandoned = Event()
        self._export = take.export(self.abandoned)
        self._peak = Peak(take.signal.rate)
        graph = take.mixed(buttons)
        self._chunks = _render(self._export, graph, first * CHUNK, self._peak)

    def samples(self, number: int) -> bytes:
        """Renders as far as chunk `number`, and returns that chunk as planar float32."""
        with self._export.piece.report:
            chunk = next(islice(self._chunks, number - self.next, None))
        self.next = number + 1
        return chunk.clip(-1, 1).astype("<f4").tobytes()

    def outline(self) -> bytes:
        """Returns the waveform's next columns as float32 (min, max) pairs, or b"" at the end."""
        width, found = column_frames(self.take.signal), []
        with self._export.piece.report:
            for chunk in islice(self._chunks, _OUTLINED_AT_A_TIME):
                edges = np.arange(0, chunk.shape[1], width)
                low = np.minimum.reduceat(chunk, edges, axis=1).min(axis=0)
                high = np.maximum.reduceat(chunk, edges, axis=1).max(axis=0)
                found.append(np.column_stack([low, high]).astype("<f4").tobytes())
        return b"".join(found)

    def warnings(self) -> tuple[Diagnostic, ...]:
        """Returns the warnings that writing a file would give, once all the sound is read."""
        options, report = self.take.options, self._export.piece.report
        with report:
            if options.bits != "float":
                self._export.check_for_clipping(self._peak)
            self._export.check_for_silence(self._peak)
        return report.diagnostics


class ReaderPool:
    """The idle readers. A reader in use is taken out, so no two threads share one."""

    def __init__(self) -> None:
        self._paused: list[Reader] = []

    def borrow(self, take: Take, buttons: Buttons, number: int) -> Reader:
        self._paused = [each for each in self._paused if each.take is take]
        near = [
            each
            for each in self._paused
            if each.buttons == buttons and 0 <= number - each.next <= _FURTHEST_SKIP
        ]
        if not near:
            return Reader(take, buttons, number)
        nearest = max(near, key=lambda each: each.next)
        self._paused.remove(nearest)
        return nearest

    def give_back(self, reader: Reader) -> None:
        self._paused = [*self._paused, reader][-_KEPT_READERS:]


def _render(export: Export, graph: Graph, first: int, peak: Peak) -> Iterator[Frames]:
    """Yields a graph's sound in chunks from frame `first`, at the page's rate, and updates `peak`.

    This is not a method of `Reader`, since that would keep the render's caches in a reference
    cycle.
    """
    signal = export.signal(graph)
    rate, skipped = page_rate(signal), first * signal.rate // page_rate(signal)
    rest = signal.between(skipped, signal.frames).watched(
        lambda start, block: peak(skipped + start, block)
    )
    blocks = rest.blocks() if rate == signal.rate else _resampled(rest, rate)
    yield from _in_chunks(blocks, signal.channels, page_frames(signal) - first)


def _in_chunks(blocks: Iterator[Frames], channels: int, frames: int) -> Iterator[Frames]:
    """Regroups blocks into chunks, padded or cut to `frames`, as resampling may be a frame off."""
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
