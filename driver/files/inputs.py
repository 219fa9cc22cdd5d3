"""Reads the files of a run, and remembers which they were."""

import os
import stat
import sys
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple, TypeAlias

from itmoc.files.decoding import decode
from itmoc.ir.sample import Sample
from itmoc.support.diagnostics import CompileError, Diagnostic, failure
from itmoc.support.limits import Limits, enforce
from itmoc.support.spelling import closest
from itmoc.support.wording import quote

Stamp: TypeAlias = tuple[int, int, int, int] | None
"""Differs whenever a file has been saved, replaced or removed."""
Found: TypeAlias = tuple[Sample, tuple[Diagnostic, ...]]


class Input(NamedTuple):
    """A score, read but not yet decoded."""

    name: str
    content: bytes | str
    folder: str | None = None


def stamp(path: str) -> Stamp:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def reason(error: OSError) -> str:
    text = error.strerror or str(error)
    return text[:1].lower() + text[1:]


class Disk:
    """The file system, as one run sees it. A sample is loaded again only once it changes."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.seen: dict[str, Stamp] = {}
        """Every path that was read or looked for, as it was then."""
        self._samples: dict[str, tuple[Stamp, Sample, bool]] = {}

    def read(self, path: str) -> Input:
        """A score from a file, or from standard input for `-`."""
        try:
            if path == "-":
                self.seen["/dev/stdin"] = stamp("/dev/stdin")  # It may be a file, and an output.
                return Input("<stdin>", self._whole(sys.stdin.buffer, "text_bytes"))
            self.seen[path] = stamp(path)
            with open(path, "rb") as file:
                folder = os.path.dirname(os.path.abspath(path))
                return Input(path, self._whole(file, "text_bytes"), folder)
        except OSError as error:
            message = f"cannot read {quote(path, 200)}: {reason(error)}"
            raise failure("unreadable-input", message, _similar(path)) from None

    def _whole(self, file: BinaryIO, limit: str) -> bytes:
        pieces, size = [], 0
        enforce(self.limits, limit, os.fstat(file.fileno()).st_size, "the file has {} bytes")
        while piece := file.read(1 << 20):
            pieces.append(piece)
            size += len(piece)
            enforce(self.limits, limit, size, "the file has at least {} bytes")
        return b"".join(pieces)

    def read_audio(self, path: str) -> bytes:
        self.seen[path] = stamp(path)
        try:
            mode = os.stat(path).st_mode
            if not stat.S_ISREG(mode):
                kind = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
                raise failure("unreadable-sample", f"it is {kind}, not a file")
            with open(path, "rb") as file:
                return self._whole(file, "sample_bytes")
        except OSError as error:
            raise failure("unreadable-sample", reason(error)) from None

    def find_sample(self, written: str, folder: str | None) -> Found:
        path, warnings = self._locate(written, folder)
        now = self.seen[path] = stamp(path)
        if path not in self._samples or self._samples[path][0] != now:
            try:
                recording = decode(self.read_audio(path), self.limits)
            except CompileError as error:
                raise about_sample(written, error) from None
            sample = Sample(recording.mono(), recording.rate, path, written)
            self._samples[path] = now, sample, recording.cut_off
            held = sum(each.data.nbytes for _, each, _ in self._samples.values())
            enforce(self.limits, "sample_bytes", held, "the samples take {} bytes in all", times=4)
        _, sample, cut_off = self._samples[path]
        if cut_off:
            message = f"{quote(written, 200)} is cut off; its first {len(sample)} frames are used"
            warnings += (Diagnostic("warning", "cut-off-sample", message),)
        return sample, warnings

    def _locate(self, written: str, folder: str | None) -> tuple[str, tuple[Diagnostic, ...]]:
        if "\0" in written or len(written) > 4096:
            raise failure("missing-sample", f"{quote(written)} cannot be the path of a file")
        relative = os.path.expanduser(on_disk(written).replace("\\", "/"))
        bases = [folder, os.path.dirname(folder)] if folder else []
        places = list(
            dict.fromkeys(os.path.abspath(os.path.join(b, relative)) for b in [*bases, ""])
        )
        for place in places:
            self.seen[place] = stamp(place)
            if self.seen[place]:
                return place, ()
        for place in places:
            fits = list(_alike(place))
            same = [fit for fit in fits if _composed(fit) == _composed(place)]
            if same:
                return same[0], ()
            if len(fits) == 1:
                message = f"{quote(written, 200)} is in the wrong letter case"
                hint = f"the file is {quote(fits[0], 400)}"
                return fits[0], (Diagnostic("warning", "sample-case", message, hint),)
            if fits:
                message = f"{quote(written, 200)} fits several files that differ in letter case"
                raise failure("missing-sample", message, ", ".join(quote(fit, 400) for fit in fits))
        tried = ", ".join(quote(place, 400) for place in places)
        similar = next(filter(None, map(_similar, places)), None)
        raise failure(
            "missing-sample", f"cannot find {quote(written, 200)}; tried {tried}", similar
        )


def about_sample(name: str, error: CompileError) -> CompileError:
    return CompileError(
        d._replace(message=f"cannot play {quote(name, 200)}: {d.message}")
        for d in error.diagnostics
    )


def on_disk(text: str) -> str:
    """File names are UTF-8 in practice, even where the locale says otherwise."""
    try:
        return os.fsdecode(text.encode("utf-8", "surrogateescape"))
    except UnicodeError:
        return text.encode("utf-8", "replace").decode()


def _composed(name: str) -> str:
    from unicodedata import normalize

    return normalize("NFC", os.fsencode(name).decode("utf-8", "replace"))


def _listing(folder: str) -> list[str]:
    try:
        return sorted(os.listdir(folder or "."))
    except (OSError, ValueError):
        return []


def _alike(path: str) -> Iterator[str]:
    """The paths that exist and differ from this one only in case or in how accents are made."""
    missing = []
    while not stamp(path) and os.path.basename(path):
        path, name = os.path.split(path)
        missing.append(_composed(name).casefold())
    fits = [path]
    for name in reversed(missing):
        fits = [
            os.path.join(fit, e)
            for fit in fits
            for e in _listing(fit)
            if _composed(e).casefold() == name
        ]
    return iter(fits)


def _similar(path: str) -> str | None:
    folder, name = os.path.split(path)
    meant = closest(name, _listing(folder), 0.8)
    return f"did you mean {quote(meant, 200)}?" if meant and meant != name else None
