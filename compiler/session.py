"""What every front end is given, besides its input."""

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
    """Absolute, and with links followed, so that it is the same however the file was reached."""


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
    """An audio file as a bank plays it: mono or stereo, and with what it says about itself."""

    samples: tuple[Sample, ...]
    loop: tuple[int, int] | None
    """Its first and last frames."""
    root: int | None
    warnings: tuple[Diagnostic, ...]


class Files(Protocol):
    """The compiler's only way to a file, so that a job can be run where the files are not."""

    def read(self, path: str) -> Input:
        """A file that the user named."""

    def find_sample(self, written: str, folder: str | None) -> FoundSample:
        """A sample that a score in `folder` names."""

    def find_text(self, written: str, folder: str | None) -> FoundText:
        """A file that a score in `folder` includes."""

    def find_bank(self, written: str, folder: str | None) -> FoundBank:
        """A bank that a score in `folder` names. None of it is read."""

    def read_stretch(self, path: str, start: int, size: int) -> bytes:
        """Exactly those bytes of a bank."""

    def decode_stretch(self, path: str, start: int, size: int) -> Frames:
        """The sound that is compressed in those bytes."""

    def find_channels(self, written: str, folder: str | None) -> FoundChannels:
        """A sample that a bank in `folder` names."""


class Session(NamedTuple):
    report: Report
    files: Files
    catalogue: Catalogue
    limits: Limits = Limits()
    rate: int = DEFAULT_RATE
    encoding: str | None = None
    bpm: Fraction | None = None
    """In place of the score's own."""
    tuning: float | None = None
    patches: str | None = None
    soundfont: str | None = None
    banks: dict[str, Bank] | None = None
    """Those that are open, by their paths, so that instruments share their samples."""

    def document(self, source: Input) -> Document:
        text = source.content
        with Report(source.name) as report:  # It may not be the file that the run is about.
            if isinstance(text, bytes):
                text = decode_text(text, report, self.encoding)[0]
            enforce(self.limits, "text_bytes", len(text), "the text has {} characters")
        for warning in report.diagnostics:
            self.report.add(warning)
        return Document(text.removeprefix("\ufeff"), source.name, source.folder, source.path)
