"""The presets of a SoundFont that play General MIDI's programs, as a synthesiser picks them."""

from itmoc.ir.bank import Bank, Slot
from itmoc.ir.declarations.banks import SoundFont, spell_slot
from itmoc.ir.declarations.general_midi import GM, KIT_BANK
from itmoc.ir.instrument import Instrument, Layer
from itmoc.support.diagnostics import Report
from itmoc.support.wording import quote


class Substitutes:
    def __init__(self, bank: Bank, report: Report) -> None:
        self.bank, self._report = bank, report
        self._missed: set[str] = set()

    def patch(self, wave: GM, name: str) -> Instrument | None:
        """Makes a patch of the preset for a `gm`, or None if the bank has none of its kind."""
        slot = self._slot(wave)
        if slot is None:
            return None
        preset = SoundFont(file=self.bank, program=slot.program, bank=slot.bank)
        return Instrument(name, (Layer(preset),))

    def _slot(self, wave: GM) -> Slot | None:
        """Picks the preset that is asked for, else its program in bank 0, else the first."""
        names = self.bank.names
        plain = Slot(KIT_BANK if wave.is_kit else 0, wave.number)
        for slot in (plain,) if wave.is_kit else (Slot(wave.bank, wave.number), plain):
            if slot in names:
                return slot
        first = next((slot for slot in names if (slot.bank == KIT_BANK) == wave.is_kit), None)
        if not (wave.is_kit and first):
            missing = "no kit" if wave.is_kit else f"no preset at `{spell_slot(plain)}`"
            instead = quote(names[first]) if first else "the built-in patch"
            message = f"{quote(self.bank.written, 200)} has {missing}, so {instead} plays it"
            if message not in self._missed:
                self._missed.add(message)
                self._report.warning("substituted-preset", message)
        return first
