"""Converts notes to the whole keys and MIDI velocities that a bank takes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itmoc.compiler.lowering.notes import TimedNotes
from itmoc.compiler.lowering.strips import Strip
from itmoc.ir.curve import Floats
from itmoc.ir.score import as_keys
from itmoc.ir.voicing import Indices, Ints

SHORTEST_NOTE = 0.01
"""The seconds given to a MIDI note or a drum of no length, which a synthesiser would still play."""


class BankNotes(NamedTuple):
    start: Ints
    length: Ints
    key: Ints
    velocity: Ints
    cents: Floats
    """The distance from the key to the note's own pitch."""
    slide: NDArray[np.int16]
    one_shot: NDArray[np.bool_]
    owner: Indices
    """The position of the note's table among those that were `merged`."""

    @staticmethod
    def merged(tables: Sequence["BankNotes"]) -> "BankNotes":
        """Sorts the notes by time, and breaks ties so that their order in the text is lost."""
        numbered = [each._replace(owner=each.owner + n) for n, each in enumerate(tables)]
        every = BankNotes._make(map(np.concatenate, zip(*numbered, strict=True)))
        order = np.lexsort((every.slide, every.velocity, every.length, every.key, every.start))
        return BankNotes._make(column[order] for column in every)


def bank_notes(notes: TimedNotes, strip: Strip, tuning: float, rate: int) -> BankNotes:
    """Finds the key and the velocity of each audible note. `tuning` never changes a key."""
    needs_no_length = strip.is_kit or strip.midi is not None
    notes = notes.take((notes.gain > 0) & ((notes.length > 0) | needs_no_length))
    in_tune = notes.frequency * (1 if strip.is_kit else 440 / tuning)
    key = np.rint(as_keys(in_tune)).clip(0, 127).astype(np.int64)
    shortest = round(SHORTEST_NOTE * rate) if needs_no_length else 0
    return BankNotes(
        start=notes.start,
        length=np.maximum(notes.length, shortest),
        key=key,
        velocity=np.floor(127 * np.sqrt(notes.gain) + 0.5).clip(1, 127).astype(np.int64),
        cents=(100 * (as_keys(notes.frequency) - key)).round(6),
        slide=notes.slide,
        one_shot=np.full(len(key), strip.is_kit and not strip.midi),
        owner=np.zeros(len(key), np.intp),
    )
