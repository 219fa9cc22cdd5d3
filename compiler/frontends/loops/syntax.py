"""The syntax tree. Its integers are tokens; None stands for one that is missing, and reported."""

from typing import Literal, NamedTuple

from itmoc.compiler.frontends.loops.lexer import Tokens

NOTE_FIELDS = ("start", "instrument", "pitch", "length", "velocity")
CLAUSES = ("effect", "filter", "layer", "send")


class Setting(NamedTuple):
    """A `key=value` pair. The value is several tokens when it has spaces around a comma."""

    key: int
    value: range


class Clause(NamedTuple):
    """A keyword and a name within a section, such as `effect echo` or `layer sine`."""

    role: str
    """The keyword as it was meant: one of `CLAUSES`."""
    keyword: int
    name: int | None


class Section(NamedTuple):
    """An instrument, a bus or `master`. Messages call these blocks."""

    role: str
    """The keyword as it was meant. A `bus` has no type, and `master` has no name either."""
    extent: range
    name: int | None
    type: int | None
    items: list[Setting | Clause]


class NoteRun(NamedTuple):
    """Consecutive notes, each with one token for each of `NOTE_FIELDS`."""

    extent: range

    def column(self, field: str) -> range:
        return self.extent[NOTE_FIELDS.index(field) :: len(NOTE_FIELDS)]


class PatternCall(NamedTuple):
    start: int | None
    callee: int
    settings: list[Setting]


Form = Literal["note", "melo", "line", "chords"]


class Passage(NamedTuple):
    """A line, a melody, or one note or rhythm that has settings."""

    form: Form
    fields: range
    """The tokens from the start to the velocity. The second is the instrument."""
    settings: list[Setting]

    @property
    def quoted(self) -> int:
        """The token that holds the music of a line or a melody."""
        return self.fields[-2]


class ChangeLine(NamedTuple):
    start: int
    owner: int
    settings: list[Setting]


class BadStatement(NamedTuple):
    """A statement that did not parse, and whose error has been reported."""

    extent: range
    fields: dict[str, int]
    """The token of each field that is present, if the statement is an incomplete note."""


Statement = NoteRun | PatternCall | Passage | ChangeLine | BadStatement


class Pattern(NamedTuple):
    extent: range
    name: int | None
    resolution: int | None
    settings: list[Setting]
    body: list[Statement]


class Tempo(NamedTuple):
    keyword: int
    value: int | None


class Include(NamedTuple):
    keyword: int
    path: int | None


class Syntax(NamedTuple):
    tokens: Tokens
    includes: list[Include]
    tempos: list[Tempo]
    instruments: list[Section]
    buses: list[Section]
    masters: list[Section]
    patterns: list[Pattern]
    skipped: set[str]
    """The words in text that was reported and passed over. Each may declare or use a name."""

    @property
    def sections(self) -> list[Section]:
        return [*self.instruments, *self.buses, *self.masters]
