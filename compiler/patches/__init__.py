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
    """What the user has chosen to play in place of the built-in patches."""

    own: Mapping[str, Instrument]
    """The patches in the user's `--patches` file, by name."""
    kit: Mapping[int, Hit]
    """The name of each key's drum, and how the key strikes a patch of that name."""
    master: Master = Master()
    soundfont: "Substitutes | None" = None
    """The bank that plays in place of every patch that is not the user's own."""

    def for_program(self, program: int) -> str:
        name = PROGRAM_PATCHES[program]
        return name if name in self.own else FAMILIES[program // 8]

    def for_drum(self, key: int) -> str:
        return self.kit.get(key, self.kit[ANY_OTHER_DRUM]).patch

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
