"""Puts outputs in place: all of them, whole, or none."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from itmoc.files.inputs import reason, stamp
from itmoc.support.diagnostics import failure
from itmoc.support.wording import quote


def protect(inputs: Iterable[str], outputs: Iterable[str]) -> None:
    """Fails if an output is an input, under whatever name."""
    read = {found[:2] for path in inputs if (found := stamp(path))}
    for path in outputs:
        if (found := stamp(path)) and found[:2] in read and os.path.isfile(path):
            message = f"{quote(path, 200)} is an input of this run"
            raise failure("overwrites-input", message, "choose another output")


@contextmanager
def writing(path: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        name = "to standard output" if path == "-" else quote(path, 200)
        raise failure("unwritable-output", f"cannot write {name}: {reason(error)}") from None


def make_folder(path: str) -> None:
    with writing(path):
        os.makedirs(path, exist_ok=True)


class Staging:
    """A context in which files are written beside their places, and moved there if it ends well."""

    def __init__(self) -> None:
        self._moves: list[tuple[str, str]] = []

    def __enter__(self) -> "Staging":
        return self

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        try:
            while self._moves and not error:
                with writing(self._moves[-1][1]):
                    os.replace(*self._moves[-1])
                self._moves.pop()
        finally:
            for temporary, _ in self._moves:
                with suppress(OSError):
                    os.remove(temporary)

    @contextmanager
    def open(self, path: str) -> Iterator[BinaryIO]:
        """A file that can seek, even when `path` is `-`, a pipe or a device."""
        with writing(path):
            mode = os.stat(path).st_mode if path != "-" and os.path.exists(path) else None
            if (
                path == "-"
                or path in ("/dev/stdout", "/dev/stderr")
                or (mode and not stat.S_ISREG(mode))
            ):
                with _spooled(path) as file:
                    yield file
                return
            if not os.path.basename(path):
                raise IsADirectoryError(0, "it names a folder")
            if mode and not os.access(path, os.W_OK):
                raise PermissionError(0, "it is read-only")
            target = os.path.realpath(path)
            temporary = os.path.join(os.path.dirname(target), f".itmoc-{os.urandom(6).hex()}.part")
            self._moves.append((temporary, target))
            with open(temporary, "xb") as file:
                if mode:
                    with suppress(OSError):  # Not every file system has modes.
                        os.chmod(temporary, stat.S_IMODE(mode))
                yield file


@contextmanager
def _spooled(path: str) -> Iterator[BinaryIO]:
    import shutil
    import tempfile

    sys.stdout.flush()
    standard = path == "-"
    with (
        open(1 if standard else path, "wb", closefd=not standard) as sink,
        tempfile.TemporaryFile() as spool,
    ):
        yield spool
        spool.seek(0)
        shutil.copyfileobj(spool, sink)
