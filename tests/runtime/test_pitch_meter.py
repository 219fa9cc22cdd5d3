"""The pitch meter, against sums of partials whose fundamental is known."""

import numpy as np
import pytest
from helpers import RATE, cents

from itmoc.runtime.meters.pitch import fundamental


@pytest.mark.parametrize("levels", [[1], [1, 0.5, 0.3, 0.2], [0, 1, 1, 1]])
@pytest.mark.parametrize("hertz", [30, 110, 987.8, 2093])
def test_it_finds_the_fundamental_even_if_that_is_missing(hertz, levels):
    phases = 2 * np.pi * hertz * np.arange(RATE) / RATE
    sound = sum(level * np.sin(n * phases) for n, level in enumerate(levels, 1))
    assert cents(fundamental(sound, RATE), hertz) < 10


@pytest.mark.parametrize(
    "sound", [np.zeros(9000), np.ones(3), np.random.default_rng(0).normal(size=9000)]
)
def test_silence_and_noise_have_no_pitch(sound):
    assert fundamental(sound, RATE) is None
