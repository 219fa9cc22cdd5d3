"""Reads the files of a run, and remembers which they were."""

import os
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

from itmoc.compiler.session import FoundBank, FoundChannels, FoundSample, FoundText, Input
from itmoc.files.decoding import decode, loop_and_root
from itmoc.files.paths import Located, Stamp, locate_loosely, places_for, reason, similar, stamp
from itmoc.ir.sample import FilePart, Frames, Sample
from itmoc.support.diagnostics import CompileError, Diagnostic, failure
from itmoc.support.limits import Limits, enforce
from itmoc.support.wording import quote


class Disk:
    """The file system, as one run sees it. A sample is loaded again only once it changes."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.seen: dict[str, Stamp] = {}
        """Every path that was read or looked for, with its identity, size and mtime at the time."""
        self._samples: dict[tuple[str, bool], tuple[Stamp, FoundChannels]] = {}

    def read(self, path: str) -> Input:
        """Reads a score from a file, or from standard input if the path is `-`."""
        try:
            if path == "-":
                self.seen["/dev/stdin"] = stamp("/dev/stdin")  # An output may be the same file.
                return Input("<stdin>", self._read_all(sys.stdin.buffer, "text_bytes"))
            self.seen[path] = stamp(path)
            with open(path, "rb") as file:
                folder = os.path.dirname(os.path.abspath(path))
                return Input(
                    path, self._read_all(file, "text_bytes"), folder, os.path.realpath(path)
                )
        except OSError as error:
            message = f"cannot read {quote(path, 200)}: {reason(error)}"
            raise failure("unreadable-input", message, similar(path)) from None

    def remember(self, path: str) -> None:
        """Counts a file among the inputs, which no output may replace."""
        self.seen.setdefault(path, stamp(path))

    def _read_all(self, file: BinaryIO, limit: str) -> bytes:
        enforce(self.limits, limit, os.fstat(file.fileno()).st_size, "the file has {} bytes")
        return self.drain(file.read, limit)

    def drain(self, read: Callable[[int], bytes], limit: str) -> bytes:
        """Calls `read` until its file ends, and fails as soon as the bytes pass the named limit."""
        chunks, size = [], 0
        while chunk := read(1 << 20):
            chunks.append(chunk)
            size += len(chunk)
            enforce(self.limits, limit, size, "the file has at least {} bytes")
        return b"".join(chunks)

    def read_audio(self, path: str) -> bytes:
        with self._opened(path, "unreadable-sample") as file:
            return self._read_all(file, "sample_bytes")

    @contextmanager
    def _opened(self, path: str, code: str) -> Iterator[BinaryIO]:
        self.remember(path)
        try:
            mode = os.stat(path).st_mode
            if not stat.S_ISREG(mode):
                kind = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
                raise failure(code, f"it is {kind}, not a file")
            with open(path, "rb") as file:
                yield file
        except OSError as error:
            raise failure(code, reason(error)) from None

    def find_sample(self, written: str, folder: str | None) -> FoundSample:
        path, warnings = self._locate(written, _search_folders(folder), "missing-sample")
        found = self._loaded(path, written, stereo=False)
        return FoundSample(found.samples[0], warnings + found.warnings)

    def find_channels(self, written: str, folder: str | None) -> FoundChannels:
        """Loads a bank's sample by channel. Wrong letter case is common, so draws no warning."""
        path, _ = self._locate(written, [folder or ""], "missing-sample")
        return self._loaded(path, written, stereo=True)

    def _loaded(self, path: str, written: str, *, stereo: bool) -> FoundChannels:
        now = self.seen[path] = stamp(path)
        kept = self._samples.get((path, stereo))
        if kept and kept[0] == now:
            return kept[1]
        with about_file(written):
            data = self.read_audio(path)
            recording = decode(data, self.limits)
        frames, rate = recording.frames, recording.rate
        if stereo and frames.shape[1] == 2:
            sides = enumerate(frames.T.copy())
            samples = [
                Sample(side, rate, path, written, FilePart("channel", n)) for n, side in sides
            ]
        else:
            samples = [Sample(recording.mono(), rate, path, written)]
        message = f"{quote(written, 200)} is cut off; its first {len(frames)} frames are used"
        warnings = (Diagnostic("warning", "cut-off-sample", message),) if recording.cut_off else ()
        found = FoundChannels(tuple(samples), *loop_and_root(data), warnings)
        self._samples[path, stereo] = now, found
        held = sum(one.data.nbytes for _, each in self._samples.values() for one in each.samples)
        enforce(self.limits, "sample_bytes", held, "the samples take {} bytes in all", times=4)
        return found

    def find_bank(self, written: str, folder: str | None) -> FoundBank:
        path, warnings = self._locate(written, _search_folders(folder), "missing-bank")
        self.seen[path] = stamp(path)
        with about_file(written), self._opened(path, "unreadable-bank") as file:
            size = os.fstat(file.fileno()).st_size
        enforce(self.limits, "bank_bytes", size, "the bank has {} bytes")
        return FoundBank(path, size, warnings)

    def read_stretch(self, path: str, start: int, size: int) -> bytes:
        with about_file(path), self._opened(path, "unreadable-bank") as file:
            file.seek(start)
            if len(data := file.read(size)) < size:
                raise failure("unreadable-bank", "it has changed while it was being read")
        return data

    def decode_stretch(self, path: str, start: int, size: int) -> Frames:
        enforce(self.limits, "sample_bytes", size, "a sample has {} bytes")
        return decode(self.read_stretch(path, start, size), self.limits).mono()

    def find_text(self, written: str, folder: str | None) -> FoundText:
        path, warnings = self._locate(written, [folder or ""], "missing-include")
        if not os.path.isfile(path):  # A pipe would never end.
            raise failure("missing-include", f"{quote(written, 200)} is not a file")
        return FoundText(self.read(path), warnings)

    def _locate(self, written: str, folders: Sequence[str], code: str) -> Located:
        if "\0" in written or len(written) > 4096:
            raise failure(code, f"{quote(written)} cannot be the path of a file")
        places = places_for(written, folders)
        for place in places:
            self.seen[place] = stamp(place)
            if self.seen[place]:
                return Located(place)
        return locate_loosely(written, places, code)


def _search_folders(folder: str | None) -> list[str]:
    """Lists the folders to search for the samples and banks of a score in `folder`."""
    return [folder, os.path.dirname(folder), ""] if folder else [""]


@contextmanager
def about_file(name: str) -> Iterator[None]:
    """Puts the name of a sample or a bank into any error that is raised while reading it."""
    try:
        yield
    except CompileError as error:
        raise CompileError(
            d._replace(message=f"cannot play {quote(name, 200)}: {d.message}")
            for d in error.diagnostics
        ) from None
