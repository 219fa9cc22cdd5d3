"""SoundFont banks: SF2, and SF3, whose samples are compressed.

A preset has zones that each name an instrument, and an instrument has zones that each name a
sample. A region is one of each. The instrument's zone sets the generators and replaces default
modulators, and the preset's zone adds to both. At either level, a first zone that names nothing is
global: it holds the defaults of the others.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

from itmoc.compiler.banks.origin import Origin
from itmoc.compiler.banks.soundfont import generators
from itmoc.compiler.banks.soundfont.modulators import DEFAULT_MODULATORS, modulators_of
from itmoc.compiler.banks.soundfont.samples import Recorded, Samples
from itmoc.compiler.banks.soundfont.tables import Level, name_in, read_tables
from itmoc.ir.bank import Bank, Slot
from itmoc.ir.program import KEY, VELOCITY, Condition, Layer, Modulator, Program, Region
from itmoc.ir.sample import Sample
from itmoc.support.limits import enforce
from itmoc.support.wording import quote

_WHOLE_RANGE = 127 << 8
_FIXED = {"key": KEY, "velocity": VELOCITY}


class _Zone(NamedTuple):
    values: dict[str, int]
    modulators: dict[Modulator, float]

    def range_of(self, name: str) -> range:
        both = self.values.get(name, _WHOLE_RANGE) & 0xFFFF
        return range(both & 0xFF, (both >> 8) + 1)


class SoundFontBank(Bank):
    def __init__(self, origin: Origin) -> None:
        super().__init__(origin.path, origin.written)
        self._origin = origin
        self._tables = read_tables(origin)
        self._samples = Samples(self._tables, origin)
        self._programs: dict[Slot, Program] = {}
        self._instruments: dict[int, list[_Zone]] = {}
        self._odd_loops: set[str] = set()

        headers = self._tables.presets.headers[:-1]
        self._places: dict[Slot, int] = {}
        for place, (bank, program) in enumerate(headers[["bank", "program"]].tolist()):
            if program < 128 and bank < 1 << 14:
                self._places.setdefault(Slot(bank, program + 1), place)
        self.names = {slot: name_in(headers[self._places[slot]]) for slot in sorted(self._places)}
        if not self.names:
            raise origin.unreadable("it has no presets")

    def program(self, slot: Slot) -> Program:
        if slot not in self._programs:
            self._programs[slot] = self._read_program(self._places[slot])
        return self._programs[slot]

    def sample(self, index: int) -> Sample:
        """For a stored graph, which names it by its index."""
        if recorded := index < len(self._tables.samples) and self._samples.get(index):
            return recorded.sample
        raise self._origin.unreadable(f"it has no sample {index}", "compile the score again")

    def _read_program(self, place: int) -> Program:
        tables = self._tables
        presets = list(self._zones(tables.presets, place, "instrument"))
        pairs = [(zone, self._instrument(zone.values["instrument"])) for zone in presets]
        count = sum(len(own) for _, own in pairs)
        enforce(self._origin.session.limits, "regions", count, "a preset has {} regions")

        regions = [self._region(preset, zone) for preset, own in pairs for zone in own]
        zones = [*presets, *(zone for _, own in pairs for zone in own)]
        modulators = set(DEFAULT_MODULATORS).union(*(zone.modulators for zone in zones))
        return Program(
            regions=regions,
            defaults=generators.DEFAULTS,
            voicing=generators.voicing,
            controls={reading.control for each in modulators for reading in each.readings},
            releases_repeats=True,
            sends={
                name for name in generators.SENDS if any(z.values.get(name, 0) > 0 for z in zones)
            },
        )

    def _instrument(self, place: int) -> list[_Zone]:
        if place not in self._instruments:
            self._instruments[place] = list(self._zones(self._tables.instruments, place, "sample"))
        return self._instruments[place]

    def _zones(self, level: Level, place: int, names: str) -> Iterator[_Zone]:
        """Each with the global zone's settings under its own. `names` is what a zone names."""
        tables, shared, strays = self._tables, _Zone({}, {}), 0
        count = len(tables.samples) if names == "sample" else len(tables.instruments.headers) - 1
        first, stop = level.headers["bag"][place : place + 2].tolist()
        for position, (bag, after) in enumerate(pairwise(level.bags[first : stop + 1].tolist())):
            values = dict(shared.values)
            for number, amount in level.generators[bag[0] : after[0]].tolist():
                values[generators.NAMES.get(number, "-")] = amount
                if names in values:  # It is the last that counts.
                    values[names] &= 0xFFFF
                    break
            own = modulators_of(level.modulators[bag[1] : after[1]].tolist())
            zone = _Zone(values, shared.modulators | own)
            if names not in values:
                shared = shared if position else zone
            elif values[names] < count:
                yield zone
            else:
                strays += 1
        if strays:
            owner = f"{quote(name_in(level.headers[place]))} in {quote(self.written, 200)}"
            message = f"a zone of {owner} has its {names} index out of range, so it is not played"
            self._origin.warn("damaged-bank", message)

    def _region(self, preset: _Zone, zone: _Zone) -> Region:
        def overlap(name: str) -> range:
            one, other = preset.range_of(name), zone.range_of(name)
            return range(max(one.start, other.start), min(one.stop, other.stop))

        velocities = overlap("velocities")
        condition = Condition(VELOCITY, velocities.start, velocities.stop - 1)
        return Region(overlap("keys"), [condition], cache(partial(self._layers, preset, zone)))

    def _layers(self, preset: _Zone, zone: _Zone) -> Sequence[Layer]:
        recorded = self._samples.get(zone.values["sample"])
        if recorded is None:
            return ()
        values: dict[str, float] = {**generators.DEFAULTS, **zone.values}
        for name, amount in preset.values.items():
            if name not in generators.ONLY_IN_INSTRUMENTS:
                values[name] = values.get(name, 0) + amount
        values["attenuation"] = values.get("attenuation", 0) * generators.ATTENUATION_SHARE
        if not 0 <= values.get("root", -1) < 128:
            values.pop("root", None)
        self._check_loop(recorded, values)

        modulators = DEFAULT_MODULATORS | zone.modulators
        for modulator, added in preset.modulators.items():
            modulators[modulator] = modulators.get(modulator, 0) + added
        fixed = {_FIXED[name]: values[name] for name in _FIXED if 0 <= values.get(name, -1) < 128}
        return [Layer(recorded.sample, recorded.values | values, modulators, fixed)]

    def _check_loop(self, recorded: Recorded, values: dict[str, float]) -> None:
        """Many banks end a loop one frame late, which is not worth a word."""
        first, stop, frames = (recorded.values[n] for n in ("loop_from", "loop_to", "frames"))
        given = defaultdict(float, values)
        first += generators.offset(given, "loop_start")
        stop += generators.offset(given, "loop_end")
        odd = first != stop and not 0 <= first < stop <= frames + 1
        if given["mode"] % 2 and odd and recorded.name not in self._odd_loops:
            self._odd_loops.add(recorded.name)
            where = f"{quote(recorded.name)} in {quote(self.written, 200)}"
            message = f"the loop of {where} lies outside its sample, so it is cut to fit"
            self._origin.warn("bank-loop", message)
