"""Loads the samples of a DLS bank, each of which is a WAV file under another header."""

from itmoc.compiler.banks.dls.chunks import Parts, fields, name_in, records
from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.banks.riff import LIST_HEADER, Chunk
from itmoc.compiler.banks.soundfont.samples import OUTSIDE, LoadedSample, Samples, Values

_LOOP_ALWAYS, _LOOP_WHILE_HELD = 1, 3


class WavePool(Samples):
    def __init__(self, file: BankFile, table: Chunk, pool: Chunk) -> None:
        self._offsets, self._pool = [offset for (offset,) in records(file, table, "<I")], pool
        super().__init__(file, len(self._offsets))

    def _load(self, index: int) -> LoadedSample | None:
        file, pool, offset = self._file, self._pool, self._offsets[index]
        rest = pool._replace(start=pool.start + offset, size=pool.size - offset)
        wave = next(rest.children(1), None)
        parts = wave.parts() if wave and wave.name == b"wave" else {}
        name = name_in(parts) or str(index)
        if not (wave and b"data" in parts):
            return self._made(index, name, OUTSIDE, 0, {})
        (rate,) = fields(file, parts, b"fmt ", "<4xI")
        frames = self._decoded(wave.start - LIST_HEADER, wave.size + LIST_HEADER)
        values = {"root": 60.0} | playback_in(file, parts)
        return self._made(index, name, frames, rate, values)


def playback_in(file: BankFile, parts: Parts) -> Values:
    """Converts the root key, tuning, gain and loop in any `wsmp` chunk to generators."""
    if b"wsmp" not in parts:
        return {}
    size, root, cents, gain, loops = fields(file, parts, b"wsmp", "<IHhi4xI")
    kind, first, length = fields(file, parts, b"wsmp", "<4x3I", size) if loops else (0, 0, 0)
    return {
        "root": root if root < 128 else 60,
        "fine_tune": cents,
        "attenuation": -gain / 65536,
        "mode": 0 if not length else _LOOP_WHILE_HELD if kind else _LOOP_ALWAYS,
        "loop_from": first,
        "loop_to": first + length,
    }
