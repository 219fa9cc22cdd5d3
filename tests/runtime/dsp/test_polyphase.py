"""The quick sinc of sound banks, against the sum that defines it."""

import numpy as np
import pytest
from helpers import decibels, rms

from itmoc.runtime.dsp.polyphase import stepped_sinc
from itmoc.runtime.dsp.recording import Recording, sample_reader
from itmoc.runtime.dsp.warp import Warp

NOISE = np.random.default_rng(0).standard_normal(3000).astype(np.float32)


def by_definition(positions, widths):
    x = (np.arange(len(NOISE)) - positions[:, np.newaxis]) / widths[:, np.newaxis]
    window = np.i0(8.6 * np.sqrt(np.maximum(1 - (x / 20) ** 2, 0))) / np.i0(8.6) * (abs(x) < 20)
    return 0.86 * np.sinc(0.86 * x) * window @ NOISE / widths


def quarter_tone_up(speeds):
    return np.minimum(2 ** (np.ceil(24 * np.log2(np.maximum(speeds, 1)) - 1e-9) / 24), 16)


@pytest.mark.parametrize("speed", [0.01, 0.73, 1, 1.01, 2**0.5, 2, 4.9, 5.1, 16, 20])
def test_a_steady_speed(speed):
    read, speeds = (
        sample_reader(Recording(NOISE), 0.3, speed, None, stepped_sinc),
        np.full(300, speed),
    )
    expected = by_definition(0.3 + np.arange(300) * speed, quarter_tone_up(speeds))
    got = np.concatenate([read(0, 1), read(1, 170), read(171, 129)])
    assert decibels(rms(got - expected) / rms(expected)) < -80


@pytest.mark.parametrize("block", [1024, 100])
def test_a_speed_that_swings_across_many_widths(block):
    def semitones(frames):
        return 2 + 5 * np.sin(np.array(frames) / 90)

    read = sample_reader(Recording(NOISE), 0, 1.0, Warp(semitones, 7, 64), stepped_sinc)
    got = np.concatenate([read(start, min(block, 1024 - start)) for start in range(0, 1024, block)])
    speeds = np.exp2(semitones(range(32, 1024, 64)) / 12).repeat(64)
    expected = by_definition(speeds.cumsum() - speeds, quarter_tone_up(speeds))
    assert decibels(rms(got - expected) / rms(expected)) < -80
