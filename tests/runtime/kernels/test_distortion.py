"""`saturate` and `crush`, against their formulas."""

from fractions import Fraction

import numpy as np
import pytest
from helpers import RATE, decibels, heard, score, sound, spectrum
from numpy.testing import assert_allclose, assert_array_equal

import itmoc

MIDDLE = slice(200, -200)
"""A sine's sudden start and end are not band-limited, so the filters ring there."""


@pytest.mark.parametrize("rate", [8000, 44100, 96000])
@pytest.mark.parametrize(("drive", "mix"), [(4, 1), (0.5, 1), (10, 0.3)])
def test_saturate_is_tanh_and_is_not_late(drive, mix, rate):
    dry = np.sin(2 * np.pi * 30 * np.arange(2 * rate) / rate)
    wet = heard(itmoc.sine(30, 2).saturate(drive, mix), rate=rate)
    assert_allclose(wet[MIDDLE], ((1 - mix) * dry + mix * np.tanh(drive * dry))[MIDDLE], atol=2e-4)


@pytest.mark.parametrize("rate", [22050, 44100, 48000, 96000])
def test_saturate_keeps_aliases_80_db_down(rate):
    wet = heard(itmoc.sine(1319, 2).saturate(10), rate=rate)[MIDDLE]
    frequencies, magnitudes = spectrum(wet, rate)
    between = np.abs(frequencies - 1319 * np.round(frequencies / 1319)) > 5
    assert decibels(magnitudes[between].max() / magnitudes.max()) < -80


def test_saturate_at_a_low_drive_is_flat_to_19_khz():
    for hertz in (100, 10_000, 19_000):
        dry = itmoc.sine(hertz, 0.2, amplitude=0.01)
        assert_allclose(heard(dry.saturate(1))[MIDDLE], heard(dry)[MIDDLE], atol=2e-5)


def test_the_drive_can_change():
    t = np.arange(2 * RATE) / RATE
    wet = sound(score("sine effect saturate drive=1", "0 a A1 2 100 0 a drive=9 over=2"))
    assert_allclose(wet[MIDDLE], np.tanh((1 + 4 * t) * np.sin(110 * np.pi * t))[MIDDLE], atol=2e-4)


@pytest.mark.parametrize("bits", [1, 4, 8, 16])
@pytest.mark.parametrize("rate", [None, 1, 4410, 8000, 44100, 96000])
def test_crush_holds_and_rounds(bits, rate):
    dry = sound(score("noise", "0 a A4 2 100")).astype(float)
    hold = max(Fraction(RATE, rate or RATE), 1)
    holds = np.arange(len(dry)) * hold.denominator // hold.numerator
    held = dry[np.searchsorted(holds, holds)]
    keys = f"bits={bits}" + (f" rate={rate}" if rate else "")
    step = 2.0 ** (1 - bits)
    assert_array_equal(
        sound(score(f"noise effect crush {keys}", "0 a A4 2 100")), step * np.round(held / step)
    )


def test_a_loop_has_a_whole_number_of_holds():
    looped = sound(score("saw effect crush bits=16 rate=10.2", "0 a A0 1 100"), loop=True)
    assert (np.flatnonzero(np.diff(looped)) + 1).tolist() == list(range(4410, RATE, 4410))
