"""The notations. Each is a module with `read(source, session)`, imported only when it is used."""

import os
import re
from importlib import import_module
from typing import NamedTuple

from itmoc.compiler.session import Input, Session
from itmoc.ir.graph import Graph
from itmoc.ir.score import Score


class Notation(NamedTuple):
    title: str
    module: str
    extensions: tuple[str, ...] = ()
    signature: bytes | None = None
    """A regular expression that recognises the notation by the start of a file."""
    handwritten: bool = True
    """Whether the notation is text that people type, and so one that an editor checks."""
    gives_score: bool = True
    """Whether the reader returns a Score, and not a Graph."""
    names_files: bool = False
    has_patterns: bool = False
    tunes_itself: bool = False
    """Whether the reader applies the session's tuning, which is otherwise left to a transform."""

    def read(self, source: Input, session: Session) -> Score | Graph:
        music: Score | Graph = import_module(f"{__name__}.{self.module}").read(source, session)
        return music


NOTATIONS = {
    "loops": Notation("ITMO Loops", "loops", names_files=True, has_patterns=True),
    "melo": Notation("MELO", "melo", (".melo",)),
    "mm0": Notation("mm0", "mm0", (".mm0", ".mono"), tunes_itself=True),
    "midi": Notation(
        "MIDI",
        "midi",
        (".mid", ".midi", ".kar", ".rmi"),
        rb"(?s)MThd|RIFF....RMID|\0.{127}MThd",
        handwritten=False,
    ),
    "json": Notation(
        "JSON",
        "stored",
        (".json",),
        rb"\{(?!\\)",  # `{\rtf` starts an RTF document, not JSON.
        handwritten=False,
        gives_score=False,
        names_files=True,
    ),
}
DEFAULT_NOTATION = "loops"


def notation_of(source: Input, named: str | None = None) -> str:
    """Chooses an input's notation: the named one, or else by its extension or its content."""
    if named:
        return named
    extension = os.path.splitext(source.name)[1].lower()
    for name, notation in NOTATIONS.items():
        if extension in notation.extensions:
            return name
    head = source.content[:256].lstrip()
    head = head.encode("ascii", "replace") if isinstance(head, str) else head
    for name, notation in NOTATIONS.items():
        if notation.signature and re.match(notation.signature, head):
            return name
    return DEFAULT_NOTATION
