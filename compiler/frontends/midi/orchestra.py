"""Makes the Score: a `gm` instrument for each part of a performance, with its notes and changes."""

import re
from collections.abc import Mapping
from dataclasses import replace
from unicodedata import normalize

import numpy as np

from itmoc.compiler.encoding import decode_text
from itmoc.compiler.frontends.midi.conductor import Conductor
from itmoc.compiler.frontends.midi.faders import RAMPS_IN_A_BEAT, Desk, Sounding
from itmoc.compiler.frontends.midi.keyboard import Part, Played
from itmoc.compiler.frontends.midi.sequencer import Performance
from itmoc.compiler.patches import Patches
from itmoc.compiler.transforms.voicing import patched
from itmoc.ir.changes import Change, Target
from itmoc.ir.declarations.effects import Filter
from itmoc.ir.declarations.envelopes import AR
from itmoc.ir.declarations.general_midi import GM, KIT_BANK, PROGRAM_NAMES
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.instrument import Instrument
from itmoc.ir.midi_part import MidiPart
from itmoc.ir.score import Score
from itmoc.ir.score_builder import ScoreBuilder
from itmoc.ir.tempo import Ticks, tick_type
from itmoc.ir.units import DEFAULT_RATE, hertz
from itmoc.support.diagnostics import CompileError, Report
from itmoc.support.limits import Limits, enforce

_LONGEST_NAME, _LONGEST_TITLE = 32, 60
_KEYWORDS = ("master",)
"""In text, an instrument of this name could have no changes."""


def orchestrate(
    performance: Performance,
    conductor: Conductor,
    names: Mapping[int, bytes],
    patches: Patches,
    limits: Limits,
) -> Score:
    """There is a part for each track, channel and sound that has notes."""
    tempo = conductor.tempo
    enforce(limits, "seconds", tempo.seconds_at(conductor.end), "the piece lasts {} s")
    orchestra = _Orchestra(performance, conductor, patches, limits)
    parts: dict[Part, list[Played]] = {}
    for note in performance.notes:
        parts.setdefault(note.part, []).append(note)
    enforce(limits, "effects", len(parts), "the piece needs at least {} instruments")
    for part, notes in parts.items():
        orchestra.add_part(part, notes, _as_a_name(names.get(part.track, b"")))

    # The name of a first track that has no notes is that of the piece.
    title = "" if any(part.track == 0 for part in parts) else _text(names.get(0, b""))
    keys = replace(patches.master.keys, meter=conductor.meter)
    keys = replace(keys, title=title[:_LONGEST_TITLE]) if title else keys
    return orchestra.builder.score(patches.master._replace(keys=keys))._replace(
        has_bars=conductor.has_bars
    )


class _Orchestra:
    def __init__(
        self, performance: Performance, conductor: Conductor, patches: Patches, limits: Limits
    ) -> None:
        self.channels, self.conductor = performance.channels, conductor
        self.patches, self.limits = patches, limits
        tempo = conductor.tempo
        self.builder = ScoreBuilder(tempo.bpm, tempo.ticks_per_beat, conductor.end)
        self.builder.changes = self.changes = dict(conductor.changes)
        self.desks: dict[int, Desk] = {}
        self.parts = self.steps = 0

    def add_part(self, part: Part, notes: list[Played], name: str) -> None:
        instrument = patched(Instrument(name, _wave_of(part), AR()), self.patches)
        dtype, scale = tick_type(self.conductor.end), self.conductor.scale
        starts: Ticks = np.array([note.start for note in notes], dtype) * scale
        ends: Ticks = np.array([note.end for note in notes], dtype) * scale
        first, last = map(self.conductor.tempo.in_seconds, (starts, ends))
        if instrument.is_kit:
            hits = [instrument.hit(note.key) for note in notes]
            last, names = first + [float(hit.seconds) for hit in hits], [hit.patch for hit in hits]
        else:
            names = [name or instrument.patches[0].name] * len(notes)

        sounding = Sounding(first, last + max(map(_ring, instrument.patches)))
        instrument, changes = self.on_its_desk(instrument, part, sounding)
        positions = {name: self.add(instrument, name, changes) for name in dict.fromkeys(names)}
        self.builder.add_notes(
            start=starts,
            length=ends - starts,
            instrument=np.array([positions[name] for name in names], np.intp),
            frequency=np.array([hertz(note.key) for note in notes]),
            slide=np.zeros(len(notes), np.int16),
            velocity=100 * (np.array([note.velocity for note in notes]) / 127) ** 2,
        )

    def on_its_desk(
        self, instrument: Instrument, part: Part, sounding: Sounding
    ) -> tuple[Instrument, dict[str, list[Change]]]:
        """The instrument with the keys that its first note hears, and their later changes."""
        conductor = self.conductor
        if part.channel not in self.desks:
            channel = self.channels[part.channel]
            self.count(sum(len(ticks) for ticks, _ in channel.port.history.changes.values()))
            self.desks[part.channel] = Desk(
                channel, conductor.tempo, conductor.scale, conductor.end
            )
        desk = self.desks[part.channel]
        faders = [fader.heard_by(sounding) for fader in desk.faders]
        self.count(sum(len(fader.ticks) - 1 for fader in faders))

        first = {fader.key: float(fader.values[0]) for fader in faders}
        self.parts += 1
        instrument = instrument._replace(
            volume=first["volume"],
            pan=first["pan"] or None,
            pitch=Pitch(bend=first["bend"], vibrato=first["vibrato"]),
            midi=MidiPart(self.parts, desk.controllers),
        )
        ramp = max(1, int(conductor.tempo.ticks_per_beat / RAMPS_IN_A_BEAT))
        moving = [fader for fader in faders if len(fader.ticks) > 1]
        return instrument, {fader.key: fader.changes(sounding, ramp) for fader in moving}

    def add(self, instrument: Instrument, name: str, changes: dict[str, list[Change]]) -> int:
        """A kit is added once for each of its drums, under the name of that patch."""
        if instrument.is_kit:
            instrument = instrument._replace(patches=(self.patches.instruments[name],))
            self.count(sum(map(len, changes.values())))
        position = self.builder.add_instrument(instrument._replace(name=name))
        self.changes.update({Target(position, key): each for key, each in changes.items()})
        return position

    def count(self, steps: int) -> None:
        """Many parts may hear one controller, so a small file can ask for many changes."""
        self.steps += steps
        enforce(self.limits, "notes", self.steps, "the parts hear {} changes", times=4)


def _wave_of(part: Part) -> GM:
    if part.bank != KIT_BANK:
        return GM(program=PROGRAM_NAMES[part.program], bank=part.bank)
    return GM(program=part.program + 1, bank=KIT_BANK) if part.program else GM(program="drums")


def _ring(patch: Instrument) -> float:
    """The seconds for which it can be heard after a note."""
    tails = (each.tail(DEFAULT_RATE) for each in patch.effects if not isinstance(each, Filter))
    return (patch.envelope.overhang(DEFAULT_RATE) + sum(tails)) / DEFAULT_RATE


def _text(raw: bytes) -> str:
    try:
        text = decode_text(raw.replace(b"\0", b""), Report())[0]
    except CompileError:
        return ""
    words = "".join(c if c.isprintable() and c not in "«»" else " " for c in text).split()
    return normalize("NFC", " ".join(words))


def _as_a_name(raw: bytes) -> str:
    """As much of a track's name as makes an instrument's name."""
    name = "-".join(re.findall(r"\w+", _text(raw)))[:_LONGEST_NAME].strip("-")
    return f"{name}-part" if name.lower() in _KEYWORDS else name
