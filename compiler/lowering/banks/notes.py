"""Converts notes to the integer MIDI keys and velocities that a sound bank takes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.lowering.strips import Stack, Strip
from itmoc.ir.curve import Floats
from itmoc.ir.score import as_keys
from itmoc.ir.voicing import Indices, Ints

NEVER = 1 << 56
SHORTEST_NOTE = 0.01
"""The seconds given to a MIDI note or a drum of no length, which a synthesiser would still play."""


class BankNotes(NamedTuple):
    """A table of notes as a sound bank takes them, with MIDI keys and times in frames."""

    start: Ints
    length: Ints
    key_length: Ints
    """The frames for which the key is down, after which a pedal may hold the note."""
    sound_off: Ints
    """The frame on which an "all sound off" message stops the note, or `NEVER`."""
    order: Indices
    """The order of notes that start together in a MIDI file. In a score, all have 0."""
    key: Ints
    velocity: Ints
    cents: Floats
    """The offset in cents from the MIDI key's pitch to the note's exact pitch."""
    slide: NDArray[np.int16]
    one_shot: NDArray[np.bool_]
    owner: Indices
    """The index of the stack that the note came from, among the tables passed to `merged`."""

    def take(self, rows: NDArray[Any]) -> "BankNotes":
        return BankNotes._make(column[rows] for column in self)

    @staticmethod
    def merged(tables: Sequence["BankNotes"]) -> "BankNotes":
        """Merges tables of notes in time order. Ties are broken by value, not by source order."""
        numbered = [each._replace(owner=each.owner + n) for n, each in enumerate(tables)]
        every = BankNotes._make(map(np.concatenate, zip(*numbered, strict=True)))
        order = np.lexsort((every.slide, every.velocity, every.length, every.key, every.start))
        return every.take(order)


def bank_notes(stack: Stack, strip: Strip, tuning: float, rate: int) -> BankNotes:
    """Converts a stack's audible notes to MIDI keys and velocities.

    `tuning` goes into each note's offset in cents, and never changes which key is played.
    """
    played, midi = stack.notes, strip.midi
    never = np.full(len(played.start), NEVER)
    needs_no_length = strip.is_kit or midi is not None
    frequency = np.where(played.gain > 0, played.frequency, 440)  # A rest has no pitch.
    in_tune = frequency * (1 if strip.is_kit else 440 / tuning)
    key = np.rint(as_keys(in_tune)).clip(0, 127).astype(np.int64)
    shortest = round(SHORTEST_NOTE * rate) if needs_no_length else 0
    key_up = _frames(midi.key_ups[stack.rows], rate) if midi else never
    notes = BankNotes(
        start=played.start,
        length=np.maximum(played.length, shortest),
        key_length=np.maximum(np.minimum(played.length, key_up - played.start), shortest),
        sound_off=_frames(midi.sound_offs[stack.rows], rate) if midi else never,
        order=midi.order[stack.rows] if midi else np.zeros(len(key), np.intp),
        key=key,
        velocity=np.floor(127 * np.sqrt(played.gain) + 0.5).clip(1, 127).astype(np.int64),
        cents=(100 * (as_keys(frequency) - key)).round(6),
        slide=played.slide,
        one_shot=np.full(len(key), strip.is_kit and not midi),
        owner=np.zeros(len(key), np.intp),
    )
    return notes.take((played.gain > 0) & ((played.length > 0) | needs_no_length))


def _frames(seconds: Floats, rate: int) -> Ints:
    """Converts seconds to frames, rounding down so as not to pass a note that starts just then."""
    return np.minimum(seconds * rate, NEVER).astype(np.int64)
