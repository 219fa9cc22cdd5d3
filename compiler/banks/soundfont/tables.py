"""Finds the chunks of a SoundFont file, and reads its nine tables. No sample is read.

The file is RIFF, with three lists: `INFO`, `sdta` with the samples, and `pdta` with the tables. A
preset or an instrument points to its first bag, a bag to its first generator and modulator, and
each table ends with one more record, so that the next record always says where a run stops.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.banks.file import BankFile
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
"""The most chunks that are read from one list. The format has at most a dozen."""
_DOWNLOAD_AGAIN = "it may be cut off or damaged; try a fresh copy"


class Extent(NamedTuple):
    start: int
    size: int


class LevelTables(NamedTuple):
    """The four tables of the presets, or of the instruments."""

    headers: Table
    bags: Table
    modulators: Table
    generators: Table


class Tables(NamedTuple):
    presets: LevelTables
    instruments: LevelTables
    samples: Table
    data: Extent
    low_bytes: Extent | None
    """The low 8 bits of each frame, in a bank of 24 bits."""


def read_tables(file: BankFile) -> Tables:
    head = file.read(0, min(file.size, 12))
    if head[:4] != b"RIFF" or head[8:] != b"sfbk":
        raise file.unreadable("it is not an SF2 or SF3 file", _hint_for(head))
    chunks: dict[bytes, Extent] = {}
    for name, outer in _chunks(file, Extent(12, file.size - 12)):
        if name == b"LIST" and outer.size >= 4 and file.read(outer.start, 4) != b"INFO":
            chunks.update(_chunks(file, Extent(outer.start + 4, outer.size - 4)))

    for name in (b"smpl", *_RECORDS):
        if name not in chunks:
            raise file.unreadable(f"it has no whole `{name.decode()}` chunk", _DOWNLOAD_AGAIN)
    size = sum(chunks[name].size for name in _RECORDS)
    enforce(file.session.limits, "text_bytes", size, "the bank's tables have {} bytes")
    tables = [_table(file, name, chunks[name]) for name in _RECORDS]
    presets, instruments = LevelTables(*tables[:4]), LevelTables(*tables[4:8])
    for what, level in (("presets", presets), ("instruments", instruments)):
        if not _is_in_order(level):
            reason = f"an index of its {what} is out of order or out of range"
            raise file.unreadable(reason, _DOWNLOAD_AGAIN)
    data, low = chunks[b"smpl"], chunks.get(b"sm24")
    low = low if low and low.size >= data.size // 2 else None
    return Tables(presets, instruments, tables[8][:-1], data, low)


def _hint_for(head: bytes) -> str | None:
    if head.startswith((b"PK\3\4", b"7z", b"Rar!", b"\x1f\x8b")) or b"sfArk" in head:
        return "it is an archive; unpack it first"
    return "a recording goes in a `sampler` instrument" if head[8:] == b"WAVE" else None


def _chunks(file: BankFile, within: Extent) -> Iterator[tuple[bytes, Extent]]:
    """Yields each RIFF chunk's name and extent. A truncated chunk is skipped, unless a `LIST`."""
    at, end = within.start, within.start + within.size
    for _ in range(_MOST_CHUNKS):
        if at + 8 > end:
            return
        header = file.read(at, 8)
        name, size = header[:4], int.from_bytes(header[4:], "little")
        if name == b"LIST" or at + 8 + size <= end:
            yield name, Extent(at + 8, min(size, end - at - 8))
        at += 8 + size
        # RIFF pads a chunk to an even size, but most SF3 files do not.
        at += size % 2 and at < end and file.read(at, 1) == b"\0"


def _table(file: BankFile, name: bytes, chunk: Extent) -> Table:
    record = _RECORDS[name]
    if chunk.size % record.itemsize or not (chunk.size or record is _MODULATOR):
        reason = f"its `{name.decode()}` table is not a whole number of records"
        raise file.unreadable(reason, _DOWNLOAD_AGAIN)
    return np.frombuffer(file.read(*chunk), record)


def _is_in_order(level: LevelTables) -> bool:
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
