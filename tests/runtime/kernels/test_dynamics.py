"""The limiter, the compressor and the chorus, against their formulas."""

import numpy as np
import pytest
from helpers import RATE, decibels, heard, score, sound
from numpy.testing import assert_allclose, assert_array_equal

import itmoc
from itmoc.runtime.signal import Signal


def loud_stereo(seed, frames=30_000):
    """Noise whose level jumps about, with lone spikes on the first and last frames."""
    rng = np.random.default_rng(seed)
    levels = np.repeat(10 ** rng.uniform(-2, 2, (frames // 500, 2)), 500, axis=0)
    samples = rng.uniform(-1, 1, (frames, 2)) * levels
    samples[0, 0] = samples[-1, 1] = 50
    return samples.astype(np.float32)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("ceiling", "release"), [(0.891, 0.05), (0.1, 0), (1, 2)])
def test_nothing_passes_the_ceiling_and_nothing_is_late(seed, ceiling, release):
    dry = heard(itmoc.load(loud_stereo(seed)))
    wet = heard(itmoc.load(loud_stereo(seed)).limiter(ceiling, release))
    assert wet.shape == dry.shape and 0.9 * ceiling < np.abs(wet).max() <= ceiling
    gains = wet / dry
    assert gains.min() > 0 and gains.max() <= 1
    assert_allclose(gains[:, 0], gains[:, 1], rtol=1e-3)


def test_the_limiter_changes_nothing_far_from_a_peak():
    dry = np.random.default_rng(1).uniform(-0.5, 0.5, 2 * RATE).astype(np.float32)
    dry[RATE // 2] = 3
    wet = heard(itmoc.load(dry).limiter())
    changed = np.flatnonzero(wet != heard(itmoc.load(dry)))
    assert RATE // 2 - 0.006 * RATE < changed[0] < changed[-1] < RATE
    assert decibels(wet[RATE // 2]) == pytest.approx(-1, abs=0.01)


def test_a_limited_tone_is_turned_down_and_not_clipped():
    wet = heard(itmoc.sine(441, 1, amplitude=4).limiter(0.5))[RATE // 2 : RATE // 2 + 1000]
    assert_allclose(wet, 0.5 * np.sin(2 * np.pi * (np.arange(1000) + 50) / 100), atol=1e-3)


@pytest.mark.parametrize("hertz", [40, 440, 5000])
@pytest.mark.parametrize("ratio", [1, 2, 4, 20])
@pytest.mark.parametrize("over", [-6, 0, 6, 18])
def test_the_compressors_curve(hertz, ratio, over):
    tone = itmoc.sine(hertz, 0.5, amplitude=10 ** ((over - 18) / 20))
    peak = np.abs(heard(tone.compressor(ratio=ratio))[RATE // 4 :]).max()
    assert decibels(peak) + 18 == pytest.approx(min(over, over / ratio), abs=0.1)


def test_the_compressor_turns_both_sides_down_together():
    sides = itmoc.sine(440, 1).pan(-1) + itmoc.sine(300, 1, amplitude=0.01).pan(1)
    peaks = np.abs(heard(sides.compressor())[RATE // 2 :]).max(axis=0)
    assert decibels(peaks) == pytest.approx([-13.5, -53.5], abs=0.1)


def test_the_compressors_attack_and_release():
    levels = np.repeat([0.01, 1, 0.01], RATE)
    wet = heard(itmoc.load(levels).compressor(0.1, ratio=2, attack=0.1, release=0.2))
    cut = -decibels(wet / levels)
    assert cut[RATE + np.array([-1, 2205, 4410])] == pytest.approx([0, 5, 10], abs=0.05)
    assert cut[round(2.4 * RATE)] / cut[round(2.2 * RATE)] == pytest.approx(1 / np.e, rel=0.02)


def test_the_chorus_is_three_wandering_copies_that_differ_on_each_side():
    master = "master effect chorus freq=2 depth=4ms mix=0.6 end"
    wet = sound(score("sine pan=0", "0 a A2 1 100", master))
    t = np.arange(2000, RATE) / RATE

    def tone(times):
        return 0.5**0.5 * np.sin(2 * np.pi * 110 * times)

    def copies(side):
        swings = (np.sin(2 * np.pi * (2 * t + k / 3 + side / 4)) for k in range(3))
        return [tone(t - 0.011 - 0.006 * k - 0.002 * (1 + s)) for k, s in enumerate(swings)]

    for side in (0, 1):
        assert_allclose(wet[2000:, side], 0.4 * tone(t) + 0.2 * sum(copies(side)), atol=2e-4)


@pytest.mark.parametrize("effect", ["limiter", "compressor", "chorus"])
@pytest.mark.parametrize("block", [50, 221, 4096])
def test_any_block_size_gives_the_same_sound(effect, block):
    burst = itmoc.load(loud_stereo(7, 5000)).gain(0.05)
    graph = itmoc.compile(getattr(burst >> itmoc.silence(0.2) >> burst, effect)())
    assert_allclose(Signal.of_graph(graph, block=block).to_array(), heard(graph), atol=1e-5)


def test_a_quiet_piece_is_the_same_with_a_limiter():
    notes = "0 a A4 1 50 3 a C4 1 50"
    assert_array_equal(
        sound(score("saw", notes, "master effect limiter end")), sound(score("saw", notes))
    )


@pytest.mark.parametrize("release", [0.02, 0.2])
def test_the_limiter_recovers_with_its_release_as_the_time_constant(release):
    dry = np.full(RATE, 0.25, np.float32)
    dry[1000] = 2
    cuts = 1 - heard(itmoc.load(dry).limiter(0.5, release)) / 0.25
    first, later = cuts[2000], cuts[2000 + round(release * RATE)]
    assert (later + 0.001) / (first + 0.001) == pytest.approx(1 / np.e, rel=0.01)


@pytest.mark.parametrize("release", [0.02, 0.1])
def test_the_compressor_recovers_with_its_release_as_the_time_constant(release):
    dry = np.repeat([1, 0.01], [4000, RATE]).astype(np.float32)
    cuts = -decibels(heard(itmoc.load(dry).compressor(release=release)) / dry)
    first, later = cuts[6000], cuts[6000 + round(release * RATE)]
    assert (later + 0.001) / (first + 0.001) == pytest.approx(1 / np.e, rel=0.01)
