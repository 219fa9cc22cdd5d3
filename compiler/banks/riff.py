"""Walks the chunks of a RIFF file, which is the container of SoundFont and DLS banks."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from itmoc.compiler.banks.file import BankFile

DOWNLOAD_AGAIN = "it may be cut off or damaged; try a fresh copy"
LIST_HEADER = 12
_MOST_CHUNKS = 64
"""The most chunks that are read from a list of named parts. Neither format has over a dozen."""


class Chunk(NamedTuple):
    """A chunk locates its content, which is read only on demand. A `LIST` is named by its type."""

    name: bytes
    start: int
    size: int
    source: Callable[[int, int], bytes]
    """Reads a number of bytes from an offset."""
    is_cut_off: bool = False

    def read(self) -> bytes:
        return self.source(self.start, self.size)

    def in_memory(self) -> "Chunk":
        """Reads the whole content at once, so that walking it costs no more reads of the file."""
        data = self.read()
        return self._replace(start=0, source=lambda start, size: data[start : start + size])

    def children(self, most: int = _MOST_CHUNKS) -> Iterator["Chunk"]:
        """Yields the first chunks of a list. One that is cut off is skipped, unless a `LIST`."""
        at, end = self.start, self.start + self.size
        for _ in range(most):
            if at + 8 > end:
                return
            header = self.source(at, min(LIST_HEADER, end - at))
            size = int.from_bytes(header[4:8], "little")
            stop = at + 8 + size
            if header[:4] == b"LIST" and min(stop, end) >= (start := at + LIST_HEADER):
                yield Chunk(header[8:], start, min(stop, end) - start, self.source, stop > end)
            elif stop <= end:
                yield Chunk(header[:4], at + 8, size, self.source)
            # RIFF pads a chunk to an even size, but most SF3 files do not.
            at = stop + (size % 2 and stop < end and self.source(stop, 1) == b"\0")

    def parts(self) -> dict[bytes, "Chunk"]:
        """Maps the name of each chunk in a list to that chunk."""
        return {each.name: each for each in self.children()}


def outermost(file: BankFile) -> Chunk:
    """Gives the list that is a whole RIFF file. The size in its header, often wrong, is ignored."""
    return Chunk(b"RIFF", LIST_HEADER, file.size - LIST_HEADER, file.read)


def require(file: BankFile, parts: dict[bytes, Chunk], *names: bytes) -> list[Chunk]:
    """Gives the chunks of these names, or fails if one is absent or cut off."""
    for name in names:
        if name not in parts or parts[name].is_cut_off:
            raise file.unreadable(f"it has no whole `{name.decode()}` chunk", DOWNLOAD_AGAIN)
    return [parts[name] for name in names]


def text_of(raw: bytes) -> str:
    """Decodes a name that ends at its first zero byte, as UTF-8 or else as Windows-1252."""
    raw = raw.partition(b"\0")[0]
    try:
        return raw.decode().strip()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace").strip()
