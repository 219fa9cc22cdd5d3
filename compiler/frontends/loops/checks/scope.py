"""The symbol table of a score: the instruments, buses and patterns that statements can name."""

from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from itmoc.compiler.frontends.loops.checks.binding import Binding
from itmoc.compiler.frontends.loops.checks.names import TokenRef
from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.compiler.phrase import Phrase, PhraseContext
from itmoc.compiler.session import Session
from itmoc.ir.instrument import Bus, Instrument, Master
from itmoc.support.text import Span
from itmoc.support.wording import quote


class WrittenBar(NamedTuple):
    """The stretch of a line between two bar lines."""

    span: Span
    beats: Fraction


class Scope:
    def __init__(self, written_bpm: Fraction, session: Session) -> None:
        self.written_bpm = written_bpm
        self.bpm = session.bpm or written_bpm
        self.session = session
        self.instruments: dict[str, Instrument | None] = {}
        """The instruments by name, with None for one that could not be built."""
        self.buses: dict[str, Bus] = {}
        self.faulty: set[str] = set()
        """The instruments and buses that may lack an effect or a key, because that had an error."""
        self.instrument_places: dict[str, TokenRef] = {}
        """Where each instrument is declared, and each bus, since the two share their names."""
        self.bindings: dict[str, Binding] = {}
        self.master: Master | None = Master()
        """The `master` section, or None if it has an error."""
        self.patterns: dict[str, Phrase] = {}
        self.pattern_places: dict[str, TokenRef] = {}
        self.resolutions: dict[str, int] = {}
        self.played: set[str] = set()
        """The instrument names that notes use, or probably meant to."""
        self.meant_as_calls: set[str] = set()
        self.complete = True
        """Whether every include was read. If one was not, unknown names are not reported."""
        self.too_large = False
        self.generated = 0
        """The number of notes that lines and arpeggios have been expanded to."""
        self.bars: dict[Phrase, list[WrittenBar]] = {}
        self._seen: set[tuple[str, str]] = set()

    def is_first(self, what: str, name: str) -> bool:
        """Whether the fault `what` is new for this name, so that it is reported only once."""
        is_new = (what, name) not in self._seen
        self._seen.add((what, name))
        return is_new

    def channel(self, name: str) -> Instrument | Bus | None:
        return self.instruments.get(name) or self.buses.get(name)

    @cached_property
    def valid_instruments(self) -> dict[str, Instrument]:
        return {name: each for name, each in self.instruments.items() if each}

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.instruments)}

    @cached_property
    def phrase_context(self) -> PhraseContext:
        kits = {i for i, each in enumerate(self.instruments.values()) if each and each.is_kit}
        return PhraseContext(self.bpm, self.session.limits, kits)

    def position_of(
        self, values: ValueReader, token: int, *, counts_as_played: bool = True
    ) -> int | None:
        """Finds the index of the instrument at a token. An unknown name is reported only once."""
        name = values.texts[token]
        if name in self.buses:
            if self.is_first("note", name):
                message = f"{quote(name)} is a bus, so it plays no notes"
                hint = f"play them on an instrument, and give that {quote(f'to={name}')}"
                values.report.error("not-an-instrument", message, values.span(token), hint)
        elif name not in self.instruments and name not in self.played and self.complete:
            message = f"no instrument is named {quote(name)}"
            hint = f"declare it: {quote(f'instrument {name} sine end', 70)}"
            span = values.span(token)
            known = self.instruments if counts_as_played else self.instrument_places
            meant = values.report.unknown("unknown-instrument", message, span, known, hint)
            self.played |= {name, meant or name}
        if counts_as_played:
            self.played.add(name)
        return self.positions.get(name)
