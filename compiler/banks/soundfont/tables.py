"""Finds the chunks of a SoundFont file, and reads its nine tables. No sample is read.

The file is RIFF, with three lists: `INFO`, `sdta` with the samples, and `pdta` with the tables. A
preset or an instrument points to its first bag, a bag to its first generator and modulator, and
each table ends with one more record, so that the next record always says where a run stops.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.banks.riff import DOWNLOAD_AGAIN, Chunk, outermost, require, text_of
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
    data: Chunk
    low_bytes: Chunk | None
    """The low 8 bits of each frame, in a bank of 24 bits."""


def read_tables(file: BankFile) -> Tables:
    lists = [each for each in outermost(file).children() if each.name in (b"sdta", b"pdta")]
    chunks = {each.name: each for outer in lists for each in outer.children()}
    data, *records = require(file, chunks, b"smpl", *_RECORDS)
    size = sum(each.size for each in records)
    enforce(file.session.limits, "text_bytes", size, "the bank's tables have {} bytes")
    tables = [_table(file, each) for each in records]
    presets, instruments = LevelTables(*tables[:4]), LevelTables(*tables[4:8])
    for what, level in (("presets", presets), ("instruments", instruments)):
        if not _is_in_order(level):
            reason = f"an index of its {what} is out of order or out of range"
            raise file.unreadable(reason, DOWNLOAD_AGAIN)
    low = chunks.get(b"sm24")
    low = low if low and low.size >= data.size // 2 else None
    return Tables(presets, instruments, tables[8][:-1], data, low)


def _table(file: BankFile, chunk: Chunk) -> Table:
    record = _RECORDS[chunk.name]
    if chunk.size % record.itemsize or not (chunk.size or record is _MODULATOR):
        reason = f"its `{chunk.name.decode()}` table is not a whole number of records"
        raise file.unreadable(reason, DOWNLOAD_AGAIN)
    return np.frombuffer(chunk.read(), record)


def _is_in_order(level: LevelTables) -> bool:
    pointers = (
        (level.headers["bag"], len(level.bags) - 1),
        (level.bags["generator"], len(level.generators)),
        (level.bags["modulator"], len(level.modulators)),
    )
    return all(each[-1] <= most and (each[1:] >= each[:-1]).all() for each, most in pointers)


def name_in(record: np.void) -> str:
    return text_of(bytes(record["name"]))
