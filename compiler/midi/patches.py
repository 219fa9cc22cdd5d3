"""Gives each MIDI note an instrument, from `patches.loops` or the user's own file."""

import os
import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from itmoc.compiler.loops.checks import check
from itmoc.compiler.loops.parser import parse
from itmoc.compiler.midi.sequencer import Part, Performance
from itmoc.compiler.session import Session
from itmoc.ir.diagnostics import closest
from itmoc.ir.effects import Effect, Filter
from itmoc.ir.limits import Limits, enforce
from itmoc.ir.score import Instrument, Score, ticks
from itmoc.ir.text import Document, quote
from itmoc.ir.units import HIGHEST_RATE, hertz
from itmoc.ir.waves import Sampler

FAMILIES = (
    "piano", "mallets", "organ", "guitar", "bass", "strings", "ensemble", "brass",
    "reed", "pipe", "lead", "pad", "synth-effect", "ethnic", "percussive", "sound-effect",
)  # fmt: skip
_DRUM_CHANNEL = 9
_ANY_OTHER_DRUM = 0


class Hit(NamedTuple):
    """What a drum key plays."""

    patch: str
    frequency: float
    seconds: Fraction
    level: float


class Patches:
    """The built-in patches, with the user's laid over them."""

    def __init__(self, session: Session, own: Document | None) -> None:
        self.instruments: dict[str, Instrument] = {}
        self.kit: dict[int, Hit] = {}
        self.master: tuple[Effect, ...] = ()
        with open(
            os.path.join(os.path.dirname(__file__), "patches.loops"), encoding="utf-8"
        ) as file:
            built_in = Document(file.read(), "patches.loops")
        self._read(built_in, session._replace(rate=HIGHEST_RATE, limits=Limits()))
        for name, patch in self.instruments.items():  # A low rate has nothing up there to filter.
            fitting = [
                e
                for e in patch.effects
                if not (isinstance(e, Filter) and e.cutoff >= session.rate / 2)
            ]
            self.instruments[name] = patch._replace(effects=tuple(fitting))
        if own:
            self._read(own, session)

    def _read(self, document: Document, session: Session) -> None:
        syntax = parse(document, session.report)
        program = check(syntax, session, playable=False)
        session.report.stop_on_error()
        known = set(self.instruments)
        self.instruments |= {name: each for name, each in program.instruments.items() if each}
        self.master = program.master or self.master
        for key, hit in self.kit.items():
            if isinstance(wave := self.instruments[hit.patch].wave, Sampler):
                seconds = Fraction(len(wave.sample), wave.sample.rate)
                self.kit[key] = hit._replace(frequency=wave.root, seconds=seconds)

        if kit := program.patterns.get("kit"):
            names, steps = list(program.instruments), kit.notes.steps_per_beat
            resolution = next(
                int(float(syntax.tokens.texts[pattern.resolution or 0].replace(",", ".")))
                for pattern in syntax.patterns
                if syntax.tokens.texts[pattern.name or 0] == "kit"
            )
            for start, length, patch, key, velocity in zip(*kit.notes[1:], strict=True):
                seconds = Fraction(length, steps) * 60 / program.bpm
                self.kit[start * resolution // steps] = Hit(
                    names[patch], hertz(key), seconds, velocity / 100
                )

        known |= {hit.patch for hit in self.kit.values()} | {*FAMILIES}
        for block in syntax.instruments:
            span = syntax.tokens.span(block.name or 0)
            number = re.fullmatch("program-([1-9][0-9]{0,2})", span.text)
            if span.text not in known and not (number and int(number[1]) <= 128):
                meant = closest(span.text, sorted(known))
                hint = (
                    f"did you mean `{meant}`?"
                    if meant
                    else "name it after a family, a drum or `program-N`"
                )
                session.report.warning(
                    "unused-instrument", f"no MIDI note plays {quote(span.text)}", span, hint, meant
                )

    def for_program(self, program: int) -> str:
        own = f"program-{program + 1}"
        return own if own in self.instruments else FAMILIES[program // 8]


def orchestrate(performance: Performance, patches: Patches, limits: Limits) -> Score:
    """There is an instrument for each track, channel, patch and pan that has notes."""
    stereo = any(note.part.pan != 64 for note in performance.notes)
    instruments: list[Instrument] = []
    positions: dict[tuple[Part, str], int] = {}
    drum_keys: dict[int, dict[float, int]] = {}
    uses: dict[str, int] = {}
    taken: set[str] = set()

    def add(part: Part, patch: str) -> int:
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
            key = note.key if note.key in patches.kit else _ANY_OTHER_DRUM
            patch, frequency, _, level = patches.kit[key]
            length = min(hit_ticks[key], performance.end - note.start)
        else:
            patch, frequency, level = patches.for_program(note.part.program), hertz(note.key), 1.0
            length = (note.end or 0) - note.start
        position = positions.get((note.part, patch))
        if position is None:
            position = positions[note.part, patch] = add(note.part, patch)
        if position in drum_keys:
            drum_keys[position].setdefault(frequency, note.key)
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
    return "-".join(re.findall(r"\w+", raw[:200].decode("utf-8", "ignore")))[:32].strip("-")
