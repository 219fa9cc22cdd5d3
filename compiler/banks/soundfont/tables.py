"""Finds the chunks of a SoundFont file, and reads its nine tables. No sample is read.

The file is RIFF, with three lists: `INFO`, `sdta` with the samples, and `pdta` with the tables. A
preset or an instrument points to its first bag, a bag to its first generator and modulator, and
each table ends with one more record, so that the next record always says where a run stops.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.banks.origin import Origin
from itmoc.support.limits import enforce

Table: TypeAlias = NDArray[np.void]

_BAG = np.dtype([("generator", "<u2"), ("modulator", "<u2")])
_MODULATOR = np.dtype(
    [("source", "<u2"), ("target", "<u2"), ("amount", "<i2"), ("via", "<u2"), ("transform", "<u2")]
)
_GENERATOR = np.dtype([("number", "<u2"), ("amount", "<i2")])
_RECORDS = {
    b"phdr": np.dtype(
        [("name", "S20"), ("program", "<u2"), ("bank", "<u2"), ("bag", "<u2"), ("", "V12")]
    ),
    b"pbag": _BAG, b"pmod": _MODULATOR, b"pgen": _GENERATOR,
    b"inst": np.dtype([("name", "S20"), ("bag", "<u2")]),
    b"ibag": _BAG, b"imod": _MODULATOR, b"igen": _GENERATOR,
    b"shdr": np.dtype(
        [("name", "S20")]
        + [(name, "<u4") for name in ("start", "end", "loop_start", "loop_end", "rate")]
        + [("root", "u1"), ("correction", "i1"), ("link", "<u2"), ("kind", "<u2")]
    ),
}  # fmt: skip
_MOST_CHUNKS = 64
"""In one list. The format has at most a dozen."""
_DOWNLOAD_AGAIN = "it may be cut off or damaged; try a fresh copy"


class Chunk(NamedTuple):
    start: int
    size: int


class Level(NamedTuple):
    """The presets, or the instruments."""

    headers: Table
    bags: Table
    modulators: Table
    generators: Table


class Tables(NamedTuple):
    presets: Level
    instruments: Level
    samples: Table
    data: Chunk
    low_bytes: Chunk | None
    """The last 8 bits of each frame, if it has 24."""


def read_tables(origin: Origin) -> Tables:
    head = origin.read(0, min(origin.size, 12))
    if head[:4] != b"RIFF" or head[8:] != b"sfbk":
        raise origin.unreadable("it is not an SF2 or SF3 file", _what_it_is(head))
    chunks: dict[bytes, Chunk] = {}
    for name, outer in _chunks(origin, Chunk(12, origin.size - 12)):
        if name == b"LIST" and outer.size >= 4 and origin.read(outer.start, 4) != b"INFO":
            chunks.update(_chunks(origin, Chunk(outer.start + 4, outer.size - 4)))

    for name in (b"smpl", *_RECORDS):
        if name not in chunks:
            raise origin.unreadable(f"it has no whole `{name.decode()}` chunk", _DOWNLOAD_AGAIN)
    size = sum(chunks[name].size for name in _RECORDS)
    enforce(origin.session.limits, "text_bytes", size, "the bank's tables have {} bytes")
    tables = [_table(origin, name, chunks[name]) for name in _RECORDS]
    presets, instruments = Level(*tables[:4]), Level(*tables[4:8])
    for what, level in (("presets", presets), ("instruments", instruments)):
        if not _is_in_order(level):
            reason = f"an index of its {what} is out of order or out of range"
            raise origin.unreadable(reason, _DOWNLOAD_AGAIN)
    data, low = chunks[b"smpl"], chunks.get(b"sm24")
    low = low if low and low.size >= data.size // 2 else None
    return Tables(presets, instruments, tables[8][:-1], data, low)


def _what_it_is(head: bytes) -> str | None:
    if head.startswith((b"PK\3\4", b"7z", b"Rar!", b"\x1f\x8b")) or b"sfArk" in head:
        return "it is an archive; unpack it first"
    return "a recording goes in a `sampler` instrument" if head[8:] == b"WAVE" else None


def _chunks(origin: Origin, within: Chunk) -> Iterator[tuple[bytes, Chunk]]:
    """A list that is cut off is read as far as it goes, and any other such chunk is left out."""
    at, end = within.start, within.start + within.size
    for _ in range(_MOST_CHUNKS):
        if at + 8 > end:
            return
        header = origin.read(at, 8)
        name, size = header[:4], int.from_bytes(header[4:], "little")
        if name == b"LIST" or at + 8 + size <= end:
            yield name, Chunk(at + 8, min(size, end - at - 8))
        at += 8 + size
        # RIFF pads a chunk to an even size, but most SF3 files do not.
        at += size % 2 and at < end and origin.read(at, 1) == b"\0"


def _table(origin: Origin, name: bytes, chunk: Chunk) -> Table:
    record = _RECORDS[name]
    if chunk.size % record.itemsize or not (chunk.size or record is _MODULATOR):
        reason = f"its `{name.decode()}` table is not a whole number of records"
        raise origin.unreadable(reason, _DOWNLOAD_AGAIN)
    return np.frombuffer(origin.read(*chunk), record)


def _is_in_order(level: Level) -> bool:
    pointers = (
        (level.headers["bag"], len(level.bags) - 1),
        (level.bags["generator"], len(level.generators)),
        (level.bags["modulator"], len(level.modulators)),
    )
    return all(each[-1] <= most and (each[1:] >= each[:-1]).all() for each, most in pointers)


def name_in(record: np.void) -> str:
    raw = bytes(record["name"]).partition(b"\0")[0]
    try:
        return raw.decode().strip()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace").strip()
