"""Gives each played MIDI note its instrument, and makes the Score."""

import re
from unicodedata import normalize

import numpy as np

from itmoc.compiler.encoding import decode_text
from itmoc.compiler.frontends.midi.patches import ANY_OTHER_DRUM, Patches
from itmoc.compiler.frontends.midi.sequencer import Part, Performance
from itmoc.ir.score import Instrument, Score, ticks
from itmoc.ir.units import hertz
from itmoc.support.diagnostics import CompileError, Report
from itmoc.support.limits import Limits, enforce

_DRUM_CHANNEL = 9


def orchestrate(performance: Performance, patches: Patches, limits: Limits) -> Score:
    """There is an instrument for each track, channel, patch and pan that has notes."""
    stereo = any(note.part.pan != 64 for note in performance.notes)
    instruments: list[Instrument] = []
    positions: dict[tuple[Part, str, int | None], int] = {}
    drum_keys: dict[int, dict[float, int]] = {}
    uses: dict[str, int] = {}
    taken: set[str] = set()

    def position_of(part: Part, patch: str, key: int | None) -> int:
        if (part, patch, key) in positions:
            return positions[part, patch, key]
        positions[part, patch, key] = len(instruments)
        drum = part.channel == _DRUM_CHANNEL
        base = name = (
            patch if drum else _track_name(performance.names.get(part.track, b"")) or patch
        )
        while name in taken:
            uses[base] = uses.get(base, 1) + 1
            name = f"{base}-{uses[base]}"
        taken.add(name)
        instrument = patches.instruments[patch]._replace(name=name, program=part.program)
        if stereo and (part.pan != 64 or instrument.pan is None):
            instrument = instrument._replace(pan=round(max(-1, (part.pan - 64) / 63), 3))
        if drum:
            instrument = instrument._replace(drum_keys=drum_keys.setdefault(len(instruments), {}))
        instruments.append(instrument)
        enforce(limits, "effects", len(instruments), "the piece needs at least {} instruments")
        return len(instruments) - 1

    hit_ticks = {key: round(hit.seconds / performance.tick) for key, hit in patches.kit.items()}
    rows = []
    for note in performance.notes:
        if note.part.channel == _DRUM_CHANNEL:
            key = note.key if note.key in patches.kit else ANY_OTHER_DRUM
            patch, frequency, _, level = patches.kit[key]
            length = min(hit_ticks[key], performance.end - note.start)
        else:
            patch, frequency, level = patches.for_program(note.part.program), hertz(note.key), 1.0
            length = (note.end or 0) - note.start
        position = position_of(note.part, patch, None)
        if (
            position in drum_keys
            and drum_keys[position].setdefault(frequency, note.key) != note.key
        ):
            position = position_of(
                note.part, patch, note.key
            )  # Two keys sound alike; keep them apart.
            drum_keys[position][frequency] = note.key
        rows.append((note.start, length, position, frequency, 100 * level * note.level))

    starts, lengths, players, frequencies, velocities = list(zip(*rows, strict=True)) or [()] * 5
    return Score(
        performance.bpm,
        performance.tick,
        performance.end,
        tuple(instruments),
        ticks(starts, performance.end),
        ticks(lengths, performance.end),
        np.array(players, np.intp),
        np.array(frequencies, np.float64),
        np.array(velocities, np.float64),
        patches.master,
    )


def _track_name(raw: bytes) -> str:
    """As much of a track's name as makes an instrument's name."""
    try:
        text = decode_text(raw.replace(b"\0", b""), Report())[0]
    except CompileError:
        return ""
    return "-".join(re.findall(r"\w+", normalize("NFC", text)))[:32].strip("-")
