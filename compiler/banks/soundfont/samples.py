"""Reads one sample of a SoundFont: 16 or 24 bits, or in SF3 an Ogg Vorbis stream of its own."""

from typing import NamedTuple

import numpy as np

from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.banks.soundfont.tables import Tables, name_in
from itmoc.ir.sample import FilePart, Frames, Sample
from itmoc.support.diagnostics import CompileError
from itmoc.support.limits import enforce
from itmoc.support.wording import quote

_COMPRESSED, _IN_ROM = 0x10, 0x8000


class LoadedSample(NamedTuple):
    sample: Sample
    parameters: dict[str, float]
    name: str


class Samples:
    def __init__(self, tables: Tables, file: BankFile) -> None:
        self._tables, self._file = tables, file
        self._loaded: dict[int, LoadedSample | None] = {}
        self._bytes = 0

    def get(self, index: int) -> LoadedSample | None:
        """Loads a sample, or warns and gives None if the file does not hold it."""
        if index not in self._loaded:
            try:
                self._loaded[index] = self._load(index)
            except CompileError as error:
                raise self._file.relocated(error) from None
        return self._loaded[index]

    def _load(self, index: int) -> LoadedSample | None:
        file, header = self._file, self._tables.samples[index]
        _, start, end, loop_start, loop_end, rate, root, correction, _, kind = header.tolist()
        name, compressed = name_in(header), kind & _COMPRESSED
        frames: Frames | str
        if kind & _IN_ROM:
            frames = "is in the memory of a sound card, and not in the file"
        elif not start < end <= self._tables.data.size // (1 if compressed else 2):
            frames = "is empty, or lies outside the bank's data"
        elif not 0 < rate < 2**31:
            frames = "has no rate"
        else:
            frames = self._decoded(start, end) if compressed else self._plain(start, end)
        if isinstance(frames, str):
            message = f"the sample {quote(name)} of {quote(file.written, 200)} {frames}"
            file.warn("damaged-bank", f"{message}, so it is not played")
            return None

        zero = 0 if compressed else start
        values = {
            "frames": len(frames),
            "loop_from": loop_start - zero,
            "loop_to": loop_end - zero,
            "root": root if root < 128 else 60,
            "correction": correction,
        }
        sample = Sample(frames, rate, file.path, file.written, FilePart("index", index))
        return LoadedSample(sample, values, name)

    def _plain(self, start: int, end: int) -> Frames:
        self._count(end - start)
        file, data, low = self._file, self._tables.data, self._tables.low_bytes
        raw = file.read(data.start + 2 * start, 2 * (end - start))
        frames: Frames = np.frombuffer(raw, "<i2") * np.float32(2**-15)
        if low:
            frames += np.frombuffer(file.read(low.start + start, end - start), "u1") * 2**-23
        return frames

    def _decoded(self, start: int, end: int) -> Frames | str:
        """Decodes an SF3 sample's Ogg stream, or gives the reason why it cannot, as text.

        Writers differ on whether the byte at `end` belongs to the stream, so it is included.
        """
        file, data = self._file, self._tables.data
        size = min(end + 1, data.size) - start
        try:
            frames = file.session.files.decode_stretch(file.path, data.start + start, size)
        except CompileError as error:
            if error.diagnostics[0].code != "unreadable-sample":
                raise
            return "cannot be decoded"
        self._count(len(frames))
        return frames

    def _count(self, frames: int) -> None:
        self._bytes += 4 * frames
        what = "the bank's samples that are played take {} bytes"
        enforce(self._file.session.limits, "sample_bytes", self._bytes, what, times=4)
