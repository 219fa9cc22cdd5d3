"""Lets a binary file object stand wherever the library reads or writes a path."""

import io
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, Protocol, TypeGuard, cast

from itmoc.files.outputs import Staging, protect
from itmoc.options import Path

_LARGEST_IN_MEMORY = 1 << 26


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


def is_readable(value: object) -> TypeGuard[Readable]:
    """Whether a value has `read`. From Python 3.12, `isinstance` would miss a wrapper's."""
    return hasattr(value, "read")


def name_of(file: Path | Readable | Writable) -> str:
    """Returns a path, or a file object's name, which may be empty. It refuses any other value."""
    if isinstance(file, str | os.PathLike):
        return os.fspath(file)
    if not (hasattr(file, "read") or hasattr(file, "write")):
        raise TypeError(f"expected a path or a binary file object, not {type(file).__name__}")
    if isinstance(getattr(file, "file", file), io.TextIOBase):  # `tempfile` wraps its files.
        raise TypeError('this file is open as text; open it with "rb" or "wb", or use io.BytesIO')
    name = getattr(file, "name", "")
    return name if isinstance(name, str) else ""


def folder_of(file: Path | Readable | Writable) -> str | None:
    """Returns the folder that paths inside a file start from, or None if it is not on disk."""
    name = name_of(file)
    on_disk = isinstance(file, str | os.PathLike) or os.path.isfile(name)
    return os.path.dirname(os.path.abspath(name)) if on_disk else None


@contextmanager
def opened_for_writing(output: Path | Writable, inputs: Iterable[str]) -> Iterator[BinaryIO]:
    """Opens a file that can seek. `output` gets its bytes only if all of them are written."""
    if isinstance(output, str | os.PathLike):
        protect(inputs, [os.fspath(output)])
        with Staging() as staging, staging.open(os.fspath(output)) as file:
            yield file
    else:
        with SpooledTemporaryFile(_LARGEST_IN_MEMORY) as spool:
            yield cast(BinaryIO, spool)
            spool.seek(0)
            shutil.copyfileobj(spool, output)
