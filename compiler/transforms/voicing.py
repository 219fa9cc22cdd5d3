"""Changes how the instruments sound. Drums keep their pitch and their wave."""

from collections.abc import Collection

import numpy as np
from attrs import evolve

from itmoc.ir.declarations.envelopes import AR
from itmoc.ir.declarations.waves import Wave
from itmoc.ir.score import Score


def retuned(score: Score, tuning: float) -> Score:
    factors = np.array([1 if each.drum_keys else tuning / 440 for each in score.instruments])
    return score._replace(frequency=score.frequency * factors[score.instrument])


def with_wave(score: Score, wave: Wave) -> Score:
    voiced = (each if each.drum_keys else each._replace(wave=wave) for each in score.instruments)
    return score._replace(instruments=tuple(voiced))


def with_release_mode(score: Score, mode: str) -> Score:
    """Gives the mode to each instrument that does not state its own."""
    instruments = tuple(
        each._replace(envelope=evolve(each.envelope, release_mode=mode))
        if isinstance(each.envelope, AR) and each.envelope.release_mode is None
        else each
        for each in score.instruments
    )
    return score._replace(instruments=instruments)


def with_only(score: Score, names: Collection[str]) -> Score:
    """Silences the notes of every other instrument."""
    heard = np.array([each.name in names for each in score.instruments], bool)
    return score._replace(velocity=score.velocity * heard[score.instrument])
