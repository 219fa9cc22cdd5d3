"""Loads a bank's samples. A SoundFont's have 16 or 24 bits, or in SF3 are Ogg Vorbis streams."""

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.banks.soundfont.tables import Tables, name_in
from itmoc.ir.sample import FilePart, Frames, Sample
from itmoc.support.diagnostics import CompileError
from itmoc.support.limits import enforce
from itmoc.support.wording import quote

if TYPE_CHECKING:
    from concurrent.futures import Future

Values: TypeAlias = dict[str, float]
Stretch: TypeAlias = tuple[int, int]
"""A range of bytes in a file, as its offset and its size."""
_MOST_THREADS = 4
"""A bound on the threads that decode, since each may hold a sample as large as the limit allows."""
OUTSIDE = "is empty, or lies outside the bank's data"
_COMPRESSED, _IN_ROM = 0x10, 0x8000


class LoadedSample(NamedTuple):
    sample: Sample
    parameters: Values
    name: str


class Samples(ABC):
    """Loads each of the `count` samples in a bank's file once, and holds them to the limits."""

    def __init__(self, file: BankFile, count: int) -> None:
        self._file, self.count = file, count
        self._loaded: dict[int, LoadedSample | None] = {}
        self._bytes = 0
        self._decoding: dict[Stretch, Future[Frames]] = {}

    def get(self, index: int) -> LoadedSample | None:
        """Loads a sample, or warns and gives None if the file does not hold it."""
        if index not in self._loaded:
            try:
                self._loaded[index] = self._load(index)
            except CompileError as error:
                raise self._file.relocated(error) from None
        return self._loaded[index]

    def preload(self, indices: Sequence[int]) -> None:
        """Loads several samples, while threads decode those that are compressed."""
        new = [index for index in dict.fromkeys(indices) if index not in self._loaded]
        stretches = [stretch for index in new if (stretch := self._compressed(index))]
        if len(stretches) < 2:
            return
        from concurrent.futures import ThreadPoolExecutor

        decode = partial(self._file.session.files.decode_stretch, self._file.path)
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
        try:
            with suppress(RuntimeError):  # The system has no threads to spare.
                self._decoding = {each: pool.submit(decode, *each) for each in stretches}
            for index in new:
                self.get(index)
        finally:
            self._decoding = {}
            pool.shutdown(cancel_futures=True)

    @abstractmethod
    def _load(self, index: int) -> LoadedSample | None: ...

    def _compressed(self, index: int) -> Stretch | None:
        """Gives the bytes of the file that hold a sample, if it is compressed."""
        return None

    def _made(
        self, index: int, name: str, frames: Frames | str, rate: int, values: Values
    ) -> LoadedSample | None:
        """Makes a sample of `frames`, or warns if they are only the reason why there are none."""
        file = self._file
        if isinstance(frames, str) or not 0 < rate < 2**31:
            fault = frames if isinstance(frames, str) else "has no rate"
            message = f"the sample {quote(name)} of {quote(file.written, 200)} {fault}"
            file.warn("damaged-bank", f"{message}, so it is not played")
            return None
        sample = Sample(frames, rate, file.path, file.written, FilePart("index", index))
        return LoadedSample(sample, values | {"frames": len(frames)}, name)

    def _decoded(self, start: int, size: int) -> Frames | str:
        """Decodes a stretch of the file, or gives the reason why it cannot, as text."""
        try:
            if (start, size) in self._decoding:
                frames = self._decoding[start, size].result()
            else:
                frames = self._file.session.files.decode_stretch(self._file.path, start, size)
        except CompileError as error:
            if error.diagnostics[0].code != "unreadable-sample":
                raise
            return "cannot be decoded"
        self._spend(len(frames))
        return frames

    def _spend(self, frames: int) -> None:
        self._bytes += 4 * frames
        what = "the bank's samples that are played take {} bytes"
        enforce(self._file.session.limits, "sample_bytes", self._bytes, what, times=4)


class SoundFontSamples(Samples):
    def __init__(self, tables: Tables, file: BankFile) -> None:
        super().__init__(file, len(tables.samples))
        self._tables = tables

    def _load(self, index: int) -> LoadedSample | None:
        header, data = self._tables.samples[index], self._tables.data
        _, start, end, loop_start, loop_end, rate, root, correction, _, kind = header.tolist()
        compressed = kind & _COMPRESSED
        frames: Frames | str
        if kind & _IN_ROM:
            frames = "is in the memory of a sound card, and not in the file"
        elif stretch := self._compressed(index):
            frames = self._decoded(*stretch)
        elif compressed or not start < end <= data.size // 2:
            frames = OUTSIDE
        else:
            frames = self._plain(start, end)

        zero = 0 if compressed else start
        values = {
            "loop_from": loop_start - zero,
            "loop_to": loop_end - zero,
            "root": root if root < 128 else 60,
            "correction": correction,
        }
        return self._made(index, name_in(header), frames, rate, values)

    def _compressed(self, index: int) -> Stretch | None:
        _, start, end, *_, kind = self._tables.samples[index].tolist()
        data = self._tables.data
        if kind & (_COMPRESSED | _IN_ROM) != _COMPRESSED or not start < end <= data.size:
            return None
        # Writers differ on whether the byte at `end` belongs to the stream.
        return data.start + start, min(end + 1, data.size) - start

    def _plain(self, start: int, end: int) -> Frames:
        self._spend(end - start)
        file, data, low = self._file, self._tables.data, self._tables.low_bytes
        raw = file.read(data.start + 2 * start, 2 * (end - start))
        frames: Frames = np.frombuffer(raw, "<i2") * np.float32(2**-15)
        if low:
            frames += np.frombuffer(file.read(low.start + start, end - start), "u1") * 2**-23
        return frames
