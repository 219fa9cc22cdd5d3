"""Gives each played MIDI note its instrument, and makes the Score."""

import re
from unicodedata import normalize

from itmoc.compiler.encoding import decode_text
from itmoc.compiler.frontends.midi.sequencer import Part, Performance
from itmoc.compiler.patches import Patches
from itmoc.ir.instrument import ANY_OTHER_DRUM, Instrument
from itmoc.ir.score import Score
from itmoc.ir.score_builder import ScoreBuilder
from itmoc.ir.units import hertz
from itmoc.support.diagnostics import CompileError, Report
from itmoc.support.limits import Limits, enforce

_DRUM_CHANNEL = 9


def orchestrate(performance: Performance, patches: Patches, limits: Limits) -> Score:
    """There is an instrument for each track, channel, patch and pan that has notes."""
    orchestra = _Orchestra(performance, patches, limits)
    hit_ticks = {key: round(hit.seconds / performance.tick) for key, hit in patches.kit.items()}
    for note in performance.notes:
        if note.part.channel == _DRUM_CHANNEL:
            key = note.key if note.key in patches.kit else ANY_OTHER_DRUM
            patch, frequency, _, level = patches.kit[key]
            length = min(hit_ticks[key], performance.end - note.start)
            position = orchestra.drummer(note.part, patch, frequency, note.key)
        else:
            frequency, level = hertz(note.key), 1.0
            length = (note.end or 0) - note.start
            position = orchestra.player(note.part, patches.for_program(note.part.program))
        orchestra.builder.add_note(
            start=note.start,
            length=length,
            instrument=position,
            frequency=frequency,
            velocity=100 * level * note.level,
        )
    return orchestra.builder.score(patches.master)._replace(has_bars=False)


class _Orchestra:
    """Makes each instrument when its first note comes, and gives its position."""

    def __init__(self, performance: Performance, patches: Patches, limits: Limits) -> None:
        ticks_per_beat = 60 / (performance.bpm * performance.tick)
        self.builder = ScoreBuilder(performance.bpm, ticks_per_beat, performance.end)
        self.names, self.patches, self.limits = performance.names, patches, limits
        self.stereo = any(note.part.pan != 64 for note in performance.notes)
        self.positions: dict[tuple[Part, str, int | None], int] = {}
        self.drum_keys: dict[int, dict[float, int]] = {}

    def player(self, part: Part, patch: str, key: int | None = None) -> int:
        if (part, patch, key) not in self.positions:
            position = self.builder.add_instrument(self.instrument(part, patch))
            enforce(self.limits, "effects", position + 1, "the piece needs at least {} instruments")
            self.positions[part, patch, key] = position
        return self.positions[part, patch, key]

    def drummer(self, part: Part, patch: str, frequency: float, key: int) -> int:
        """Two keys that sound alike get an instrument each, so that both can be written back."""
        position = self.player(part, patch)
        if self.drum_keys[position].setdefault(frequency, key) != key:
            position = self.player(part, patch, key)
            self.drum_keys[position][frequency] = key
        return position

    def instrument(self, part: Part, patch: str) -> Instrument:
        instrument = self.patches.instruments[patch]._replace(program=part.program)
        if self.stereo and (part.pan != 64 or instrument.pan is None):
            instrument = instrument._replace(pan=round(max(-1, (part.pan - 64) / 63), 3))
        if part.channel == _DRUM_CHANNEL:
            keys = self.drum_keys[len(self.builder.instruments)] = {}
            return instrument._replace(name=patch, drum_keys=keys)
        return instrument._replace(name=_track_name(self.names.get(part.track, b"")) or patch)


def _track_name(raw: bytes) -> str:
    """As much of a track's name as makes an instrument's name."""
    try:
        text = decode_text(raw.replace(b"\0", b""), Report())[0]
    except CompileError:
        return ""
    return "-".join(re.findall(r"\w+", normalize("NFC", text)))[:32].strip("-")
