"""The options and services that every front end is given with its input."""

from fractions import Fraction
from typing import NamedTuple, Protocol

from itmoc.compiler.encoding import decode_text
from itmoc.ir.bank import Bank
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.sample import Frames, Sample
from itmoc.ir.units import DEFAULT_RATE
from itmoc.support.diagnostics import Diagnostic, Report
from itmoc.support.limits import Limits, enforce
from itmoc.support.text import Document


class Input(NamedTuple):
    """A score, read but not yet decoded."""

    name: str
    content: bytes | str
    folder: str | None = None
    path: str | None = None
    """The absolute path with links resolved, which identifies the file however it was reached."""


class FoundSample(NamedTuple):
    sample: Sample
    warnings: tuple[Diagnostic, ...]


class FoundText(NamedTuple):
    source: Input
    warnings: tuple[Diagnostic, ...]


class FoundBank(NamedTuple):
    path: str
    size: int
    warnings: tuple[Diagnostic, ...]


class FoundChannels(NamedTuple):
    """An audio file for a bank: a sample for each channel, with its loop and its root key."""

    samples: tuple[Sample, ...]
    loop: tuple[int, int] | None
    """The first and last frames of the loop."""
    root: int | None
    warnings: tuple[Diagnostic, ...]


class Files(Protocol):
    """The compiler's only access to files, so that a job can be run where the files are not.

    `read` takes a path that the user gave. Each `find_` method takes a path as it is `written` in
    a score or a bank, and the `folder` of that file.
    """

    def read(self, path: str) -> Input: ...
    def find_sample(self, written: str, folder: str | None) -> FoundSample: ...
    def find_text(self, written: str, folder: str | None) -> FoundText: ...
    def find_bank(self, written: str, folder: str | None) -> FoundBank: ...
    def find_channels(self, written: str, folder: str | None) -> FoundChannels: ...

    def read_stretch(self, path: str, start: int, size: int) -> bytes:
        """Reads exactly `size` bytes of a bank, from the offset `start`."""
        ...

    def decode_stretch(self, path: str, start: int, size: int) -> Frames:
        """Decodes the Ogg or WAV audio in `size` bytes of a bank, from the offset `start`."""
        ...


class Session(NamedTuple):
    report: Report
    files: Files
    catalogue: Catalogue
    limits: Limits = Limits()
    rate: int = DEFAULT_RATE
    encoding: str | None = None
    bpm: Fraction | None = None
    """The tempo that replaces the score's own, if any."""
    tuning: float | None = None
    patches: str | None = None
    soundfont: str | None = None
    effects: bool = False
    """Whether a MIDI file's reverb and chorus are played."""
    banks: dict[str, Bank] | None = None
    """The open banks by path, kept so that instruments share their samples."""
    pattern: str = "main"
    """The pattern that is played as the piece."""
    loop: bool = False

    def document(self, source: Input) -> Document:
        text = source.content
        with Report(source.name) as report:  # Names this file, which may not be the main score.
            if isinstance(text, bytes):
                text = decode_text(text, report, self.encoding)[0]
            enforce(self.limits, "text_bytes", len(text), "the text has {} characters")
        self.report.extend(report.diagnostics)
        return Document(text.removeprefix("\ufeff"), source.name, source.folder, source.path)
