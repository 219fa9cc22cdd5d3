"""Reads DLS banks of levels 1 and 2, by translating their regions into SoundFont's generators.

The file is RIFF. The list `lins` has the instruments, which are our presets, and each has a list of
regions. A region's `wlnk` gives an index into the table `ptbl`, which locates a sample in the list
`wvpl`. A region with no articulation has its instrument's, and one with no `wsmp` its sample's.
"""

from functools import partial

from itmoc.compiler.banks.dls.articulation import articulation_in
from itmoc.compiler.banks.dls.chunks import Parts, fields, items, name_in
from itmoc.compiler.banks.dls.samples import WavePool, playback_in
from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.banks.riff import outermost, require
from itmoc.compiler.banks.soundfont.presets import PresetBank, Settings
from itmoc.compiler.banks.soundfont.samples import Values
from itmoc.ir.bank import Slot
from itmoc.ir.declarations.general_midi import KIT_BANK
from itmoc.ir.midi_part import GM2_DRUMS, GM2_MELODY
from itmoc.ir.program import Modulator, Region
from itmoc.support.limits import enforce

_IS_KIT = 1 << 31


class DlsBank(PresetBank):
    def __init__(self, file: BankFile) -> None:
        listed, table, pool = require(file, outermost(file).parts(), b"lins", b"ptbl", b"wvpl")
        limits = file.session.limits
        enforce(limits, "text_bytes", listed.size + table.size, "the bank's tables have {} bytes")
        self._instruments = items(file, listed.in_memory(), "the bank has {} instruments", b"ins ")
        presets = ((_slot(file, each), name_in(each)) for each in self._instruments)
        super().__init__(file, presets, WavePool(file, table, pool))

    def _read_preset(self, index: int) -> tuple[list[Region], set[Modulator]]:
        file, instrument = self._file, self._instruments[index]
        (listed,) = require(file, instrument, b"lrgn")
        shared = articulation_in(file, instrument)
        regions, modulators = [], set(shared.modulators)
        described = items(file, listed, "a preset has {} regions", b"rgn ", b"rgn2")
        for parts in described:
            low, high, softest, loudest, group = fields(file, parts, b"rgnh", "<4H2xH")
            (sample,) = fields(file, parts, b"wlnk", "<8xI")
            if sample >= self._samples.count:
                continue
            own = articulation_in(file, parts) if parts.keys() & {b"lart", b"lar2"} else shared
            modulators.update(own.modulators if own is not shared else ())
            keys = range(low, min(high, 127) + 1)
            velocities = range(softest, (loudest or 127) + 1)  # Level 1 may leave both at 0.
            settings = partial(_summed, file, parts, own, group)
            regions.append(self._region(keys, velocities, sample, settings))
        if len(regions) < len(described):
            self._warn_of_stray(name_in(instrument), "sample")
        return regions, modulators


def _summed(file: BankFile, region: Parts, added: Settings, group: int, sample: Values) -> Settings:
    """Adds a region's articulation to the tuning, gain and loop of its sample."""
    values = sample | playback_in(file, region) | {"exclusive_class": group}
    for name, amount in added.values.items():
        values[name] = values.get(name, 0) + amount
    return Settings(values, added.modulators)


def _slot(file: BankFile, instrument: Parts) -> Slot:
    """Numbers an instrument's bank as a MIDI file's bank select does, from its two bytes."""
    bank, program = fields(file, instrument, b"insh", "<4x2I")
    coarse, fine = bank >> 8 & 127, bank & 127
    if bank & _IS_KIT or coarse == GM2_DRUMS:
        return Slot(KIT_BANK, program % 128 + 1)
    return Slot(fine if coarse in (0, GM2_MELODY) else coarse, program % 128 + 1)
