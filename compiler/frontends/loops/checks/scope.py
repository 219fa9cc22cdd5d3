"""What the statements of a pattern can refer to."""

from fractions import Fraction
from functools import cached_property

from itmoc.compiler.frontends.loops.checks.binding import Binding
from itmoc.compiler.frontends.loops.checks.names import Place
from itmoc.compiler.frontends.loops.checks.values import Values
from itmoc.compiler.phrase import Phrase, Surroundings
from itmoc.compiler.session import Session
from itmoc.ir.instrument import Instrument, Master
from itmoc.support.wording import quote


class Scope:
    def __init__(self, written_bpm: Fraction, session: Session) -> None:
        self.written_bpm = written_bpm
        self.bpm = session.bpm or written_bpm
        self.session = session
        self.instruments: dict[str, Instrument | None] = {}
        """None for one that could not be made."""
        self.faulty: set[str] = set()
        """Instruments that may lack an effect or a key, because that had a fault."""
        self.instrument_places: dict[str, Place] = {}
        self.bindings: dict[str, Binding] = {}
        self.master: Master | None = Master()
        """None if it has a fault."""
        self.patterns: dict[str, Phrase] = {}
        self.pattern_places: dict[str, Place] = {}
        self.resolutions: dict[str, int] = {}
        self.played: set[str] = set()
        """The names that stand for instruments, or were probably meant to."""
        self.meant_as_calls: set[str] = set()
        self.complete = True
        """False if an include has failed, which then excuses every unknown name."""
        self.too_large = False

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.instruments)}

    @cached_property
    def surroundings(self) -> Surroundings:
        kits = {i for i, each in enumerate(self.instruments.values()) if each and each.is_kit}
        return Surroundings(self.bpm, self.session.limits, kits)

    @cached_property
    def unbendable(self) -> dict[str, Instrument]:
        return {name: each for name, each in self.instruments.items() if each and not each.can_bend}

    def position_of(
        self, values: Values, token: int, *, counts_as_played: bool = True
    ) -> int | None:
        """An unknown name is reported once, at its first use."""
        name = values.texts[token]
        if name not in self.instruments and name not in self.played and self.complete:
            message = f"no instrument is named {quote(name)}"
            hint = f"declare it: {quote(f'instrument {name} sine end', 70)}"
            span = values.span(token)
            meant = values.report.unknown(
                "unknown-instrument", message, span, self.instruments, hint
            )
            self.played |= {name, meant or name}
        if counts_as_played:
            self.played.add(name)
        return self.positions.get(name)
