"""SoundFont banks: SF2, and SF3, whose samples are compressed.

A preset has bags, the standard's "zones", that each name an instrument, and an instrument has bags
that each name a sample. A region pairs a preset's bag with an instrument's. The instrument's bag
sets the generators and replaces default modulators, and the preset's bag adds to both. At either
level, a first bag that names nothing is global: it holds the defaults of the other bags.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.banks.soundfont import generators
from itmoc.compiler.banks.soundfont.modulators import DEFAULT_MODULATORS, modulators_of
from itmoc.compiler.banks.soundfont.samples import LoadedSample, Samples
from itmoc.compiler.banks.soundfont.tables import LevelTables, name_in, read_tables
from itmoc.ir.bank import Bank, Slot
from itmoc.ir.program import KEY, VELOCITY, Condition, Modulator, MonoRegion, Program, Region
from itmoc.ir.sample import Sample
from itmoc.support.limits import enforce
from itmoc.support.wording import quote

_WHOLE_RANGE = 127 << 8
_FIXED = {"key": KEY, "velocity": VELOCITY}


class _Bag(NamedTuple):
    values: dict[str, int]
    modulators: dict[Modulator, float]

    def range_of(self, name: str) -> range:
        both = self.values.get(name, _WHOLE_RANGE) & 0xFFFF
        return range(both & 0xFF, (both >> 8) + 1)


class SoundFontBank(Bank):
    def __init__(self, file: BankFile) -> None:
        super().__init__(file.path, file.written)
        self._file = file
        self._tables = read_tables(file)
        self._samples = Samples(self._tables, file)
        self._programs: dict[Slot, Program] = {}
        self._instruments: dict[int, list[_Bag]] = {}
        self._odd_loops: set[str] = set()

        headers = self._tables.presets.headers[:-1]
        self._indices: dict[Slot, int] = {}
        for index, (bank, program) in enumerate(headers[["bank", "program"]].tolist()):
            if program < 128 and bank < 1 << 14:
                self._indices.setdefault(Slot(bank, program + 1), index)
        self.names = {slot: name_in(headers[self._indices[slot]]) for slot in sorted(self._indices)}
        if not self.names:
            raise file.unreadable("it has no presets")

    def program(self, slot: Slot) -> Program:
        if slot not in self._programs:
            self._programs[slot] = self._read_program(self._indices[slot])
        return self._programs[slot]

    def sample(self, index: int) -> Sample:
        """Loads the sample that a stored graph names by its index."""
        if loaded := index < len(self._tables.samples) and self._samples.get(index):
            return loaded.sample
        raise self._file.unreadable(f"it has no sample {index}", "compile the score again")

    def _read_program(self, index: int) -> Program:
        tables = self._tables
        presets = list(self._bags(tables.presets, index, "instrument"))
        pairs = [(bag, self._instrument(bag.values["instrument"])) for bag in presets]
        count = sum(len(own) for _, own in pairs)
        enforce(self._file.session.limits, "regions", count, "a preset has {} regions")

        regions = [self._region(preset, bag) for preset, own in pairs for bag in own]
        bags = [*presets, *(bag for _, own in pairs for bag in own)]
        modulators = set(DEFAULT_MODULATORS).union(*(bag.modulators for bag in bags))
        return Program(
            regions=regions,
            defaults=generators.DEFAULTS,
            voicing=generators.voicing,
            controls={curve.control for each in modulators for curve in each.inputs},
            releases_repeats=True,
        )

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
            owner = f"{quote(name_in(level.headers[index]))} in {quote(self.written, 200)}"
            message = f"a zone of {owner} has its {link} index out of range, so it is not played"
            self._file.warn("damaged-bank", message)

    def _region(self, preset: _Bag, bag: _Bag) -> Region:
        def overlap(name: str) -> range:
            one, other = preset.range_of(name), bag.range_of(name)
            return range(max(one.start, other.start), min(one.stop, other.stop))

        velocities = overlap("velocities")
        condition = Condition(VELOCITY, velocities.start, velocities.stop - 1)
        return Region(overlap("keys"), [condition], cache(partial(self._load, preset, bag)))

    def _load(self, preset: _Bag, bag: _Bag) -> Sequence[MonoRegion]:
        loaded = self._samples.get(bag.values["sample"])
        if loaded is None:
            return ()
        values: dict[str, float] = {**generators.DEFAULTS, **bag.values}
        for name, amount in preset.values.items():
            if name not in generators.ONLY_IN_INSTRUMENTS:
                values[name] = values.get(name, 0) + amount
        values["attenuation"] = values.get("attenuation", 0) * generators.ATTENUATION_SHARE
        if not 0 <= values.get("root", -1) < 128:
            values.pop("root", None)
        self._check_loop(loaded, values)

        modulators = DEFAULT_MODULATORS | bag.modulators
        for modulator, added in preset.modulators.items():
            modulators[modulator] = modulators.get(modulator, 0) + added
        fixed = {_FIXED[name]: values[name] for name in _FIXED if 0 <= values.get(name, -1) < 128}
        return [MonoRegion(loaded.sample, loaded.parameters | values, modulators, fixed)]

    def _check_loop(self, loaded: LoadedSample, values: dict[str, float]) -> None:
        """Warns of a loop outside its sample, unless it ends one frame late, as many do."""
        first, stop, frames = (loaded.parameters[n] for n in ("loop_from", "loop_to", "frames"))
        given = defaultdict(float, values)
        first += float(generators.offset(given, "loop_start"))
        stop += float(generators.offset(given, "loop_end"))
        odd = first != stop and not 0 <= first < stop <= frames + 1
        if given["mode"] % 2 and odd and loaded.name not in self._odd_loops:
            self._odd_loops.add(loaded.name)
            where = f"{quote(loaded.name)} in {quote(self.written, 200)}"
            message = f"the loop of {where} lies outside its sample, so it is cut to fit"
            self._file.warn("bank-loop", message)
