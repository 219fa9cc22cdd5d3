"""Makes the Score: a `gm` instrument for each part of a performance, with its notes and changes."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
from attrs import evolve

from itmoc.compiler.encoding import decode_text
from itmoc.compiler.frontends.midi.conductor import Conductor
from itmoc.compiler.frontends.midi.faders import RAMPS_IN_A_BEAT, Desk, Sounding
from itmoc.compiler.frontends.midi.keyboard import Part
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


class _Player(NamedTuple):
    notes: list[int]
    """Their places in the performance."""
    instrument: Instrument
    changes: dict[str, list[Change]]


def orchestrate(
    performance: Performance,
    conductor: Conductor,
    names: Mapping[int, bytes],
    patches: Patches,
    limits: Limits,
) -> Score:
    """There is a part for each track, channel and sound that has notes."""
    tempo, notes = conductor.tempo, performance.notes
    enforce(limits, "seconds", tempo.seconds_at(conductor.end), "the piece lasts {} s")
    parts: dict[Part, list[int]] = {}
    for place, note in enumerate(notes):
        parts.setdefault(note.part, []).append(place)
    enforce(limits, "effects", len(parts), "the piece needs at least {} instruments")
    orchestra = _Orchestra(performance, conductor, patches, limits)
    players = [
        player
        for part, places in parts.items()
        for player in orchestra.players(part, places, _as_a_name(names.get(part.track, b"")))
    ]

    builder = ScoreBuilder(tempo.bpm, tempo.ticks_per_beat, conductor.end)
    builder.changes = changes = dict(conductor.changes)
    positions = np.zeros(len(notes), np.intp)
    for player in sorted(players, key=lambda each: each.notes[0]):
        positions[player.notes] = position = builder.add_instrument(player.instrument)
        changes.update({Target(position, key): each for key, each in player.changes.items()})
    builder.add_notes(
        start=orchestra.starts,
        length=orchestra.ends - orchestra.starts,
        instrument=positions,
        frequency=np.array([hertz(note.key) for note in notes]),
        slide=np.zeros(len(notes), np.int16),
        velocity=100 * (np.array([note.velocity for note in notes]) / 127) ** 2,
    )

    # The name of a first track that has no notes is that of the piece.
    title = "" if any(part.track == 0 for part in parts) else _text(names.get(0, b""))
    keys = patches.master.keys
    keys = evolve(keys, meter=conductor.meter, title=title[:_LONGEST_TITLE] or keys.title)
    score = builder.score(patches.master._replace(keys=keys))
    return evolve(score, has_bars=conductor.has_bars)


class _Orchestra:
    def __init__(
        self, performance: Performance, conductor: Conductor, patches: Patches, limits: Limits
    ) -> None:
        self.channels, self.notes = performance.channels, performance.notes
        self.conductor, self.patches, self.limits = conductor, patches, limits
        dtype = tick_type(conductor.end)
        self.starts: Ticks = np.array([each.start for each in self.notes], dtype) * conductor.scale
        self.ends: Ticks = np.array([each.end for each in self.notes], dtype) * conductor.scale
        self.desks: dict[int, Desk] = {}
        self.steps = 0

    def players(self, part: Part, places: list[int], name: str) -> Iterator[_Player]:
        """A kit has one for each of its drums, under the name of that patch."""
        instrument = patched(Instrument(name, _wave_of(part), AR()), self.patches)
        first, last = map(self.conductor.tempo.in_seconds, (self.starts[places], self.ends[places]))
        by_patch: dict[str, list[int]] = {}
        if instrument.is_kit:
            hits = [instrument.hit(self.notes[place].key) for place in places]
            last, name = first + [float(hit.seconds) for hit in hits], ""
            for place, hit in zip(places, hits, strict=True):
                by_patch.setdefault(hit.patch, []).append(place)
        else:
            by_patch[instrument.patches[0].name] = places

        desk = self.desk(part.channel)
        sounding = Sounding(first, last + max(map(_ring, instrument.patches)))
        faders = [fader.heard_by(sounding) for fader in desk.faders]
        self.count(len(by_patch) * sum(len(fader.ticks) - 1 for fader in faders))
        ramp = max(1, int(self.conductor.tempo.ticks_per_beat / RAMPS_IN_A_BEAT))
        changes = {each.key: each.changes(sounding, ramp) for each in faders if len(each.ticks) > 1}

        opening = {fader.key: float(fader.values[0]) for fader in faders}
        if "pan" in changes and not instrument.is_kit and (own_pan := instrument.patches[0].pan):
            # Between notes, the centre means wherever the patch stands.
            opening["pan"] = opening["pan"] or own_pan
            changes["pan"] = [
                c if c.value or c.end > c.start else c._replace(value=own_pan)
                for c in changes["pan"]
            ]
        instrument = instrument._replace(
            volume=opening["volume"],
            pan=opening["pan"] or None,
            pitch=Pitch(bend=opening["bend"], vibrato=opening["vibrato"]),
            midi=MidiPart(places[0], desk.controllers, part.channel, desk.first_set),
        )
        for patch, own in by_patch.items():
            only = tuple(each for each in instrument.patches if each.name == patch)
            yield _Player(own, instrument._replace(name=name or patch, patches=only), changes)

    def desk(self, number: int) -> Desk:
        if number not in self.desks:
            channel, conductor = self.channels[number], self.conductor
            self.count(sum(len(ticks) for ticks, _ in channel.port.history.changes.values()))
            self.desks[number] = Desk(channel, conductor.tempo, conductor.scale, conductor.end)
        return self.desks[number]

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
