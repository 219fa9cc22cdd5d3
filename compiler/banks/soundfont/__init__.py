"""SoundFont banks: SF2, and SF3, whose samples are compressed.

A preset has bags, the standard's "zones", that each name an instrument, and an instrument has bags
that each name a sample. A region pairs a preset's bag with an instrument's. The instrument's bag
sets the generators and replaces default modulators, and the preset's bag adds to both. At either
level, a first bag that names nothing is global: it holds the defaults of the other bags.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.banks.soundfont import generators
from itmoc.compiler.banks.soundfont.modulators import DEFAULT_MODULATORS, modulators_of
from itmoc.compiler.banks.soundfont.presets import PresetBank, Settings
from itmoc.compiler.banks.soundfont.samples import SoundFontSamples, Values
from itmoc.compiler.banks.soundfont.tables import LevelTables, name_in, read_tables
from itmoc.ir.bank import Slot
from itmoc.ir.program import Modulator, Region

_WHOLE_RANGE = 127 << 8


class _Bag(NamedTuple):
    values: dict[str, int]
    modulators: dict[Modulator, float]

    def range_of(self, name: str) -> range:
        both = self.values.get(name, _WHOLE_RANGE) & 0xFFFF
        return range(both & 0xFF, (both >> 8) + 1)


class SoundFontBank(PresetBank):
    def __init__(self, file: BankFile) -> None:
        self._tables = read_tables(file)
        self._instruments: dict[int, list[_Bag]] = {}
        presets = (
            (Slot(int(header["bank"]), int(header["program"]) + 1), name_in(header))
            for header in self._tables.presets.headers[:-1]
        )
        super().__init__(file, presets, SoundFontSamples(self._tables, file))

    def _read_preset(self, index: int) -> tuple[list[Region], set[Modulator]]:
        presets = list(self._bags(self._tables.presets, index, "instrument"))
        pairs = [(bag, self._instrument(bag.values["instrument"])) for bag in presets]
        self._count_regions(sum(len(own) for _, own in pairs))

        regions = [self._paired(preset, bag) for preset, own in pairs for bag in own]
        bags = [*presets, *(bag for _, own in pairs for bag in own)]
        return regions, set(DEFAULT_MODULATORS).union(*(bag.modulators for bag in bags))

    def _instrument(self, index: int) -> list[_Bag]:
        if index not in self._instruments:
            self._instruments[index] = list(self._bags(self._tables.instruments, index, "sample"))
        return self._instruments[index]

    def _bags(self, level: LevelTables, index: int, link: str) -> Iterator[_Bag]:
        """Yields the zones ("bags") of a preset or instrument, each merged with the global zone."""
        tables, shared, strays = self._tables, _Bag({}, {}), 0
        count = len(tables.samples) if link == "sample" else len(tables.instruments.headers) - 1
        first, stop = level.headers["bag"][index : index + 2].tolist()
        for position, (at, after) in enumerate(pairwise(level.bags[first : stop + 1].tolist())):
            values = dict(shared.values)
            for number, amount in level.generators[at[0] : after[0]].tolist():
                values[generators.NAMES.get(number, "-")] = amount
                if link in values:  # Generators after the instrument or sample are ignored.
                    values[link] &= 0xFFFF
                    break
            own = modulators_of(level.modulators[at[1] : after[1]].tolist())
            bag = _Bag(values, shared.modulators | own)
            if link not in values:
                shared = shared if position else bag
            elif values[link] < count:
                yield bag
            else:
                strays += 1
        if strays:
            self._warn_of_stray(name_in(level.headers[index]), link)

    def _paired(self, preset: _Bag, bag: _Bag) -> Region:
        def overlap(name: str) -> range:
            one, other = preset.range_of(name), bag.range_of(name)
            return range(max(one.start, other.start), min(one.stop, other.stop))

        settings = partial(_summed, preset, bag)
        return self._region(overlap("keys"), overlap("velocities"), bag.values["sample"], settings)


def _summed(preset: _Bag, bag: _Bag, sample: Values) -> Settings:
    """Adds the generators and modulators of a preset's bag to those of an instrument's."""
    values: Values = {**generators.DEFAULTS, **bag.values}
    for name, amount in preset.values.items():
        if name not in generators.ONLY_IN_INSTRUMENTS:
            values[name] = values.get(name, 0) + amount
    values["attenuation"] = values.get("attenuation", 0) * generators.ATTENUATION_SHARE
    if not 0 <= values.get("root", -1) < 128:
        values.pop("root", None)

    modulators = DEFAULT_MODULATORS | bag.modulators
    for modulator, added in preset.modulators.items():
        modulators[modulator] = modulators.get(modulator, 0) + added
    return Settings(sample | values, modulators)
