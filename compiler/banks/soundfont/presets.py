"""Holds what SoundFont and DLS banks share: numbered presets, whose regions are generators."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.banks.soundfont import generators
from itmoc.compiler.banks.soundfont.samples import LoadedSample, Samples, Values
from itmoc.ir.bank import Bank, Slot
from itmoc.ir.program import KEY, VELOCITY, Condition, Modulator, MonoRegion, Program, Region
from itmoc.ir.sample import Sample
from itmoc.support.limits import enforce
from itmoc.support.wording import quote

_FIXED = {"key": KEY, "velocity": VELOCITY}


class Settings(NamedTuple):
    """A region's settings are the value of each generator, and the amount of each modulator."""

    values: Values
    modulators: dict[Modulator, float]


class PresetBank(Bank):
    """A bank of this kind holds its own samples, and reads each preset once it is played."""

    def __init__(
        self, file: BankFile, presets: Iterable[tuple[Slot, str]], samples: Samples
    ) -> None:
        super().__init__(file.path, file.written)
        self._file, self._samples = file, samples
        self._programs: dict[Slot, Program] = {}
        self._odd_loops: set[str] = set()

        self._indices: dict[Slot, int] = {}
        for index, (slot, name) in enumerate(presets):
            if slot.program <= 128 and slot.bank < 1 << 14 and slot not in self._indices:
                self._indices[slot], self.names[slot] = index, name
        self.names = dict(sorted(self.names.items()))
        if not self.names:
            raise file.unreadable("it has no presets")

    def program(self, slot: Slot) -> Program:
        if slot not in self._programs:
            regions, modulators = self._read_preset(self._indices[slot])
            self._programs[slot] = Program(
                regions=regions,
                defaults=generators.DEFAULTS,
                voicing=generators.voicing,
                controls={curve.control for each in modulators for curve in each.inputs},
                releases_repeats=True,
                preload=self._samples.preload,
            )
        return self._programs[slot]

    def sample(self, index: int) -> Sample:
        """Loads the sample that a stored graph names by its index."""
        if loaded := index < self._samples.count and self._samples.get(index):
            return loaded.sample
        raise self._file.unreadable(f"it has no sample {index}", "compile the score again")

    @abstractmethod
    def _read_preset(self, index: int) -> tuple[list[Region], set[Modulator]]:
        """Reads a preset's regions, and lists every modulator that they may have."""

    def _count_regions(self, count: int) -> None:
        enforce(self._file.session.limits, "regions", count, "a preset has {} regions")

    def _warn_of_stray(self, owner: str, link: str) -> None:
        where = f"{quote(owner)} in {quote(self.written, 200)}"
        message = f"a zone of {where} has its {link} index out of range, so it is not played"
        self._file.warn("damaged-bank", message)

    def _region(
        self, keys: range, velocities: range, sample: int, settings: Callable[[Values], Settings]
    ) -> Region:
        """Makes a region, whose `settings` are made from its sample's once a note needs it."""

        def load() -> Sequence[MonoRegion]:
            loaded = self._samples.get(sample)
            if loaded is None:
                return ()
            values, modulators = settings(loaded.parameters)
            self._check_loop(loaded, values)
            fixed = {_FIXED[n]: values[n] for n in _FIXED if 0 <= values.get(n, -1) < 128}
            return [MonoRegion(loaded.sample, values, modulators, fixed)]

        condition = Condition(VELOCITY, velocities.start, velocities.stop - 1)
        return Region(keys, [condition], load, sample=sample)

    def _check_loop(self, loaded: LoadedSample, values: Values) -> None:
        """Warns of a loop outside its sample, unless it ends one frame late, as many do."""
        given = defaultdict(float, values)
        first = given["loop_from"] + float(generators.offset(given, "loop_start"))
        stop = given["loop_to"] + float(generators.offset(given, "loop_end"))
        odd = first != stop and not 0 <= first < stop <= given["frames"] + 1
        if given["mode"] % 2 and odd and loaded.name not in self._odd_loops:
            self._odd_loops.add(loaded.name)
            where = f"{quote(loaded.name)} in {quote(self.written, 200)}"
            message = f"the loop of {where} lies outside its sample, so it is cut to fit"
            self._file.warn("bank-loop", message)
