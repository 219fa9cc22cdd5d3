"""The instruments that play MIDI files and `gm` instruments."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, NamedTuple

from itmoc.ir.instrument import ANY_OTHER_DRUM, Hit, Instrument, Master
from itmoc.ir.units import hertz

if TYPE_CHECKING:
    from itmoc.compiler.patches.substitutes import Substitutes

FAMILIES = (
    "piano", "mallets", "organ", "guitar", "bass", "strings", "ensemble", "brass",
    "reed", "pipe", "lead", "pad", "synth-effect", "ethnic", "percussive", "sound-effect",
)  # fmt: skip


PROGRAM_PATCHES = tuple(f"program-{number}" for number in range(1, 129))


class Patches(NamedTuple):
    instruments: Mapping[str, Instrument]
    kit: Mapping[int, Hit]
    master: Master
    own: frozenset[str] = frozenset()
    """The names of the patches in the user's `--patches` file."""
    soundfont: "Substitutes | None" = None
    """The bank that plays in place of every patch that is not the user's own."""

    def for_program(self, program: int) -> str:
        own = PROGRAM_PATCHES[program]
        return own if own in self.instruments else FAMILIES[program // 8]

    @property
    def names(self) -> list[str]:
        """The names of all the patches that a MIDI note can play."""
        return [*FAMILIES, *PROGRAM_PATCHES, *(hit.patch for hit in self.kit.values())]


def struck_by_key(kit: Mapping[int, Hit], names: Collection[str]) -> dict[int, Hit]:
    """Makes a kit pass each key unchanged to the named patches, as a bank's drums need."""
    hits = {key: kit.get(key, kit[ANY_OTHER_DRUM]) for key in range(1, 128)} if names else {}
    return dict(kit) | {
        key: hit._replace(frequency=hertz(key), level=1.0)
        for key, hit in hits.items()
        if hit.patch in names
    }
