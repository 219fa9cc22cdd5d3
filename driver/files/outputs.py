"""Writes output files atomically: either all of them are replaced, or none is."""

import errno
import fnmatch
import ntpath
import os
import re
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import BinaryIO, NamedTuple

from itmoc.files.paths import identities, is_windows_device, names_in, reason, similar
from itmoc.support.diagnostics import failure
from itmoc.support.stopping import on_stop, signals_deferred
from itmoc.support.wording import quote

_STILL_OLD = "close any program that has it open; every output is as it was"


def protect(inputs: Iterable[str], outputs: Iterable[str]) -> None:
    """Fails if any output is the same file as an input, even through a link or another spelling."""
    existing = list(filter(os.path.isfile, outputs))
    read = set().union(*map(identities, inputs)) if existing else set()
    for path in existing:
        if not read.isdisjoint(identities(path)):
            message = f"{quote(path, 200)} is an input of this run"
            raise failure("overwrites-input", message, "choose another output")


@contextmanager
def writing(path: str, hint: str | None = None) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        name = "to standard output" if path == "-" else quote(path, 200)
        raise failure("unwritable-output", f"cannot write {name}: {reason(error)}", hint) from None


def check_output(path: str) -> None:
    """Fails if an output's name is not valid, or if its folder is missing."""
    check_name(path)
    folder = os.path.dirname(path)
    if folder and not os.path.exists(folder) and not os.path.exists(path):
        message = f"cannot write {quote(path, 200)}: there is no folder {quote(folder, 200)}"
        raise failure("unwritable-output", message, similar(folder) or "make the folder first")


def check_name(path: str) -> None:
    """Fails on Windows if the path has a forbidden name. `NUL` alone, the null device, is fine."""
    if sys.platform != "win32" or path.upper() == "NUL":
        return
    for name in re.split(r"[/\\]", ntpath.splitdrive(path)[1]):
        if sign := re.search(r'[<>:"|?*\0-\x1f]', name):
            cause = f"Windows allows no {quote(sign[0])} in a name"
        elif is_windows_device(name):
            cause = f"Windows keeps the name {quote(name)} for a device"
        else:
            continue
        hint = (
            'a `\\` just before the closing `"` makes it part of the name' if '"' in name else None
        )
        raise failure("unwritable-output", f"cannot write {quote(path, 200)}: {cause}", hint)


def make_folder(path: str) -> None:
    check_name(path)
    with writing(path):
        os.makedirs(path, exist_ok=True)


class _Move(NamedTuple):
    temporary: str
    target: str


class Staging:
    """A context that writes outputs to temporary files, and renames them on success.

    If another program holds an output, `keep_waiting(path)` says whether to try the rename again.
    """

    def __init__(self, keep_waiting: Callable[[str], bool] = lambda path: False) -> None:
        self._keep_waiting = keep_waiting
        self._moves: list[_Move] = []
        self._temporaries: list[str] = []
        self._clean_up = ExitStack()

    def __enter__(self) -> "Staging":
        remove = partial(_remove, self._temporaries)
        self._clean_up.enter_context(on_stop(remove))
        self._clean_up.callback(remove)
        return self

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        with signals_deferred() as signals, self._clean_up:
            if not error:
                self._commit(lambda path: not signals and self._keep_waiting(path))

    def _commit(self, try_again: Callable[[str], bool]) -> None:
        """Renames every file into place. If a rename fails, the earlier ones are undone."""
        with ExitStack() as undo:
            for move in self._moves:
                with writing(move.target, _STILL_OLD):
                    old = None if move is self._moves[-1] else self._back_up(move.target)
                    _replace(move, try_again)
                undo.callback(_restore, old, move.target)
            undo.pop_all()

    def _back_up(self, target: str) -> str | None:
        """Makes a hard link to a file, or a copy on a drive that has no links, and returns it."""
        if not os.path.exists(target):
            return None
        backup = self._temporary_beside(target)
        if sys.platform != "win32":  # Windows cannot remove a link to a file that is open.
            with suppress(OSError):
                os.link(target, backup)
        if not os.path.exists(backup):
            import shutil

            shutil.copy2(target, backup)
        return backup

    def _temporary_beside(self, target: str) -> str:
        name = f".itmoc-{os.getpid()}-{os.urandom(4).hex()}.part"
        self._temporaries.append(os.path.join(os.path.dirname(target), name))
        return self._temporaries[-1]

    @contextmanager
    def open(self, path: str) -> Iterator[BinaryIO]:
        """Opens an output as a file that can seek, even if `path` is `-`, a pipe or a device."""
        check_output(path)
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
            temporary = self._temporary_beside(target)
            self._moves.append(_Move(temporary, target))
            # Windows cannot remove a file that is open.
            with open(temporary, "xb") as file, on_stop(file.raw.close):
                if mode:
                    with suppress(OSError):  # Not every file system has modes.
                        os.chmod(temporary, stat.S_IMODE(mode))
                yield file


def remove_temporaries_of(pid: int, output: str) -> None:
    """Removes the temporary files that the killed process `pid` left in an output's folder."""
    folder = os.path.dirname(os.path.realpath(output))
    names = fnmatch.filter(names_in(folder), f".itmoc-{pid}-*.part")
    _remove(os.path.join(folder, name) for name in names)


def _remove(paths: Iterable[str]) -> None:
    for path in paths:
        with suppress(OSError):
            os.remove(path)


def _replace(move: _Move, try_again: Callable[[str], bool]) -> None:
    while True:
        try:
            return os.replace(move.temporary, move.target)
        except PermissionError:
            if not try_again(move.target):
                raise


def _restore(old: str | None, target: str) -> None:
    with suppress(OSError):
        if old:
            os.replace(old, target)
        else:
            os.remove(target)


@contextmanager
def closed_pipes() -> Iterator[None]:
    """Raises `BrokenPipeError` for a closed pipe, which Windows reports as an invalid argument."""
    try:
        yield
    except OSError as error:
        if error.errno == errno.EINVAL and error.filename is None:
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
        raise


@contextmanager
def _spooled(path: str) -> Iterator[BinaryIO]:
    import shutil
    import tempfile

    standard = path == "-"
    with (
        closed_pipes(),
        open(1 if standard else path, "wb", closefd=not standard) as sink,
        tempfile.TemporaryFile() as spool,
    ):
        sys.stdout.flush()
        yield spool
        spool.seek(0)
        shutil.copyfileobj(spool, sink)
