"""Reads the fields, tables and lists in a DLS file's chunks, and reports those that are damaged."""

import struct
from typing import TypeAlias

from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.banks.riff import DOWNLOAD_AGAIN, Chunk, require, text_of
from itmoc.support.diagnostics import CompileError
from itmoc.support.limits import enforce

Parts: TypeAlias = dict[bytes, Chunk]
_LONGEST_NAME = 256


def fields(file: BankFile, parts: Parts, name: bytes, layout: str, at: int = 0) -> tuple[int, ...]:
    """Unpacks the numbers that start `at` bytes into the chunk of this name."""
    (chunk,), size = require(file, parts, name), struct.calcsize(layout)
    if at + size > chunk.size:
        raise _too_short(file, chunk)
    return struct.unpack(layout, chunk.source(chunk.start + at, size))


def records(file: BankFile, chunk: Chunk, layout: str) -> list[tuple[int, ...]]:
    """Unpacks a table, whose header starts with its own size and the number of records."""
    header, count = fields(file, {chunk.name: chunk}, chunk.name, "<2I")
    size = count * struct.calcsize(layout)
    if header + size > chunk.size:
        raise _too_short(file, chunk)
    enforce(file.session.limits, "regions", count, "a table of the bank has {} rows")
    return list(struct.iter_unpack(layout, chunk.source(chunk.start + header, size)))


def items(file: BankFile, listed: Chunk, what: str, *names: bytes) -> list[Parts]:
    """Gives the parts of each item of a list that has one of the names. `what` words the limit."""
    limits = file.session.limits
    children = list(listed.children(limits.regions + 1))
    enforce(limits, "regions", len(children), what.format("at least {}"))
    if any(each.is_cut_off for each in children):
        raise _too_short(file, listed)
    return [each.parts() for each in children if each.name in names]


def name_in(parts: Parts) -> str:
    name = parts[b"INFO"].parts().get(b"INAM") if b"INFO" in parts else None
    return text_of(name.source(name.start, min(name.size, _LONGEST_NAME))) if name else ""


def _too_short(file: BankFile, chunk: Chunk) -> CompileError:
    reason = f"a `{chunk.name.decode().strip()}` chunk is too short for what it holds"
    return file.unreadable(reason, DOWNLOAD_AGAIN)
