"""The instruments that play MIDI files and `gm` instruments."""

from collections.abc import Mapping
from typing import NamedTuple

from itmoc.ir.instrument import Hit, Instrument, Master

FAMILIES = (
    "piano", "mallets", "organ", "guitar", "bass", "strings", "ensemble", "brass",
    "reed", "pipe", "lead", "pad", "synth-effect", "ethnic", "percussive", "sound-effect",
)  # fmt: skip


PROGRAM_PATCHES = tuple(f"program-{number}" for number in range(1, 129))


class Patches(NamedTuple):
    instruments: Mapping[str, Instrument]
    kit: Mapping[int, Hit]
    master: Master

    def for_program(self, program: int) -> str:
        own = PROGRAM_PATCHES[program]
        return own if own in self.instruments else FAMILIES[program // 8]

    @property
    def names(self) -> list[str]:
        """Every name that something plays."""
        return [*FAMILIES, *PROGRAM_PATCHES, *(hit.patch for hit in self.kit.values())]
