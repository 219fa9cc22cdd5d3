"""The shortcuts for partials, and for voices that fall silent, leave the formulas' sound."""

import numpy as np
import pytest
from helpers import RATE, score, sound
from scipy.signal import bilinear, lfilter

TIME = np.arange(RATE) / RATE


@pytest.mark.parametrize(("pitch", "hertz"), [("A2", 110), ("A6", 1760)])
def test_harmonics_under_a_slide_are_the_sum_of_their_sines(pitch, hertz):
    speed = 2 ** (TIME * 3 / 12)
    cycles = hertz * (speed.cumsum() - speed) / RATE
    expected = sum(
        10 ** (-9 * np.log2(k) / 20)
        * np.sin(2 * np.pi * k * cycles)
        * (k * hertz * speed < RATE / 2)
        for k in range(1, 129)
    )
    samples = sound(score("partials slope=-9", f"0 a {pitch}>C{int(pitch[1]) + 1} 1 50"))
    assert np.abs(samples - expected / 2).max() < 1e-4


@pytest.mark.parametrize("q", [0.1, 0.7, 100])
def test_a_filter_rings_on_after_its_partials_have_died(q):
    source = np.sin(2 * np.pi * 440 * TIME) * 1000 ** (-TIME / 0.01)
    w = 2 * RATE * np.tan(np.pi * 100 / RATE)
    expected = lfilter(*bilinear([w * w], [1, w / q, w * w], RATE), source)
    samples = sound(score(f"partials ring=0.01 filter lowpass cutoff=100 q={q}"))
    assert np.abs(samples - expected).max() < 1e-6


def test_a_level_that_ends_at_zero_is_heard_to_its_end():
    samples = sound(score('sine level="1:0.25 >0:0.25"'))
    expected = np.sin(2 * np.pi * 440 * TIME) * np.interp(TIME, [0.25, 0.5], [1, 0])
    assert np.abs(samples - expected).max() < 1e-5
