"""Plays through mm0 sounds, carrying each parameter over to the next, and makes the Score."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from itmoc.compiler.frontends.mm0.parser import NAMED_PITCH, Chunk
from itmoc.compiler.numerals import enforce_precision
from itmoc.ir.declarations.base import name_of
from itmoc.ir.declarations.waves import Sine, Square, Triangle, Wave
from itmoc.ir.instrument import Instrument, Layer
from itmoc.ir.origins import Origins
from itmoc.ir.score import Score
from itmoc.ir.score_builder import ScoreBuilder
from itmoc.ir.units import HIGHEST_HZ, LOWEST_HZ, hertz
from itmoc.support.diagnostics import CompileError, Report
from itmoc.support.limits import Limits, enforce
from itmoc.support.text import Document, Span
from itmoc.support.wording import quote

_PITCH_CHUNKS = (NAMED_PITCH, "p", "<", ">")


class _Parameters:
    """The parameters of the latest sound. Times are in beats."""

    def __init__(self, bpm: Fraction, tuning: float, report: Report) -> None:
        self.bpm, self.tuning, self.report = bpm, tuning, report
        self.start = self.end = Fraction(0)
        self.levels = {"l": Fraction(1), "w": Fraction(0), "m": Fraction(1, 2), "v": Fraction(1, 5)}
        self.till = ("", Fraction(9, 10))
        self.frequency = 0.0

    def advance(self, sound: list[Chunk]) -> None:
        start, frequency, pitch = self.end, self.frequency, None
        for chunk in sound:
            name, sign, value, span = chunk
            signed = -value if sign == "-" else value
            if name == "s":
                start = {"": Fraction(0), "+": self.start, "-": self.end}[sign] + signed
                if start < 0:
                    self.report_range(chunk, "starts before the piece does")
                    start = self.end
            elif name == "t":
                self.till = sign, value
            elif name in _PITCH_CHUNKS:
                if pitch:
                    message = f"this replaces the pitch {quote(pitch.span.text)}"
                    hint = "to play both, put a comma between them"
                    self.report.warning("two-pitches", message, span, hint)
                pitch, frequency = chunk, self.pitch(chunk, signed)
            elif name == "w" and signed not in (0, 1, 2):
                self.report_range(chunk, "is not a wave", "0 is a sine, 1 a pulse and 2 a triangle")
            elif signed < 0 or (name in "mv" and signed > 1):
                hint = f"`{name}` runs from 0 {'up' if name == 'l' else 'to 1'}"
                self.report_range(chunk, "is out of range", hint)
            else:
                self.levels[name] = signed
        self.start, self.end, self.frequency = start, start + self.levels["l"], frequency

    def pitch(self, chunk: Chunk, value: Fraction) -> float:
        if chunk.name == NAMED_PITCH:
            frequency = hertz(int(value), self.tuning)
        elif chunk.name == "p":
            frequency = float(value)
        else:
            interval = max(-1000.0, min(1000.0, float(value if chunk.name == ">" else -value)))
            frequency = self.frequency * 2 ** (interval / 6)  # Six whole tones make an octave.
        if frequency and not LOWEST_HZ <= frequency <= HIGHEST_HZ:
            hint = f"frequencies run from {LOWEST_HZ} to {HIGHEST_HZ:,.0f} Hz"
            self.report_range(chunk, "is out of range", hint)
            return self.frequency
        return frequency

    def report_range(self, chunk: Chunk, what: str, hint: str | None = None) -> None:
        self.report.error("out-of-range", f"{quote(chunk.span.text)} {what}", chunk.span, hint)

    @property
    def sounding_length(self) -> Fraction:
        sign, value = self.till
        if sign == "+":
            return value * self.bpm / 60
        if sign == "-":
            return max(self.levels["l"] - value * self.bpm / 60, Fraction(0))
        return value * self.levels["l"]

    @property
    def wave(self) -> Wave:
        kind, midway = self.levels["w"], self.levels["m"]
        if kind == 1:
            return Square(duty=float(100 * midway))
        return Triangle(midway=float(midway)) if kind else Sine()


class _SoundingNote(NamedTuple):
    start: Fraction
    length: Fraction
    wave: Wave
    frequency: float
    amplitude: Fraction
    span: Span


def perform(
    sounds: Iterable[list[Chunk]],
    document: Document,
    bpm: Fraction,
    tuning: float,
    report: Report,
    limits: Limits,
) -> Score:
    state = _Parameters(bpm, tuning, report)
    notes: list[_SoundingNote] = []
    end, grid = Fraction(0), 1
    span = Span(document, 0, 0)
    for sound in sounds:
        if sound:  # An empty sound repeats the one before, and so keeps its span.
            span = Span(document, sound[0].span.start, sound[-1].span.end)
        state.advance(sound)
        length, end = state.sounding_length, max(end, state.end)
        grid = math.lcm(grid, state.start.denominator, state.end.denominator, length.denominator)
        try:
            enforce_precision(limits, grid.bit_length())
            enforce(limits, "seconds", end * 60 / bpm, "the piece lasts at least {} s")
        except CompileError as error:
            report.absorb(error, span if sound else None)
            break
        if state.frequency:
            wave, amplitude = state.wave, state.levels["v"]
            notes.append(_SoundingNote(state.start, length, wave, state.frequency, amplitude, span))
    report.stop_on_error()

    builder = ScoreBuilder(bpm, grid, int(end * grid))
    positions = {
        wave: builder.add_instrument(Instrument(name_of(wave), (Layer(wave),)))
        for wave in dict.fromkeys(note.wave for note in notes)
    }
    rows = []
    for start, length, wave, frequency, amplitude, _ in notes:
        times = int(start * grid), int(min(length, end - start) * grid)
        rows.append((*times, positions[wave], frequency, 0, float(100 * amplitude)))
    spans = [note.span for note in notes]
    builder.origins = Origins([document], np.arange(len(spans)), lambda: spans)
    return builder.score(list(zip(*rows, strict=True)))
