"""Reads the files of a run, and remembers which they were."""

import os
import stat
import sys
from collections.abc import Sequence
from typing import BinaryIO

from itmoc.compiler.session import FoundSample, FoundText, Input
from itmoc.files.decoding import decode
from itmoc.files.paths import Located, Stamp, locate_loosely, places_for, reason, similar, stamp
from itmoc.ir.sample import Sample
from itmoc.support.diagnostics import CompileError, Diagnostic, failure
from itmoc.support.limits import Limits, enforce
from itmoc.support.wording import quote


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
                return Input(path, self._whole(file, "text_bytes"), folder, os.path.realpath(path))
        except OSError as error:
            message = f"cannot read {quote(path, 200)}: {reason(error)}"
            raise failure("unreadable-input", message, similar(path)) from None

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

    def find_sample(self, written: str, folder: str | None) -> FoundSample:
        folders = [folder, os.path.dirname(folder), ""] if folder else [""]
        path, warnings = self._locate(written, folders, "missing-sample")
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
        return FoundSample(sample, warnings)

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


def about_sample(name: str, error: CompileError) -> CompileError:
    return CompileError(
        d._replace(message=f"cannot play {quote(name, 200)}: {d.message}")
        for d in error.diagnostics
    )
