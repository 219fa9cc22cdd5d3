"""The types of instrument that play a sound bank."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING

from attrs import frozen

from itmoc.ir.bank import Bank, Slot
from itmoc.ir.declarations.base import Fault, declare
from itmoc.ir.declarations.general_midi import KIT_BANK, Programmed, bank_key, program_key
from itmoc.ir.declarations.waves import Preset
from itmoc.support.wording import printable, quote

if TYPE_CHECKING:
    from itmoc.ir.program import Program

_MOST_SUGGESTED = 4


class Banked(Preset):
    """A type of instrument that plays a program of a bank."""

    file: Bank

    @property
    @abstractmethod
    def slot(self) -> Slot: ...

    @property
    def loaded(self) -> "Program":
        return self.file.program(self.slot)


@frozen
class SoundFont(Programmed, Banked):
    """A preset of a SoundFont or DLS bank."""

    file: Bank = declare("The SF2, SF3 or DLS file", kind="soundfont", holds=Bank)
    program: int | str = program_key("The preset; `itmoc presets` lists them")
    bank: int = bank_key("The preset's bank; 128 has the kits")

    @property
    def slot(self) -> Slot:
        return Slot(KIT_BANK if self.is_kit else self.bank, self.number)

    def faults(self, rate: int) -> Iterator[Fault]:
        yield from super().faults(rate)
        names, wanted = self.file.names, self.slot
        if wanted in names:
            return

        def distance(slot: Slot) -> tuple[bool, int, int]:
            other_kind = (slot.bank == KIT_BANK) != self.is_kit
            return other_kind, abs(slot.program - wanted.program), abs(slot.bank - wanted.bank)

        nearest = sorted(sorted(names, key=distance)[:_MOST_SUGGESTED])
        listed = ", ".join(f"`{spell_slot(slot)}` ({printable(names[slot])})" for slot in nearest)
        more = len(names) - len(nearest)
        yield Fault(
            "program" if any(slot.bank == wanted.bank for slot in names) else "bank",
            f"{quote(self.file.written, 200)} has no preset at `{spell_slot(wanted)}`",
            f"it has {listed}" + (f", and {more} more that `itmoc presets` lists" if more else ""),
            "missing-preset",
        )


@frozen
class Sfz(Banked):
    """An SFZ instrument: a text that maps notes to samples."""

    file: Bank = declare("The SFZ file", kind="sfz", holds=Bank)
    program: int | None = declare(
        "Selects regions, where 1 is `loprog=0`; by default a song's program, or else 1",
        default=None,
        at_least=1,
        at_most=128,
    )

    @property
    def slot(self) -> Slot:
        return Slot(0, self.program or 1)


def spell_slot(slot: Slot) -> str:
    return (f"bank={slot.bank} " if slot.bank else "") + f"program={slot.program}"
